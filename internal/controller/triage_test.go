package controller_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/controller"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// usurp has one router announce another's loopback and SID. That breaks lists, though no record on their way changes.
func (w *world) usurp(owner, by string) *bgpls.Update {
	loopback := w.net.Router(owner).Updates()[1]
	loopback.Announced[0].NLRI.Local = w.net.Router(by).Updates()[0].Announced[0].NLRI.Local
	return loopback
}

func TestListsAcrossALossAreRepairedBeforeOthersAreChecked(t *testing.T) {
	for name, loss := range map[string]func(*world) []*bgpls.Update{
		"a router": func(w *world) []*bgpls.Update { return w.net.Router("d4").SetDown(true) },
		"a link's colour": func(w *world) []*bgpls.Update {
			link := w.net.Router("d4").LinksTo(w.r5)[0]
			link.Groups = 1
			return []*bgpls.Update{link.Update()}
		},
		"a SID": func(w *world) []*bgpls.Update {
			return []*bgpls.Update{{Withdrawn: w.net.Router("d4").Updates()[1].Announced}}
		},
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(w *world) {
				const others = 100
				w.learn()
				r, policies := w.router(2).connect(), []policy.Policy{gold()}
				policies[0].ExcludeAny.Mask = bgpls.AdminGroups{1}
				for i := range others {
					p := gold()
					p.Name, p.Color, p.Endpoint = fmt.Sprint("p", i), uint32(200+i), ted.ParseRef("r1")
					policies = append(policies, p)
				}
				w.apply(policies...)
				r.news()
				w.advertise(append(loss(w), w.usurp("d0", "d2"))...)
				news := r.news()
				if len(news) != 1+others {
					t.Fatalf("%d lists were repaired, want %d", len(news), 1+others)
				}
				w.expect("the first repair", summary(news[0]), fmt.Sprint("PCUpd ", r.LSPs()["gold"].SIDs()))
			})
		})
	}
}

type slowSearches struct{ *overlap }

func (slowSearches) Searched(time.Duration) { time.Sleep(20 * time.Millisecond) }

func TestBrakeWaitsForTheChecksOfListsThatSeemedWhole(t *testing.T) {
	inWorld(t, func(w *world) {
		empty := w.fan(map[string]int{"r5": 50})
		time.Sleep(time.Minute)
		w.advertise(w.usurp("r4", "d0"), w.usurp("d4", "d0"), w.usurp("r5", "d0"))
		time.Sleep(time.Minute)
		w.expect("emptied and held", fmt.Sprint(empty(), w.Held()), "0 50")
	}, withBrake, func(c *controller.Config) { c.Observer = slowSearches{} })
}
