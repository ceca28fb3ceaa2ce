package advertiser

import (
	"bytes"
	"context"
	"net/netip"
	"slices"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/base/idle"
	"github.com/gobgp-pce/gobgp-pce/internal/srpolicy"
)

const (
	// patience bounds a call to the speaker, which may list all its routes.
	patience  = time.Minute
	retryWait = 500 * time.Millisecond
)

func (t *Table) keepWriting(ctx context.Context) {
	var retry <-chan time.Time
	for {
		select {
		case <-ctx.Done():
			return
		case <-t.writeDue:
		case <-retry:
		}
		err := t.write(ctx)
		if retry = nil; ctx.Err() == nil {
			t.setErr(&t.writeErr, err)
		}
		if err != nil {
			retry = time.After(retryWait)
		}
	}
}

// write returns when the speaker has been given everything.
func (t *Table) write(ctx context.Context) error {
	for {
		if t.isAttachedAnew.Swap(false) {
			listed, err := t.list(ctx, netip.Addr{})
			if err != nil {
				t.isAttachedAnew.Store(true)
				return err
			}
			t.compare(listed)
		}
		batch, announced, withdrawn := t.takeBatch()
		if len(batch) == 0 {
			return nil
		}
		call, cancel := context.WithTimeout(ctx, patience)
		err := t.config.Speaker.Advertise(call, announced, withdrawn)
		cancel()
		if t.endBatch(batch, err); err != nil {
			return err
		}
	}
}

func (t *Table) list(ctx context.Context, neighbor netip.Addr) ([]srpolicy.Route, error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	routes, err := t.config.Speaker.Routes(ctx, neighbor)
	return slices.DeleteFunc(routes, func(r srpolicy.Route) bool { return !t.Owns(r.Distinguisher) }), err
}

// compare takes over the routes of an earlier run, and has those written again that the speaker lacks.
func (t *Table) compare(listed []srpolicy.Route) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.writes++
	t.foreign = map[srpolicy.NLRI]bool{}
	for _, found := range listed {
		switch r := t.routes[found.NLRI]; {
		case r != nil:
			if !r.isQueued && r.HasPathOf(&found) {
				r.written = t.writes
			}
		case isOfThisPCE(&found):
			r = &route{Route: found, written: t.writes}
			t.routes[found.NLRI] = r
			t.release(r)
		default:
			t.foreign[found.NLRI] = true
		}
	}
	for _, r := range t.routes {
		if r.written != t.writes {
			r.delivery = delivery{}
			t.enqueue(r)
			r.tell()
		}
	}
	t.isListed = true
	t.changed.Notify()
	idle.Wake(t.auditDue)
}

// isOfThisPCE is true only of a route in just the form that a head-end gives it.
func isOfThisPCE(r *srpolicy.Route) bool {
	path, err := srpolicy.DecodeTunnel(r.Tunnel)
	return err == nil && r.Target.IsValid() && len(path.Lists) == 1 && len(path.Lists[0].Segments) > 0 && bytes.Equal(path.Tunnel(), r.Tunnel)
}

func (t *Table) takeBatch() (batch []*route, announced []srpolicy.Route, withdrawn []srpolicy.NLRI) {
	// Of the largest routes, so many stay below gRPC's limit.
	const most = 500
	t.mu.Lock()
	defer t.mu.Unlock()
	count := min(most, len(t.unwritten))
	batch, t.unwritten = t.unwritten[:count:count], t.unwritten[count:]
	for _, r := range batch {
		if r.isQueued = false; r.isWithdrawn {
			withdrawn = append(withdrawn, r.NLRI)
		} else {
			announced = append(announced, r.Route)
		}
	}
	return batch, announced, withdrawn
}

func (t *Table) endBatch(batch []*route, err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if err != nil {
		for _, r := range batch {
			if !r.isQueued {
				r.isQueued, t.unwritten = true, append(t.unwritten, r)
			}
		}
		return
	}
	t.writes++
	for _, r := range batch {
		if r.isQueued { // it has changed meanwhile
			continue
		}
		if r.written = t.writes; r.isWithdrawn {
			delete(t.routes, r.NLRI)
			r.tell()
		}
	}
	idle.Wake(t.auditDue)
}
