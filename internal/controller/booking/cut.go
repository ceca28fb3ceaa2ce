package booking

import (
	"iter"
	"maps"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/tedlinks"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// isCutOff reports whether the links around one end of a path lack room for a rate even when they share it.
// That saves the searches that would find them short one by one.
func (p *Planner) isCutOff(snapshot *ted.Snapshot, path *pathcomp.Path, rate policy.Rate) bool {
	head, end := path.Segments[0].From, path.Segments[len(path.Segments)-1].To
	p.ledger.mu.RLock()
	defer p.ledger.mu.RUnlock()
	for _, isForward := range []bool{true, false} {
		cut, isClosed := p.cutAround(snapshot, head, end, rate, isForward)
		var free policy.Rate
		for _, s := range cut {
			free += s.free
		}
		if isClosed && exceeds(rate, free) {
			p.short = slices.AppendSeq(p.short, maps.Keys(cut))
			return true
		}
		head, end = end, head
	}
	return false
}

// cutAround follows the links with room from a router, or toward it. If those end nearby without the other router, it returns the links beyond them.
func (p *Planner) cutAround(snapshot *ted.Snapshot, start, other *ted.Router, rate policy.Rate, isForward bool) (_ map[LinkID]shortage, isClosed bool) {
	const mostRouters = 64
	inside, cut := []*ted.Router{start}, map[LinkID]shortage{}
	for i := 0; i < len(inside); i++ {
		for neighbor, link := range linksAt(snapshot, inside[i], isForward) {
			if s, isShort := p.shortageOn(snapshot, link, rate); isShort {
				cut[s.ID] = s
			} else if neighbor == other || len(inside) == mostRouters {
				return nil, false
			} else if !slices.Contains(inside, neighbor) {
				inside = append(inside, neighbor)
			}
		}
	}
	isInside := func(key string) bool {
		return slices.ContainsFunc(inside, func(r *ted.Router) bool { return r.Key == key })
	}
	maps.DeleteFunc(cut, func(id LinkID, _ shortage) bool { return isInside(id.From) && isInside(id.To) })
	return cut, true
}

// linksAt yields each neighbour of a router with a link to it, or else from it.
func linksAt(snapshot *ted.Snapshot, router *ted.Router, isForward bool) iter.Seq2[*ted.Router, *ted.Link] {
	return func(yield func(*ted.Router, *ted.Link) bool) {
		for link := range tedlinks.From(snapshot, router) {
			neighbor, links := snapshot.RouterOf(link.To), []*ted.Link{link}
			if !isForward {
				links = slices.DeleteFunc(slices.Collect(tedlinks.From(snapshot, neighbor)), func(back *ted.Link) bool { return snapshot.RouterOf(back.To) != router })
			}
			for _, one := range links {
				if !yield(neighbor, one) {
					return
				}
			}
		}
	}
}
