package advertiser

import (
	"context"
	"net/netip"
	"slices"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/base/idle"
	"github.com/gobgp-pce/gobgp-pce/internal/srpolicy"
)

// A delivery is what the last audit found of a route. The speaker accepts a route silently even if nobody is told.
type delivery struct {
	reach reach
	// to is the head-end if that is a neighbour which was sent the route, and else the first that was. others counts the rest.
	to     netip.Addr
	others int
}

type reach uint8

const (
	unaudited reach = iota
	notInTable
	noNeighbor
	notExported
	sent
)

// findings are those of the last audit as a whole.
type findings struct {
	neighbors []Neighbor
	// sent counts the routes of each of those.
	sent []int
	// isComplete says that every route has been sent to one.
	isComplete bool
}

// keepAuditing holds the speaker's tables against the routes: after a write, when a neighbour comes or goes,
// and now and then, since its policies may change. It takes a sixth of a core at most.
func (t *Table) keepAuditing(ctx context.Context) {
	const restFactor, leastRest, tick, whileIncomplete, whileComplete = 5, 20 * time.Millisecond, time.Second, 3 * time.Second, 30 * time.Second
	var last findings
	var auditedAt time.Time
	for isDue := false; ; {
		select {
		case <-ctx.Done():
			return
		case <-t.auditDue:
			isDue = true
		case <-time.After(tick):
		}
		start, every := time.Now(), whileIncomplete
		if last.isComplete {
			every = whileComplete
		}
		neighbors, err := t.neighbors(ctx)
		if err == nil && (isDue || !slices.Equal(neighbors, last.neighbors) || start.Sub(auditedAt) >= every) {
			last, err = t.audit(ctx, neighbors)
			auditedAt = start
		}
		if isDue = err != nil; ctx.Err() == nil {
			t.setErr(&t.auditErr, err)
		}
		idle.Sleep(ctx, max(leastRest, min(restFactor*time.Since(start), whileComplete)))
	}
}

// progress returns the count of writes, or 0 while there is no route to ask the speaker about.
func (t *Table) progress() uint64 {
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(t.routes) == 0 {
		return 0
	}
	return t.writes
}

func (t *Table) neighbors(ctx context.Context) ([]Neighbor, error) {
	if t.progress() == 0 {
		return nil, nil
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	neighbors, err := t.config.Speaker.Neighbors(ctx)
	slices.SortFunc(neighbors, func(a, b Neighbor) int { return a.Address.Compare(b.Address) })
	return neighbors, err
}

// An audit covers the routes that were written when it began, and have not changed since.
type audit struct {
	*Table
	upTo  uint64
	found map[*route]delivery
}

func (t *Table) audit(ctx context.Context, neighbors []Neighbor) (findings, error) {
	a, all := audit{Table: t, upTo: t.progress(), found: map[*route]delivery{}}, findings{neighbors: neighbors, sent: make([]int, len(neighbors))}
	if a.upTo == 0 {
		return a.conclude(all), nil
	}
	for i, n := range neighbors {
		listed, err := t.list(ctx, n.Address)
		if err != nil {
			return findings{}, err
		}
		all.sent[i] = a.take(listed, func(r *route, d delivery) delivery { return d.withNeighbor(n, r.Target) })
	}
	if a.lacksAny() {
		listed, err := t.list(ctx, netip.Addr{})
		if err != nil {
			return findings{}, err
		}
		a.take(listed, func(r *route, d delivery) delivery {
			if d.reach = max(d.reach, noNeighbor); slices.ContainsFunc(neighbors, func(n Neighbor) bool { return n.takes(r.NLRI) }) {
				d.reach = max(d.reach, notExported)
			}
			return d
		})
	}
	return a.conclude(all), nil
}

func (d delivery) withNeighbor(n Neighbor, target netip.Addr) delivery {
	if d.reach == sent {
		d.others++
	}
	if d.reach != sent || n.ID == target {
		d.reach, d.to = sent, n.Address
	}
	return d
}

func (a audit) covers(r *route) bool { return r != nil && r.written != 0 && r.written <= a.upTo }

// take returns how many of the listed routes are as they should be.
func (a audit) take(listed []srpolicy.Route, add func(*route, delivery) delivery) (count int) {
	a.mu.Lock()
	defer a.mu.Unlock()
	for i := range listed {
		if r := a.routes[listed[i].NLRI]; a.covers(r) && r.HasPathOf(&listed[i]) {
			a.found[r] = add(r, a.found[r])
			count++
		}
	}
	return count
}

func (a audit) lacksAny() bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, r := range a.routes {
		if a.covers(r) && a.found[r].reach == unaudited {
			return true
		}
	}
	return false
}

func (a audit) conclude(all findings) findings {
	const rewriteWait = 5 * time.Second
	a.mu.Lock()
	defer a.mu.Unlock()
	all.isComplete = true
	mayRewrite := time.Since(a.rewrittenAt) >= rewriteWait
	for _, r := range a.routes {
		if !a.covers(r) {
			continue
		}
		now := a.found[r]
		switch {
		case now.reach != unaudited:
		case r.delivery.reach > notInTable: // it was there, and so has been deleted or replaced
			a.enqueue(r)
		default:
			if now.reach = notInTable; mayRewrite {
				a.enqueue(r)
				a.rewrittenAt = time.Now()
			}
		}
		if all.isComplete = all.isComplete && now.reach == sent; now != r.delivery {
			r.delivery = now
			r.tell()
		}
	}
	a.findings = all
	return all
}
