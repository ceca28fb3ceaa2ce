package headend

import (
	"net/netip"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/srpolicy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/pcep"
)

// candidateID is nil unless the LSP is in an SR Policy association that gives one.
func (r *report) candidateID() *pcep.CandidateID {
	if r.association == nil || r.association.Policy == nil {
		return nil
	}
	return r.association.Policy.Candidate
}

// isOnOwnRoute reports whether a router speaks of a path that it has from this PCE by BGP. Its discriminator is the route's distinguisher (RFC 9256 §2.5).
func (p *Peer) isOnOwnRoute(r *report) bool {
	id := r.candidateID()
	return id != nil && id.Origin == srpolicy.OriginBGP && p.IsOwnRoute != nil && p.IsOwnRoute(id.Discriminator)
}

// onRoute returns nil if the report no longer says which route it is on.
func (r *report) onRoute() *srpolicy.Report {
	id := r.candidateID()
	if id == nil {
		return nil
	}
	out := &srpolicy.Report{
		NLRI: srpolicy.NLRI{Distinguisher: id.Discriminator, Color: r.Color.Value, Endpoint: r.association.Policy.Endpoint}, Headend: []netip.Addr{r.sender},
	}
	switch {
	case r.Refused != nil:
	case r.State == lsp.Up:
		out.State = srpolicy.Active
	case r.State == lsp.Down:
		out.State = srpolicy.Down
	}
	if !slices.ContainsFunc(r.Route, func(hop pathcomp.Hop) bool { return !hop.SID.Present }) {
		for _, hop := range r.Route {
			out.SIDs = append(out.SIDs, hop.SID.Value)
		}
	}
	return out
}
