package controller

import (
	"slices"
	"sync"
	"weak"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// triage reviews first the tunnels that a change has probably broken. Any other
// may be broken too, as when a new link draws its traffic, so each is checked in turn.
func (a *agent) triage(before *ted.Snapshot) {
	a.epoch++
	if len(a.tunnels) == 0 {
		return
	}
	lost := a.controller.losses.between(before, a.snapshot)
	for t := range a.tunnels {
		if t.watched || t.state == NoPath || t.path != nil && !lost.touches(t.path) {
			a.rechecks.push(t)
		} else {
			a.reviews.push(t)
		}
	}
}

// A loss has the links that went or changed, and those of the nodes where anything else did.
// It knows each by its attribute, which snapshots share even when their node IDs differ.
type loss map[*bgpls.Attribute]struct{}

func (l loss) touches(path *pathcomp.Path) bool {
	for _, segment := range path.Segments {
		for _, link := range segment.Links {
			if _, isLost := l[link.Attribute]; isLost {
				return true
			}
		}
	}
	return false
}

func lossBetween(before, now []*ted.Node) loss {
	// balance counts how many more records had each attribute than have it now.
	balance := map[*bgpls.Attribute]int{}
	weigh := func(nodes, others []*ted.Node, weight int) (unshared []*ted.Node) {
		for id, node := range nodes {
			if id < len(others) && others[id] == node {
				continue
			}
			unshared = append(unshared, node)
			for _, attribute := range ownAttributes(node) {
				balance[attribute] += weight
			}
			for i := range node.Links {
				if link := &node.Links[i]; link.TwoWay {
					balance[link.Attribute] += weight
				}
			}
		}
		return unshared
	}
	weigh(now, before, -1)
	// The neighbours of a changed node are made anew with it, so they are among these.
	unshared, lost := weigh(before, now, 1), loss{}
	isLost := func(attribute *bgpls.Attribute) bool { return balance[attribute] > 0 }
	isAltered := make([]bool, len(before))
	for _, node := range unshared {
		isAltered[node.ID] = slices.ContainsFunc(ownAttributes(node), isLost)
	}
	for _, node := range unshared {
		for i := range node.Links {
			if link := &node.Links[i]; isAltered[link.From] || isAltered[link.To] || isLost(link.Attribute) {
				lost[link.Attribute] = struct{}{}
			}
		}
	}
	return lost
}

// ownAttributes are those of all a node's records but its links.
func ownAttributes(node *ted.Node) []*bgpls.Attribute {
	attributes := []*bgpls.Attribute{node.Attribute}
	for _, prefix := range node.Prefixes {
		attributes = append(attributes, prefix.Attribute)
	}
	for _, sid := range node.SRv6SIDs {
		attributes = append(attributes, sid.Attribute)
	}
	return attributes
}

// losses works out each loss once for all agents, and keeps no snapshot alive.
type losses struct {
	mu    sync.Mutex
	known map[[2]weak.Pointer[ted.Snapshot]]loss
}

func (l *losses) between(before, now *ted.Snapshot) loss {
	const mostKnown = 16
	l.mu.Lock()
	defer l.mu.Unlock()
	key := [2]weak.Pointer[ted.Snapshot]{weak.Make(before), weak.Make(now)}
	if l.known[key] == nil {
		if l.known == nil || len(l.known) == mostKnown {
			l.known = map[[2]weak.Pointer[ted.Snapshot]]loss{}
		}
		l.known[key] = lossBetween(before.Nodes(), now.Nodes())
	}
	return l.known[key]
}
