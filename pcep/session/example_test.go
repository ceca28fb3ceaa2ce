package session_test

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"time"

	"github.com/gobgp-pce/gobgp-pce/pcep"
	"github.com/gobgp-pce/gobgp-pce/pcep/session"
)

// A PCC opens a session with a PCE, and reports an LSP.
func Example() {
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	config := session.Config{Open: pcep.Open{Keepalive: 30 * time.Second, DeadTimer: 120 * time.Second, Stateful: &pcep.StatefulCapability{Update: true}}}

	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		panic(err)
	}
	pce := session.Server{
		Admit: func(netip.Addr) (session.Config, error) { return config, nil },
		Handle: func(_ context.Context, s *session.Session) {
			defer stop()
			message := <-s.Messages()
			for _, entry := range message.Entries() {
				fmt.Println(message.Type, "of", pcep.First[*pcep.LSP](entry).Name, "from", s.RemoteAddr().Addr())
			}
		},
	}
	served := make(chan error)
	go func() { served <- pce.Serve(ctx, listener) }()

	conn, err := new(net.Dialer).DialContext(ctx, "tcp", listener.Addr().String())
	if err != nil {
		panic(err)
	}
	pcc, err := session.Establish(ctx, conn, config)
	if err != nil {
		panic(err)
	}
	defer pcc.Close()
	if err := pcc.Send(pcep.NewMessage(pcep.MsgReport, &pcep.LSP{ID: 1, Name: "red", Delegate: true}, &pcep.ERO{})); err != nil {
		panic(err)
	}
	if err := <-served; err != nil {
		panic(err)
	}
	// Output: PCRpt of red from 127.0.0.1
}
