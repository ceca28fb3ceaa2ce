package session_test

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/pcep"
	"github.com/gobgp-pce/gobgp-pce/pcep/session"
)

// serve runs a server that turns 127.0.0.9 away, echoes a report and panics at anything else.
func serve(t *testing.T) (dial func(source string) (*session.Session, error), stop func()) {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	server := &session.Server{
		Logger: slog.New(slog.DiscardHandler),
		Admit: func(peer netip.Addr) (session.Config, error) {
			if peer == netip.MustParseAddr("127.0.0.9") {
				return config, errors.New("a stranger")
			}
			return config, nil
		},
		Handle: func(ctx context.Context, s *session.Session) {
			defer context.AfterFunc(ctx, s.Close)()
			for m := range s.Messages() {
				if m.Type != pcep.MsgReport || s.Send(m) != nil {
					panic("as the test asks")
				}
			}
		},
	}
	ctx, stop := context.WithCancel(t.Context())
	served := make(chan error)
	go func() { served <- server.Serve(ctx, listener) }()
	t.Cleanup(func() {
		if err := <-served; err != nil {
			t.Error(err)
		}
	})
	return func(source string) (*session.Session, error) {
		dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(source)}}
		conn, err := dialer.DialContext(ctx, "tcp", listener.Addr().String())
		if err != nil {
			t.Skipf("this system has no loopback address %s: %v", source, err)
		}
		s, err := session.Establish(ctx, conn, config)
		if err == nil {
			t.Cleanup(s.Close)
		}
		return s, err
	}, stop
}

func TestServerAdmission(t *testing.T) {
	dial, _ := serve(t)
	for _, c := range []struct {
		source string
		admit  bool
	}{{"127.0.0.2", true}, {"127.0.0.1", true}, {"127.0.0.1", true}, {"127.0.0.9", false}} {
		if _, err := dial(c.source); (err == nil) != c.admit {
			t.Errorf("from %s: error %v", c.source, err)
		}
	}
	if _, err := dial("127.0.0.2"); !errors.Is(err, pcep.ErrSecondSession) {
		t.Errorf("second session: error %v", err)
	}
}

func TestPanicEndsOneSessionAndCancellingEndsAll(t *testing.T) {
	dial, stop := serve(t)
	victim, err1 := dial("127.0.0.1")
	bystander, err2 := dial("127.0.0.1")
	if err := errors.Join(err1, err2); err != nil {
		t.Fatal(err)
	}
	_ = victim.Send(pcep.NewMessage(pcep.MsgRequest))
	untilItEnds(victim)
	_ = bystander.Send(pcep.NewMessage(pcep.MsgReport))
	if m := <-bystander.Messages(); m.Type != pcep.MsgReport {
		t.Errorf("the other session ended too: %v", bystander.Err())
	}
	stop()
	if untilItEnds(bystander); bystander.Err().Error() != "closed by the peer: no reason given" {
		t.Errorf("no Close at shutdown: %v", bystander.Err())
	}
}
