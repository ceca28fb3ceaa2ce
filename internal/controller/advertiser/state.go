package advertiser

import (
	"cmp"
	"fmt"
	"net/netip"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/feeds/health"
	"github.com/gobgp-pce/gobgp-pce/internal/srpolicy"
)

// stateOf goes by the router's report, if it has sent one on the present list, and else by the last audit.
func (t *Table) stateOf(r *route, report srpolicy.State) (state lsp.State, note string) {
	family := "ipv4-srpolicy"
	if r.Endpoint.Is6() {
		family = "ipv6-srpolicy"
	}
	switch d, err := r.delivery, cmp.Or(t.writeErr, t.auditErr); {
	case err != nil:
		return lsp.Waiting, err.Error()
	case d.reach == notInTable:
		return lsp.Failed, "GoBGP does not keep the route as it was given: let it pass the global import policy unchanged, and if there are global afi-safis, add " + family
	case d.reach == noNeighbor:
		return lsp.Waiting, fmt.Sprintf("no BGP neighbour with the family %s is up: enable that on both ends of a session to the head-end or its reflector", family)
	case d.reach == notExported:
		return lsp.Waiting, fmt.Sprintf("no BGP neighbour with the family %s is sent the route: let the route target %s:0 pass GoBGP's export policy", family, r.Target)
	case report == srpolicy.Active:
		return lsp.Up, ""
	case report == srpolicy.Valid:
		return lsp.Standby, "the router reports that the path is valid, but not active"
	case report == srpolicy.Down:
		return lsp.Down, "the router reports that the path is invalid or shut down"
	case d.reach == unaudited:
		return lsp.Sent, "GoBGP has not advertised the route yet"
	case d.others > 0:
		return lsp.Advertised, fmt.Sprintf("sent to BGP neighbour %s and %d more", d.to, d.others)
	default:
		return lsp.Advertised, fmt.Sprintf("sent to BGP neighbour %s", d.to)
	}
}

// Warnings lists what needs attention, each with its fix. isAlone says that no other instance advertises the routes.
func (t *Table) Warnings(isAlone bool) (warnings []string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	var external, forgetful []netip.Addr
	atRisk := 0
	for i, n := range t.findings.neighbors {
		count := t.findings.sent[i]
		if count > 0 && n.External {
			external = append(external, n.Address)
		}
		if count > 0 && !n.KeepsRoutes && isAlone {
			forgetful, atRisk = append(forgetful, n.Address), max(atRisk, count)
		}
	}
	if len(external) > 0 {
		warnings = append(warnings, fmt.Sprintf(
			"SR Policy routes are sent over eBGP, to %s: unless that is within your SR domain, take the family off the session, or reject them in GoBGP's export policy", health.Peers(external)))
	}
	if len(forgetful) > 0 {
		warnings = append(warnings, fmt.Sprintf(
			"a restart of the PCE would take down %d policies that are installed by BGP, since GoBGP runs inside it: enable graceful restart for SR Policy on both ends of the session with %s",
			atRisk, health.Peers(forgetful)))
	}
	return warnings
}
