package pathcomp

import (
	"fmt"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/ted"
)

// explain says why a search found nothing, by lifting one rule after another.
func (s *search) explain(msd MSD) *NoPathError {
	from, to := s.name(s.head), s.name(s.target)
	because := func(reason Reason, detail string) *NoPathError {
		return &NoPathError{Reason: reason, MSD: msd, detail: detail}
	}
	if s.remaining[s.head] != unreachable {
		s.unlimited = true
		if s.run(longestList); s.bestSteps == nil {
			return because(MissingSIDs, fmt.Sprintf("links join %s to %s, but the routers on the way lack the %s to steer along them", from, to, s.sidKinds()))
		}
		detail := fmt.Sprintf("no list from %s to %s fits the MSD of %s; the cheapest has %d SIDs", from, to, msd, len(s.bestSteps))
		if _, breach := s.follow(s.bestSteps); s.dataplane == SRv6 {
			detail = fmt.Sprintf("no list from %s to %s fits the MSDs on its way; as for the cheapest, %v", from, to, breach)
		}
		return because(TooDeep, detail)
	}

	objections := []objection{hasExcluded, lacksAny, lacksAll, lacksMetric, otherDefinition}
	if !s.connectedDespite(objections...) {
		if s.algorithm.IsFlexible() {
			return because(Disconnected, fmt.Sprintf("nothing joins %s to %s within the routers and links of algorithm %d", from, to, s.algorithm))
		}
		return because(Disconnected, fmt.Sprintf("nothing joins %s to %s: links count only when advertised both ways, and overloaded routers carry no transit", from, to))
	}
	for _, lifted := range objections {
		if s.connectedDespite(lifted) {
			return because(Constrained, fmt.Sprintf("every way from %s to %s that meets the other constraints has a link that %s", from, to, s.describe(lifted)))
		}
	}
	return because(Constrained, fmt.Sprintf("every way from %s to %s breaks more than one constraint", from, to))
}

func (t *task) connectedDespite(lifted ...objection) bool {
	seen := map[ted.NodeID]bool{t.target: true}
	for open := []ted.NodeID{t.target}; len(open) > 0; open = open[1:] {
		for _, id := range t.vertices[open[0]].siblings {
			for _, e := range t.edges[backward][id] {
				why, router := t.objection(e.arc), t.router(e.far)
				if !seen[router] && (t.transit[id] || open[0] == t.target) && (why == "" || slices.Contains(lifted, why)) {
					seen[router], open = true, append(open, router)
				}
			}
		}
	}
	return seen[t.head]
}

func (t *task) sidKinds() string {
	kinds := "SRGBs, Prefix-SIDs or Adj-SIDs"
	switch {
	case t.dataplane == SRv6:
		kinds = "locators, End SIDs or End.X SIDs"
	case t.ipv6:
		kinds += " for IPv6"
	}
	if t.algorithm != 0 {
		kinds += fmt.Sprintf(" of algorithm %d", t.algorithm)
	}
	if t.request.Protection >= RequireUnprotected {
		kinds += " that are " + t.request.Protection.String()
	}
	return kinds
}
