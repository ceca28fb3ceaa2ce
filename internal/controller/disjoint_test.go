package controller_test

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/controller"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/intent"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/pcep"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// figure4 is the network of RFC 8800 §5.5. Alone, pe1 reaches pe2 at cost 5 by way of r3--r4, which pe3 needs.
func figure4() *sim.Network {
	return sim.Sketch("pe1 r1 1", "r1 r2 10", "r2 pe2 1", "pe3 r3 1", "r3 r4 1", "r4 pe4 1", "r1 r3 1", "r2 r4 1", "pe3 r5 1", "r5 r6 11", "r6 pe4 1")
}

func inFigure4(t *testing.T, test func(w *world, pe1, pe3 *router)) {
	t.Helper()
	inWorld(t, func(w *world) {
		w.net = figure4()
		w.learn()
		test(w, w.routerAt("pe1", 4), w.routerAt("pe3", 4))
	})
}

func twins(strict bool) []policy.Policy {
	d := policy.Disjoint{Group: "g", Kind: pathcomp.LinkDiverse, Strict: strict}
	return []policy.Policy{
		{Name: "a", Headend: ted.ParseRef("pe1"), Endpoint: ted.ParseRef("pe2"), Color: 1, Disjoint: d},
		{Name: "b", Headend: ted.ParseRef("pe3"), Endpoint: ted.ParseRef("pe4"), Color: 1, Disjoint: d},
	}
}

// expectPair takes the cost and the diversity of each LSP.
func (w *world) expectPair(want string) {
	w.Helper()
	synctest.Wait()
	var got []string
	for _, lsp := range w.LSPs() {
		text := "-"
		if lsp.Path != nil {
			text = fmt.Sprint(lsp.Path.Cost)
		}
		if s := lsp.Separation; s != nil {
			text += " " + strings.Join(append([]string{s.Met.String()}, s.Shared...), " ")
		}
		got = append(got, text)
	}
	w.expect("the pair", strings.Join(got, ", "), want)
}

func TestPoliciesOfTwoHeadendsStayApart(t *testing.T) {
	inFigure4(t, func(w *world, pe1, pe3 *router) {
		pe1.connect()
		w.apply(twins(false)...)
		w.expectPair("12 none")
		pe3.connect()
		w.expectPair("12 link, 3 link")
		w.expect("updates of the first", pe1.LSPs()["a"].Updates, 0)

		w.setLink("r1", "r2", true)
		w.expectPair("5 link, 13 link")
		w.setLink("r5", "r6", true)
		w.expectPair("5 none link r3--r4, 3 none link r3--r4")
		w.setLink("r1", "r2", false)
		w.expectPair("12 link, 3 link")

		w.delete("b")
		time.Sleep(3 * time.Second)
		w.expectPair("5 none")
	})
}

func TestStrictPairLosesOnePathOnly(t *testing.T) {
	inFigure4(t, func(w *world, pe1, pe3 *router) {
		pe1.connect()
		pe3.connect()
		w.apply(twins(true)...)
		w.setLink("r5", "r6", true)
		w.setLink("r1", "r2", true)
		w.expectPair("- none, 3 none")
		w.expectPolicy(lsp.NoPath, "both must cross link r3--r4")
		w.setLink("r5", "r6", false)
		w.expectPair("5 link, 13 link")
	})
}

func TestPairOutlivesSessionsAndRestarts(t *testing.T) {
	inFigure4(t, func(w *world, pe1, pe3 *router) {
		pe1.connect()
		pe3.connect()
		w.apply(twins(false)...)
		pe1.news()
		pe3.news()

		pe3.Disconnect()
		time.Sleep(time.Hour)
		w.expectPair("12 link")
		w.restart()
		w.learn()
		pe1.connect()
		time.Sleep(time.Hour)
		pe3.connect()
		w.expectPair("12 link, 3 link")
		pe1.expectNews()
		pe3.expectNews()
	})
}

func TestGroupsOfPoliciesAreChecked(t *testing.T) {
	inFigure4(t, func(w *world, _, _ *router) {
		w.apply(twins(false)...)
		third := twins(false)[0]
		third.Name, third.Color = "c", 2
		for want, p := range map[string]policy.Policy{"holds two paths": third, "another kind or strictness": twins(true)[0]} {
			if _, err := w.Apply([]policy.Policy{p}, intent.ApplyOptions{}); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %s", err, want)
			}
		}
		w.apply(twins(true)...)
	})
}

func group(flags pcep.DisjointFlags) *pcep.Association {
	return &pcep.Association{Type: pcep.DisjointAssociation, ID: 7, Source: netip.MustParseAddr("192.0.2.9"), Disjoint: &pcep.Disjointness{Configured: &flags}}
}

func (r *router) joins(id uint32, endpoint string, delegated bool, association *pcep.Association, installed ...uint32) {
	r.Configure(sim.LSP{
		ID: id, Name: fmt.Sprint("lsp", id), Endpoint: r.w.net.Router(endpoint).Address, Delegated: delegated, Hops: hops(installed...), Attributes: required(association),
	})
	synctest.Wait()
}

