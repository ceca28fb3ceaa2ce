package controller_test

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"testing"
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

func TestLifeOfAPolicy(t *testing.T) {
	inWorld(t, func(w *world) {
		w.apply(gold())
		w.expectPolicy(lsp.Waiting, "topology is not ready")
		w.learn()
		w.expectPolicy(lsp.Waiting, "head-end r0 has no PCEP session")
		r := w.router(3).connect()
		r.expectNews("PCInitiate " + within3)
		w.expectPolicy(lsp.Up, "")
		association := r.LSPs()["gold"].Association
		w.expect("association", []any{association.Source, association.Policy.Color, association.Policy.Endpoint}, "[127.1.0.1 100 127.1.0.6]")

		w.apply(gold())
		r.expectNews()
		w.setMSD(6)
		r.expectNews("PCUpd " + within6)
		w.expect("MSD", w.Policies()[0].Path.MSD, "6 (node MSD from BGP-LS)")

		w.setLink("d4", "r5", true)
		w.setLink("r4", "r5", true)
		w.expect("labels without a way", r.LSPs()["gold"].SIDs(), "[]")
		w.expectPolicy(lsp.NoPath, "no route from r0 to r5")
		w.setLink("d4", "r5", false)
		w.expectPolicy(lsp.Up, "")

		r.news()
		w.delete("gold")
		r.expectNews("removal")
		w.expect("LSPs left", len(w.LSPs()), 0)
	})
}

func TestEditingAPolicy(t *testing.T) {
	for name, c := range map[string]struct {
		edit func(*policy.Policy)
		want []string
	}{
		"metric":           {func(p *policy.Policy) { p.Metric = pathcomp.IGP }, []string{"PCUpd " + within1}},
		"max-sids":         {func(p *policy.Policy) { p.MaxSIDs = 2 }, []string{"PCUpd " + within2}},
		"preference":       {func(p *policy.Policy) { p.Preference = 7 }, []string{"PCUpd " + within3}},
		"colour":           {func(p *policy.Policy) { p.Color = 7 }, []string{"removal", "PCInitiate " + within3}},
		"endpoint":         {func(p *policy.Policy) { p.Endpoint = ted.ParseRef("d0") }, []string{"removal", "PCInitiate [16007]"}},
		"head-end":         {func(p *policy.Policy) { p.Headend = ted.ParseRef("r1") }, []string{"removal"}},
		"another spelling": {func(p *policy.Policy) { p.Headend, p.Endpoint = ted.ParseRef("R0"), ted.ParseRef("127.1.0.6") }, nil},
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(w *world) {
				w.learn()
				r, p := w.router(3).connect(), gold()
				w.apply(p)
				r.news()
				c.edit(&p)
				w.apply(p)
				r.expectNews(c.want...)
			})
		})
	}
}

func TestRestartAdoptsAndCarriesOutWhatWasMissed(t *testing.T) {
	inWorld(t, func(w *world) {
		w.learn()
		r, silver, bronze := w.router(3).connect(), gold(), gold()
		silver.Name, silver.Color, bronze.Name, bronze.Color = "silver", 200, "bronze", 300
		w.apply(gold(), silver, bronze)
		r.Disconnect()
		w.delete("silver")
		w.delete("bronze")
		w.apply(bronze)
		r.news()

		w.restart()
		r.connect().expectNews()
		w.learn()
		r.expectNews("removal")
		_, kept := r.LSPs()["silver"]
		w.expect("LSPs, and whether silver is one", []any{len(r.LSPs()), kept}, "[2 false]")

		// The removal is spent: it does not strike a later LSP of that name.
		w.restart()
		w.learn()
		r.Configure(sim.LSP{Name: "silver", Endpoint: w.r5.Address, Created: true, Delegated: true, Hops: hops(16006)})
		r.connect().expectNews()
	})
}

func TestLSPOfTheRouterIsNeverTakenOver(t *testing.T) {
	inWorld(t, func(w *world) {
		w.learn()
		r := w.router(3)
		r.Configure(sim.LSP{Name: "gold", Endpoint: w.r5.Address, Delegated: true, Hops: hops(16006)})
		r.connect()
		w.apply(gold())
		w.expectPolicy(lsp.Failed, "an LSP of its own with this name")
		w.delete("gold")
		r.expectNews()
	})
}

func TestPolicyComesBackWhenTheRouterDropsIt(t *testing.T) {
	inWorld(t, func(w *world) {
		w.learn()
		r := w.router(3).connect()
		w.apply(gold())
		r.news()
		r.Unconfigure(r.LSPs()["gold"].ID)
		r.expectNews("PCInitiate " + within3)
	})
}

func TestRefusalIsRetriedEverMoreSlowly(t *testing.T) {
	inWorld(t, func(w *world) {
		w.learn()
		r := w.router(3).connect()
		r.refuseWith(24<<8 | 1)
		w.apply(gold())
		w.expectPolicy(lsp.Failed, "PCErr 24/1 (unacceptable instantiation parameters)")
		time.Sleep(80 * time.Second)
		w.expect("tries at 0, 5, 15, 35 and 75 s", len(r.news()), 5)
		r.reactWith(nil)
		time.Sleep(80 * time.Second)
		w.expectPolicy(lsp.Up, "")
	})
}

