package headend_test

import (
	"fmt"
	"log/slog"
	"net/netip"
	"testing"
	"testing/synctest"

	"google.golang.org/grpc/test/bufconn"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/headend"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/srpolicy"
	"github.com/gobgp-pce/gobgp-pce/pcep"
	"github.com/gobgp-pce/gobgp-pce/pcep/session"
)

// A bench has a peer whose router says only what the test gives it, in simulated time.
type bench struct {
	*testing.T
	*headend.Peer
	router   *session.Session
	outcomes []string
	requests []*headend.Request
}

func onBench(t *testing.T, open pcep.Open, settings headend.Settings, test func(*bench)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		b := &bench{T: t}
		listener := bufconn.Listen(1 << 16)
		go func() {
			conn, _ := listener.Dial()
			b.router, _ = session.Establish(t.Context(), conn, session.Config{Open: open})
		}()
		near, _ := listener.Accept()
		s, err := session.Establish(t.Context(), near, session.Config{Open: settings.Open(), Accept: settings.Accept, Adapt: settings.Adapt})
		if err != nil {
			t.Fatal(err)
		}
		defer synctest.Wait()
		defer s.Close()
		synctest.Wait()
		b.Peer = headend.NewPeer(s, settings, b, slog.New(slog.DiscardHandler))
		test(b)
	})
}

func (b *bench) OnRequest(request *headend.Request) { b.requests = append(b.requests, request) }
func (*bench) OnCancel(uint32)                      {}
func (*bench) OnSender(netip.Addr)                  {}
func (*bench) OnRoute(uint32, *srpolicy.Report)     {}
func (*bench) OnPeerChange()                        {}
func (*bench) OnRefusal()                           {}

func (b *bench) OnChange(_ *headend.LSP, outcome lsp.Outcome) {
	if outcome.Action != lsp.Keep {
		b.outcomes = append(b.outcomes, fmt.Sprint(outcome.Action, ": ", outcome.Err))
	}
}

// sent returns what has reached the router since the last call.
func (b *bench) sent() (messages []pcep.Message) {
	for synctest.Wait(); len(b.router.Messages()) > 0; synctest.Wait() {
		messages = append(messages, <-b.router.Messages())
	}
	return messages
}

func (b *bench) expect(what string, got, want any) {
	b.Helper()
	if fmt.Sprint(got) != fmt.Sprint(want) {
		b.Errorf("%s: got %v, want %v", what, got, want)
	}
}