// lastStatus returns the DISJOINTNESS-STATUS of the router's latest message.
func (r *router) lastStatus() pcep.DisjointFlags {
	news := r.news()
	return *pcep.First[*pcep.Association](news[len(news)-1].Objects).Disjoint.Status
}

func TestDelegatedLSPsInADisjointAssociation(t *testing.T) {
	inFigure4(t, func(w *world, pe1, pe3 *router) {
		pe1.connect().joins(1, "pe2", true, group(pcep.LinkDiverse|pcep.ShortestFirst))
		pe3.connect().joins(1, "pe4", true, group(pcep.LinkDiverse))
		w.expectPair("5 link, 13 link")
		w.expect("the first's status", pe1.lastStatus(), pcep.LinkDiverse|pcep.ShortestFirst)
		w.expect("the second's status", pe3.lastStatus(), pcep.LinkDiverse)

		w.setLink("r5", "r6", true)
		w.expectPair("5 none link r3--r4, 3 none link r3--r4")
		w.expect("the first's status", pe1.lastStatus(), pcep.ShortestFirst)
		w.expect("the second's status", pe3.lastStatus(), 0)

		pe3.joins(2, "pe4", true, group(pcep.LinkDiverse))
		pe3.expectNews("PCErr 26/2")
		pe3.Unconfigure(2)
		pe3.joins(1, "pe4", true, group(pcep.NodeDiverse))
		pe3.expectNews("PCErr 26/6")
		pe3.joins(1, "pe4", true, &pcep.Association{Type: pcep.DisjointAssociation, Source: sim.Loopback})
		pe3.expectNews("PCErr 6/15")
	})
}

func TestPathKeepsApartFromOneThatIsNotDelegated(t *testing.T) {
	inFigure4(t, func(w *world, pe1, pe3 *router) {
		strictly := group(pcep.LinkDiverse | pcep.StrictlyDisjoint)
		pe1.connect().joins(1, "pe2", false, strictly, 16004)
		w.r5 = w.net.Router("pe4")
		pe3.connect().ask(1, strictly)
		pe3.expectNews("PCRep [16009 24100 16008]")
		pe3.joins(1, "pe4", true, strictly)
		w.expectPair("5 link, 13 link")
		pe1.expectNews()

		pe3.Unconfigure(1)
		w.setLink("r5", "r6", true)
		pe3.news()
		pe3.ask(2, strictly)
		pe3.joins(2, "pe4", true, strictly)
		news := pe3.news()
		w.expect("the answers", len(news), 2)
		for _, m := range news {
			if got := summary(m); got != fmt.Sprint("NO-PATH ", pcep.NoDisjointPath) && got != "PCErr 26/7" {
				t.Errorf("got %s", got)
			}
		}
	})
}

func TestRequestsOfOneMessageAreSolvedTogether(t *testing.T) {
	inWorld(t, func(w *world) {
		w.net = sim.Sketch("s a 1", "a b 1", "b t 1", "s b 5", "a t 6")
		w.learn()
		r := w.routerAt("s", 4).connect()
		request := func(id uint32, more ...pcep.Body) []pcep.Body {
			return append([]pcep.Body{&pcep.RP{RequestID: id, SetupType: pcep.SetupSR}, &pcep.Endpoints{Source: r.Address, Destination: w.net.Router("t").Address}}, more...)
		}
		for name, c := range map[string]struct {
			svec *pcep.SVEC
			each []pcep.Body
			want string
		}{
			"SVEC":              {&pcep.SVEC{Flags: pcep.NodeDiverse, RequestIDs: []uint32{1, 2}}, nil, "PCRep [24100 16004]; PCRep [16002 24200]"},
			"association":       {new(pcep.SVEC), []pcep.Body{group(pcep.NodeDiverse)}, "PCRep [24100 16004]; PCRep [16002 24200]"},
			"only synchronised": {&pcep.SVEC{RequestIDs: []uint32{1, 2}}, nil, "PCRep [16004]; PCRep [16004]"},
			"a missing request": {&pcep.SVEC{Flags: pcep.LinkDiverse, RequestIDs: []uint32{1, 3}}, nil, "PCErr 4/4; PCRep [16004]"},
		} {
			t.Log(name)
			r.send(pcep.MsgRequest, append(append([]pcep.Body{c.svec}, request(1, c.each...)...), request(2, c.each...)...)...)
			r.expectNews(c.want)
		}
	})
}

func TestIsolatedPeerCannotMoveAnothersPath(t *testing.T) {
	inFigure4(t, func(w *world, pe1, pe3 *router) {
		w.Reconfigure(controller.Settings{IsolateGroups: true})
		pe1.connect().joins(1, "pe2", true, group(pcep.LinkDiverse))
		pe1.news()
		pe3.connect().joins(1, "pe4", true, group(pcep.LinkDiverse|pcep.ShortestFirst))
		pe1.expectNews()
		w.expectPair("5 none, 3 none")
	})
}
