package pathcomp

import (
	"fmt"
	"slices"
)

// explain says why a search found nothing, by lifting one rule after another.
func (s *search) explain(msd MSD) *NoPathError {
	from, to := s.name(s.head), s.name(s.target)
	because := func(reason Reason, detail string) *NoPathError {
		return &NoPathError{Reason: reason, MSD: msd, detail: detail}
	}
	if s.remaining[s.head] != unreachable {
		s.anyLink = true
		if s.run(longestList); s.bestSteps != nil {
			return because(TooDeep, fmt.Sprintf("no list from %s to %s fits the MSD of %s; the cheapest has %d SIDs", from, to, msd, len(s.bestSteps)))
		}
		return because(MissingSIDs, fmt.Sprintf("links join %s to %s, but the routers on the way lack the SRGBs, Prefix-SIDs or Adj-SIDs to steer along them", from, to))
	}

	connectedDespite := func(lifted ...objection) bool {
		s.estimate(func(a *arc) bool { return s.allowed(a) || slices.Contains(lifted, s.objection(a)) })
		return s.remaining[s.head] != unreachable
	}
	objections := []objection{hasExcluded, lacksAny, lacksAll, lacksMetric}
	if !connectedDespite(objections...) {
		return because(Disconnected, fmt.Sprintf("nothing joins %s to %s: links count only when advertised both ways, and overloaded routers carry no transit", from, to))
	}
	for _, lifted := range objections {
		if connectedDespite(lifted) {
			return because(Constrained, fmt.Sprintf("every way from %s to %s that meets the other constraints has a link that %s", from, to, lifted))
		}
	}
	return because(Constrained, fmt.Sprintf("every way from %s to %s breaks more than one constraint", from, to))
}
