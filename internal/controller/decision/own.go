package decision

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// serveOwn looks after an LSP that has no policy.
func (d *decider) serveOwn() {
	held, c := d.LSP, d.Headend.ConstraintsOfOwn(d.LSP, d.LSP.Constraints)
	d.Memory.Choice = Choice{}
	switch unserved := d.Headend.Serves(held, c); {
	case held.Refused != nil:
		d.hold(lsp.Waiting, refused(held))
	case c.RSVP:
		d.keep("left alone: it is not a Segment Routing LSP")
	case unserved != nil && (held.Delegated || held.Returned):
		d.keep("left alone: " + unserved.Error())
		// An initiated one would be an orphan, and so be removed before long.
		if held.Delegated && !held.Returned && held.Origin == lsp.Configured && d.Headend.Updates && d.Headend.Redelegates {
			d.out.Action = lsp.Return
		}
	case !held.Delegated || !d.Headend.Updates:
		d.keep("left alone: it is not delegated")
	case held.Origin >= lsp.SeemsInitiated || held.Origin == lsp.SeemsConfigured && d.Wanted.Namesake != ted.Ref{}:
		d.pin()
	default:
		d.out.Own = &c
		if d.steer(goal{Constraints: c, name: d.Name}); d.isSettled() {
			d.out.Reason = d.shortfallOfOwn()
		}
	}
}

// ConstraintsOfOwn adds the two ends of an LSP, and the head-end's limits, to constraints of the router's.
func (h *Headend) ConstraintsOfOwn(held *lsp.Record, c lsp.Constraints) lsp.Constraints {
	c.Request.Headend = h.Ref
	if held.Endpoint.IsValid() {
		c.Request.Endpoint = ted.AddressRef(held.Endpoint)
	}
	c.Request = h.Complete(c.Request, policy.PackingOfPeer)
	return c
}

// Serves returns why the PCE cannot steer an LSP by those constraints, or nil.
func (h *Headend) Serves(held *lsp.Record, c lsp.Constraints) error {
	switch unfit := h.Takes(c.Request.Dataplane, held.Endpoint.Is6()); {
	case unfit != nil:
		return unfit
	case c.Request.Endpoint == ted.Ref{}:
		return errors.New("its reports give no endpoint")
	case c.Unsupported != nil:
		return fmt.Errorf("it requires what is not supported: %w", c.Unsupported)
	}
	return nil
}

// pin is for an initiated LSP whose policy is not known. Its reports lack that policy's constraints, so any
// other list may be forbidden. The one that it had is taken away while it is seen to be broken, and then put back.
func (d *decider) pin() {
	why := "it is PCE-initiated and has no policy, so it is not updated: apply its policy again, and then delete that policy if the LSP should go"
	if d.Wanted.Namesake != (ted.Ref{}) {
		why = fmt.Sprintf("it is not updated, because no single router has the name %q: correct the head-end of its policy, or the host name", d.Wanted.Namesake)
	}
	d.hold(lsp.Waiting, why)
	m := &d.Memory
	if m.pinned == nil {
		if d.out.Path, _ = d.interpret(d.LSP.Route); d.out.Path != nil {
			m.pinned = d.LSP.Route
		}
		return
	}
	path, broken := d.interpret(m.pinned)
	switch list := (lsp.List{Path: path, Packed: path != nil && path.Containers != nil}); {
	case list.IsReportedAs(d.LSP.Route) && !d.LSP.Unconfirmed:
		d.out.Path = path
	case broken != nil:
		d.out.Err = broken
		d.send(lsp.Withdraw, "its segment list is no longer valid, and its policy is not known: "+broken.Error())
	default:
		d.out.List = list
		d.send(lsp.Update, "its unknown policy gave it this segment list")
	}
}

// View is what the topology makes of the routes that a router reports, where steering has not resolved them.
type View struct {
	// Intended is what the ERO means, and Recorded the RRO.
	Intended, Recorded *pathcomp.Path
	// Broken is why a watched LSP does not lead to its endpoint, or nil.
	Broken error
}

func (d *decider) inspect() {
	held := d.LSP
	isWatched := d.Wanted.Policy == nil && d.out.Own == nil && d.out.Path == nil && d.out.Action != lsp.Update
	switch {
	case held == nil || held.RSVP || len(held.Recorded) == 0 && (!isWatched || len(held.Route) == 0):
		d.out.View = new(View)
		return
	case !d.Reoptimise:
		d.out.Reoptimise = true
		return
	}
	var view View
	if isWatched && len(held.Route) > 0 {
		view.Intended, view.Broken = d.interpret(held.Route)
	}
	if len(held.Recorded) > 0 { // it is what the router really applies
		view.Recorded, view.Broken = d.interpret(held.Recorded)
	}
	if !isWatched || d.Headend.BareRequest(held).Endpoint == (ted.Ref{}) || d.Topology.isInDoubt() {
		view.Broken = nil
	}
	d.out.View = &view
}

// BareRequest has none of an LSP's constraints.
func (h *Headend) BareRequest(held *lsp.Record) pathcomp.Request {
	asked := held.Request
	bare := h.ConstraintsOfOwn(held, lsp.Constraints{Request: pathcomp.Request{Endpoint: asked.Endpoint, Dataplane: asked.Dataplane, Algorithm: asked.Algorithm}})
	bare.Request.Packed = true
	return bare.Request
}

// interpret asks only whether a list forwards to the endpoint. A report need not say which algorithm its SIDs are of.
func (d *decider) interpret(hops []pathcomp.Hop) (*pathcomp.Path, error) {
	c := lsp.Constraints{Request: d.Headend.BareRequest(d.LSP)}
	path, err := d.checkDepthLeniently(c, hops)
	for _, node := range cmp.Or(d.router, new(ted.Router)).Nodes {
		for _, c.Request.Algorithm = range slices.Concat([]bgpls.Algorithm{0}, d.Topology.Nodes()[node].Attribute.Algorithms) {
			if path == nil && c.Request.Algorithm != d.LSP.Request.Algorithm {
				path, _ = d.checkDepthLeniently(c, hops)
			}
		}
	}
	if path == nil {
		return nil, err
	}
	if len(hops) == len(path.Segments) {
		path.Containers = nil
	}
	return path, nil
}