func TestSilenceIsNotSuccess(t *testing.T) {
	inWorld(t, func(w *world) {
		w.learn()
		r := w.router(3).connect()
		r.reactWith(func(pcep.Message) {})
		w.apply(gold())
		w.expectPolicy(lsp.Sent, "PCInitiate sent")
		time.Sleep(16 * time.Second)
		w.expectPolicy(lsp.Failed, "did not answer in 15s")
	})
}

func TestUpIsTheRoutersWord(t *testing.T) {
	for want, c := range map[string]struct {
		lsp   pcep.LSP
		hops  []pcep.Hop
		state lsp.State
	}{
		"":                                {pcep.LSP{Name: "gold", State: pcep.LSPGoingUp}, hops(16006), lsp.GoingUp},
		"was sent [16006] but reports []": {pcep.LSP{Name: "gold", State: pcep.LSPUp}, nil, lsp.Failed},
		"LSP error code 4":                {pcep.LSP{Name: "gold", ErrorCode: 4}, nil, lsp.Failed},
		`has LSP "old" for this colour`:   {pcep.LSP{Name: "old", State: pcep.LSPUp}, hops(16006), lsp.Failed},
	} {
		inWorld(t, func(w *world) {
			w.learn()
			r := w.router(1).connect()
			s := r.Session()
			c.lsp.ID, c.lsp.Delegate, c.lsp.Create = 1, true, true
			r.reactWith(func(m pcep.Message) {
				_ = s.Send(pcep.NewMessage(pcep.MsgReport, pcep.First[*pcep.SRP](m.Objects), &c.lsp, &pcep.ERO{Hops: c.hops}))
			})
			w.apply(gold())
			w.expectPolicy(c.state, want)
			if sent := len(r.news()); sent > 2 {
				w.Errorf("%s: %d orders without a pause", want, sent)
			}
		})
	}
}

func TestTooDeepFallsBackToTheOpen(t *testing.T) {
	inWorld(t, func(w *world) {
		w.learn()
		r := w.router(2).connect()
		w.apply(gold())
		r.news()
		r.refuseWith(pcep.ErrTooManySIDs)
		w.setMSD(6)
		time.Sleep(time.Minute)
		r.expectNews("PCUpd " + within6)
		w.expectPolicy(lsp.Up, "")
		w.expect("session", []any{w.Sessions()[0].FellBack[0], w.Sessions()[0].Limits[0].InForce}, "[true [2 (from the PCEP Open)]]")
	})
}

func TestTwoSessionsOfOneRouterInitiateOnce(t *testing.T) {
	inWorld(t, func(w *world) {
		w.learn()
		claimant := w.router(3).delegate(hops(16006))
		w.must(claimant.dial(netip.MustParseAddr("127.9.9.9")))
		owner := w.router(3).connect()
		w.apply(gold())
		claimant.expectNews()
		owner.expectNews("PCInitiate " + within3)
		owner.Disconnect()
		claimant.expectNews("PCInitiate " + within3)
	})
}

func TestManyPoliciesOnOneRouter(t *testing.T) {
	inWorld(t, func(w *world) {
		w.learn()
		r, policies := w.router(3).connect(), make([]policy.Policy, 600)
		for i := range policies {
			policies[i] = gold()
			policies[i].Name, policies[i].Color = fmt.Sprint("p", i), uint32(i+1)
		}
		r.reactWith(func(pcep.Message) {})
		w.apply(policies...)
		w.expect("orders under way", len(r.news()), 256)
		r.reactWith(nil)
		time.Sleep(time.Minute)
		w.expect("LSPs", len(r.LSPs()), len(policies))
	}, func(c *controller.Config) { c.Log = quiet })
}

func TestApplyIsRefusedWhole(t *testing.T) {
	for want, edit := range map[string]func(*policy.Policy){
		`policies[1].headend: unknown router "r00": the nearest known are r0`: func(p *policy.Policy) { p.Headend = ted.ParseRef("r00") },
		`policies[1].endpoint: "127.1.0.1" is the head-end too`:               func(p *policy.Policy) { p.Endpoint = ted.ParseRef("127.1.0.1") },
		`policies[1].color: policy "gold" has colour 100`:                     func(p *policy.Policy) { p.Color, p.Headend = 100, ted.ParseRef("127.1.0.1") },
	} {
		inWorld(t, func(w *world) {
			w.learn()
			bad := gold()
			bad.Name, bad.Color = "bad", 7
			edit(&bad)
			if _, err := w.Apply([]policy.Policy{gold(), bad}, intent.ApplyOptions{}); err == nil || !strings.HasPrefix(err.Error(), want) || len(w.Policies()) > 0 {
				w.Errorf("got %v and %d policies, want %s", err, len(w.Policies()), want)
			}
		})
	}
}

func TestUnknownRouterWhenAllowed(t *testing.T) {
	inWorld(t, func(w *world) {
		w.learn()
		p := gold()
		p.Headend = ted.ParseRef("r00")
		_, err := w.Apply([]policy.Policy{p}, intent.ApplyOptions{AllowUnknown: true})
		w.must(err)
		p.MaxSIDs = 2
		w.apply(p)
		w.expectPolicy(lsp.Waiting, `unknown router "r00": the nearest known are r0`)
		err = w.Delete([]string{"gold", "glod"}, "the test")
		w.expect("deleting a misspelt name", []any{errors.Is(err, intent.ErrUnknownPolicy), len(w.Policies())}, "[true 1]")
	})
}
