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
	if s.exhausted {
		return because(OverBudget, fmt.Sprintf("the search from %s to %s reached its work limit before it found a segment list: loosen a bound, or remove a waypoint", from, to))
	}
	if s.isConnected() {
		s.work, s.unlimited = 0, true
		s.run(longestList)
		gaveUp := s.exhausted
		if s.exhausted = false; gaveUp {
			return because(Constrained, fmt.Sprintf("no segment list from %s to %s meets the constraints within the MSD of %s", from, to, msd))
		}
		if s.bestSteps == nil && s.loaded {
			return because(Constrained, fmt.Sprintf("no segment list from %s to %s %s", from, to, s.describeLoad()))
		}
		if s.bestSteps == nil && s.dataplane == MPLS && !s.indexes && slices.ContainsFunc(s.vertices[s.head].siblings, s.snapshot.LacksSRGB) {
			return because(MissingSIDs, fmt.Sprintf("BGP-LS gives %s no SRGB, so its labels are not known: give the routers' SRGBs under srgb in pce.yaml, or set hop-form: index for the peer", from))
		}
		if s.bestSteps == nil {
			return because(MissingSIDs, fmt.Sprintf("%s is connected to %s, but the routers in between lack the %s that a segment list needs", from, to, s.sidKinds()))
		}
		detail := fmt.Sprintf("no segment list from %s to %s fits the MSD of %s; the lowest-cost path needs %d SIDs", from, to, msd, len(s.bestSteps))
		if len(s.mismatched) > 0 {
			detail += fmt.Sprintf("; %s pushes its first label unswapped, and %s has another SRGB", from, s.name(s.mismatched[0].to))
		}
		if _, breach := s.follow(s.bestSteps); s.dataplane == SRv6 {
			detail = fmt.Sprintf("no segment list from %s to %s fits the SRv6 MSDs along the path; for the lowest-cost path, %v", from, to, breach)
		}
		return because(TooDeep, detail)
	}

	objections := []objection{hasExcluded, lacksAny, lacksAll, lacksMetric, otherDefinition, lacksBounded, isShunned, lacksBandwidth}
	if !s.connectedDespite(objections...) {
		if s.isJoinedWithoutMetrics() {
			return because(Disconnected, fmt.Sprintf("%s is connected to %s, but some links have no IGP metric: have the exporting router send the BGP-LS attribute", from, to))
		}
		if s.algorithm.IsFlexible() {
			return because(Disconnected, fmt.Sprintf("there is no route from %s to %s over the routers and links of algorithm %d", from, to, s.algorithm))
		}
		return because(Disconnected, fmt.Sprintf("there is no route from %s to %s: a link must be advertised in both directions, and a router with the overload bit carries no transit traffic", from, to))
	}
	for i, lifted := range objections {
		if !s.connectedDespite(lifted) {
			continue
		}
		routes := fmt.Sprintf("every route from %s to %s", from, to)
		if s.connectedDespite(slices.Concat(objections[:i], objections[i+1:])...) {
			routes += " that meets the other constraints"
		}
		return because(Constrained, fmt.Sprintf("%s crosses a link that %s", routes, s.describe(lifted)))
	}
	return because(Constrained, fmt.Sprintf("no route from %s to %s meets the constraints, and removing any one of them is not enough", from, to))
}

// isConnected reports whether usable links lead to the target, by way of the waypoints or not.
func (s *search) isConnected() bool {
	return s.least < unreachable || len(s.via) > 0 && s.connectedDespite()
}

func (s *search) describeLoad() string {
	for i, need := range s.needs {
		if least, bound := need.least, s.bounds[i]; least > bound.Most {
			return fmt.Sprintf("keeps %s within %d: no route has less than %d", bound.Metric, bound.Most, least)
		}
	}
	switch {
	case len(s.via) == 0:
		return "keeps within all its bounds at once"
	case len(s.bounds) == 0:
		return "passes its waypoints in order"
	}
	return "passes its waypoints in order and keeps within its bounds"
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

// isJoinedWithoutMetrics reports whether the links that have no IGP metric would make a way, with the plane's own.
func (t *task) isJoinedWithoutMetrics() bool {
	seen := map[ted.NodeID]bool{t.head: true}
	for open := []ted.NodeID{t.head}; len(open) > 0; open = open[1:] {
		for _, id := range t.vertices[open[0]].siblings {
			for i, link := range t.node(id).Links {
				_, usable := t.newArc(&t.node(id).Links[i])
				usable = usable || link.TwoWay && link.Topology == t.vertices[id].topology && !link.Attribute.IGPMetric.Present
				if router := t.router(link.To); usable && !seen[router] && (t.transit[link.To] || router == t.target) {
					seen[router], open = true, append(open, router)
				}
			}
		}
	}
	return seen[t.target]
}

func (t *task) sidKinds() string {
	kinds := "SRGBs, Prefix-SIDs or Adj-SIDs"
	switch {
	case t.request.PrefixSIDsOnly:
		kinds = "SRGBs or Prefix-SIDs"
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
