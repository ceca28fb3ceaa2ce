package controller

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/base/watch"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// An arrival is a router all of whose LSPs of one protocol have been booked.
type arrival struct {
	router string
	by     policy.Protocol
}

type arrivals struct {
	seen    sync.Map
	changed watch.Signal
}

func (s *arrivals) add(a arrival) {
	if _, wasSeen := s.seen.LoadOrStore(a, true); !wasSeen {
		s.changed.Notify()
	}
}

func (s *arrivals) has(a arrival) bool {
	_, isSeen := s.seen.Load(a)
	return isSeen
}

// headendWait is how long a restart waits for routers that may hold booked paths.
const headendWait = 2 * time.Minute

// An expectedHeadend may hold booked paths from before the start.
type expectedHeadend struct {
	ref ted.Ref
	by  policy.Protocol
}

// expectedHeadends are those of the stored policies with a bandwidth, and any that may have delegated an LSP to an earlier run.
func (c *Controller) expectedHeadends() map[expectedHeadend]bool {
	stored, all := c.config.Stored, map[expectedHeadend]bool{}
	for i := range stored.Policies {
		if p := &stored.Policies[i]; p.Bandwidth > 0 {
			all[expectedHeadend{p.Headend, p.Install}] = true
		}
	}
	for _, address := range stored.Admitted {
		all[expectedHeadend{ted.AddressRef(address), policy.PCEP}] = true
	}
	for address, peer := range c.config.Peers {
		if len(stored.Policies)+len(stored.Admitted) > 0 {
			all[expectedHeadend{cmp.Or(peer.Router, ted.AddressRef(address)), policy.PCEP}] = true
		}
	}
	return all
}

// awaitHeadends holds back new bookings until those from before the start are known, since they would take their room.
func (c *Controller) awaitHeadends(ctx context.Context) {
	defer c.ledger.SetMissing("")
	expected := c.expectedHeadends()
	var end <-chan time.Time
	for len(expected) > 0 {
		arrived := c.arrivals.changed.Next()
		_, outdated := c.tracker.Routing.Watch()
		if snapshot := c.config.Topology.Get(); snapshot.Ready() {
			if end == nil {
				end = time.After(headendWait)
			}
			names := c.stillAwaited(snapshot, expected)
			if len(names) == 0 {
				return
			}
			c.ledger.SetMissing(fmt.Sprintf("no more bandwidth is booked until %s has reported its LSPs (head-ends awaited: %d), or for %.0f minutes at most",
				slices.Min(names), len(names), headendWait.Minutes()))
		}
		select {
		case <-ctx.Done():
			return
		case <-end:
			return
		case <-arrived:
			time.Sleep(10 * time.Millisecond) // many may follow
		case <-outdated:
		case <-time.After(time.Second): // another instance may have taken a router
		}
	}
}

// stillAwaited drops the others, and returns the names of those routers.
func (c *Controller) stillAwaited(snapshot *ted.Snapshot, expected map[expectedHeadend]bool) (names []string) {
	for h := range expected {
		switch router, cluster := c.intents.Find(snapshot, h.ref), c.config.Cluster; {
		case router == nil:
		case c.arrivals.has(arrival{router.Key, h.by}), h.by == policy.PCEP && cluster != nil && cluster.IsOwnedElsewhere(router.Key):
			delete(expected, h)
		default:
			names = append(names, router.Name)
		}
	}
	return names
}
