package controller_test

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/gobgp-pce/gobgp-pce/internal/controller"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/pcep"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

func (w *world) expectError(err error, want string) {
	w.Helper()
	if !strings.Contains(fmt.Sprint(err), want) {
		w.Errorf("got %v, want %q", err, want)
	}
}

func TestUndelegatedLSPIsWatchedAndLeftAlone(t *testing.T) {
	inWorld(t, func(w *world) {
		w.learn()
		r := w.router(3).connect()
		link := w.r0.Links[1]
		byAddress := []pcep.Hop{ // with label 0, as FRR has it
			&pcep.SRHop{NAI: pcep.NAI{Type: pcep.IPv4Adjacency, Local: link.Address, Remote: link.Back.Address}},
			&pcep.SRHop{NAI: pcep.NAI{Type: pcep.IPv4Node, Local: w.r5.Address}},
		}
		r.Configure(sim.LSP{Name: "a", Endpoint: w.r5.Address, Hops: byAddress})
		r.Configure(sim.LSP{Name: "b", Endpoint: w.r5.Address, Hops: hops(24100, 16006), Recorded: hops(16006)})
		synctest.Wait()
		w.expect("the ERO means", w.LSPs()[0].Path.SIDs(), "[24100 16006]")
		w.expect("the RRO leads to", w.LSPs()[1].RecordedPath.Segments[0].To.Name, "r5")
		for _, down := range []bool{true, false} {
			w.setLink("r0", "d0", down)
			w.expect("broken", w.LSPs()[0].Broken, down)
			w.expect("the reason", strings.Contains(w.LSPs()[0].Reason, "(10.0.0.2>10.0.0.3): r0 has no such SID"), down)
			w.expect("broken, though its RRO holds", w.LSPs()[1].Broken, false)
		}
		r.expectNews()
	})
}

func TestLSPMovesBetweenRSVPAndSR(t *testing.T) {
	inWorld(t, func(w *world) {
		w.learn()
		r := w.router(2)
		r.Open.SetupTypes.Types = []pcep.SetupType{pcep.SetupRSVP, pcep.SetupSR}
		r.Configure(sim.LSP{
			Name: "own", Endpoint: w.net.Router("r1").Address, Delegated: true, RSVP: true, Attributes: required(byTE),
			Hops: []pcep.Hop{&pcep.IPv4Hop{Prefix: netip.MustParsePrefix("10.0.0.1/32")}},
		})
		r.connect().expectNews()
		w.expect("our setup types", r.Session().PeerOpen().SetupTypes.Types, "[0 1 3]")
		w.expect("routers", w.LSPs()[0].Via, "[r1]")
		move := func(name string, route ...string) error {
			m := controller.Move{Headend: "r0", Name: name}
			for _, hop := range route {
				m.Route = append(m.Route, ted.ParseRef(hop))
			}
			defer synctest.Wait()
			return w.MoveLSP(w.Context(), m)
		}
		w.must(move("own"))
		r.expectNews("PCUpd [16007 16002]")
		w.setMSD(1)
		r.expectNews("PCUpd [16002]")

		w.expectError(move("other"), `r0 reports no LSP "other"`)
		w.expectError(move("own", "r2", "r1"), "r2 is not a neighbour of r0")
		w.expectError(move("own", "d0"), "the route ends at d0")
		w.must(move("own", "d0", "10.0.0.5"))
		w.setMSD(3)
		r.expectNews("PCUpd [10.0.0.3 10.0.0.5]")
		w.expect("routers", w.LSPs()[0].Via, "[d0 r1]")

		r.refuseWith(pcep.ErrUnsupportedSetupType)
		w.expectError(move("own"), "the router answered")
		r.reactWith(func(pcep.Message) {})
		w.expectError(move("own"), "did not answer")
		w.expect("still RSVP-TE", w.LSPs()[0].RSVP, true)
	})
}

func TestSessionCountsAndIsClosedByHand(t *testing.T) {
	inWorld(t, func(w *world) {
		r := w.router(3).connect()
		r.ask(1)
		r.ask(2)
		r.ask(3, &pcep.Metric{Type: pcep.MetricSIDDepth, Bound: true, Value: 9})
		r.ask(4, &pcep.LSPA{IncludeAll: 1})
		r.send(pcep.MsgNotification, &pcep.RP{RequestID: 2}, &pcep.Notification{Type: 1, Value: 1})
		r.send(99)
		synctest.Wait()
		w.learn()
		s := w.Sessions()[0]
		w.expect("requests, paths, no paths, errors, cancelled",
			[]uint64{s.Requests.Received.Load(), s.Requests.Paths.Load(), s.Requests.NoPaths.Load(), s.Requests.Errors.Load(), s.Requests.Cancelled.Load()}, "[4 1 1 1 1]")
		w.expect("messages", s.Messages, "{map[Open:1 Keepalive:1 PCRep:2 PCErr:2] map[Open:1 Keepalive:1 PCReq:4 PCNtf:1 PCRpt:1] 1 0}")

		_, err := w.CloseSessions("r1", "the test")
		w.expect("no such session", errors.Is(err, controller.ErrNoSession), true)
		closed, err := w.CloseSessions("r0", "the test")
		w.must(err)
		synctest.Wait()
		w.expect("closed", closed, "[127.1.0.1:4189]")
		w.expectError(r.Session().Err(), "closed by the peer")
		w.expect("sessions", len(w.Sessions()), 0)
	})
}

func TestLSPAFlagsChooseProtection(t *testing.T) {
	inWorld(t, func(w *world) {
		w.learn()
		r := w.router(5).connect()
		r.ask(1, &pcep.LSPA{EnforceProtection: true})
		r.ask(2, &pcep.LSPA{EnforceProtection: true, LocalProtection: true})
		r.expectNews("PCRep [24000 24200 24200 24200 24200]", "PCRep "+within1)
	})
}
