package controller

import (
	"errors"
	"fmt"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/headend"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/state/store"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// tend reviews a tunnel and publishes the outcome. Only with improve does it
// look for a better path than a valid one.
func (a *agent) tend(t *tunnel, improve bool) {
	if _, exists := a.tunnels[t]; exists && t.order == nil {
		t.watched, t.seated, t.asksBrake = false, false, false
		if a.review(t, improve); !t.seated {
			a.keepSeat(t)
		}
		if !t.asksBrake {
			a.leaveBrake(t, t.lsp != nil && len(t.lsp.Route) == 0)
		}
		// Looking can wait for the repairs.
		if improve || !t.watched && (t.lsp == nil || len(t.lsp.Recorded) == 0) {
			a.look(t)
		} else {
			a.improvements.push(t)
		}
	}
	delete(a.foreseen, t)
	a.post(t)
}

func (a *agent) review(t *tunnel, improve bool) {
	intent, doomed := a.policyOf(t), a.byName[t.name] == t && len(a.removals[t.name]) > 0
	switch obstacle := a.obstacle(); {
	case t.lsp == nil && intent == nil && !doomed:
		a.dropTunnel(t)
	case obstacle != "":
		t.note(Waiting, obstacle)
	case t.lsp == nil && a.settling != nil:
		t.note(Waiting, "the head-end may yet tell of an LSP for it")
	case doomed:
		a.reviewRemoval(t)
	case intent != nil:
		a.reviewPolicy(t, intent, improve)
	default:
		a.reviewOwn(t, improve)
	}
}

func (a *agent) policyOf(t *tunnel) *policy.Policy {
	if a.byName[t.name] != t {
		return nil
	}
	return a.policies[t.name]
}

const notReady = "the topology is not ready: no BGP-LS feed has sent its whole table"

// obstacle says why no LSP of this session may be touched, or is empty.
func (a *agent) obstacle() string {
	switch {
	case !a.snapshot.Ready():
		return notReady
	case a.router == nil && a.settings.Router != (ted.Ref{}):
		return fmt.Sprintf("the session's configured router %q is not in the TED", a.settings.Router)
	case a.router == nil:
		return fmt.Sprintf("no router in the TED has the session's address %s; name its router under peers in the config", a.status.Peer.Addr())
	case a.basis == byOwnWord && !a.isFirst:
		return fmt.Sprintf("only its own word says that the session is of %s, which has another", a.router.Name)
	case !a.peer.Stateful:
		return "the head-end's PCEP session is stateless"
	case !a.status.Synchronised:
		return "the head-end has not yet reported all its LSPs"
	}
	return ""
}

const otherSession = "another session of this router initiates its LSPs, or will"

// reviewRemoval clears a name of the LSP that an earlier policy left.
func (a *agent) reviewRemoval(t *tunnel) {
	switch ours := t.lsp != nil && t.lsp.Created && (t.wasMatched || slices.ContainsFunc(a.removals[t.name], func(r store.Removal) bool { return a.mayLeadTo(t, r.Endpoint) })); {
	case ours && t.lsp.Delegated:
		a.issue(t, order{kind: remove}, "its policy was deleted, or has another head-end, endpoint or colour")
	case ours:
		a.askFor(t, "the LSP is to be removed, but is not delegated to this PCE")
	case !a.owns():
		t.note(Waiting, otherSession)
	case !a.holdsBack(t, order{kind: remove}):
		a.finished = append(a.finished, a.removals[t.name]...)
	}
}

// mayLeadTo is false for a namesake that leads to another router. FRR marks its own paths as a PCE's too.
func (a *agent) mayLeadTo(t *tunnel, endpoint ted.Ref) bool {
	reached, meant := a.snapshot.Find(ted.AddressRef(t.destination)), a.snapshot.Find(endpoint)
	return !t.destination.IsValid() || reached == nil || meant == nil || reached == meant
}

func (a *agent) reviewPolicy(t *tunnel, intent *policy.Policy, improve bool) {
	carried := a.choose(t, intent, improve)
	if carried == nil {
		a.standBy(t)
		return
	}
	source, destination := addressesOf(a.snapshot, intent)
	c, err := a.constraintsOf(carried)
	g := goal{
		Constraints: c, packing: carried.Packing,
		placement: headend.Placement{Policy: intent, Source: source, Destination: destination, Asked: c.Request},
	}
	t.wasMatched = t.wasMatched || t.lsp != nil && a.mayLeadTo(t, intent.Endpoint)
	switch {
	case err != nil:
		t.note(Waiting, err.Error())
	case !a.peer.Planes[carried.Dataplane].Agreed:
		t.note(Waiting, notAgreed(carried.Dataplane))
	case t.lsp == nil && a.peer.Dialect.OneCandidate && a.isInTheWay(intent):
		t.note(Waiting, "an LSP with its colour and endpoint has yet to be removed")
	case t.lsp == nil && !a.peer.Initiates:
		t.note(Waiting, "the head-end's PCEP Open does not allow PCE-initiated LSPs; enable them on the router")
	case t.lsp == nil && !a.owns():
		t.note(Waiting, otherSession)
	case t.lsp != nil && (!t.lsp.Created || !t.wasMatched):
		t.note(Failed, "the router has an LSP of its own with this name; rename one of them")
	case t.lsp != nil && !t.lsp.Delegated:
		a.askFor(t, "its LSP is not delegated to this PCE")
	case !destination.IsValid() && a.snapshot.Find(intent.Endpoint) != nil, destination.IsValid() && !source.IsValid():
		t.note(Waiting, "BGP-LS gives the head-end and the endpoint no router IDs or loopbacks of one address family")
	case t.lsp != nil && t.destination.IsValid() && destination.IsValid() && a.hasMoved(t, intent.Endpoint):
		a.issue(t, order{kind: remove}, fmt.Sprintf("%s is no longer an address of %s", t.destination, intent.Endpoint))
	case t.lsp != nil && a.peer.Dialect.FixedBinding && t.needsRebinding(intent.Binding):
		a.issue(t, order{kind: remove}, "this kind of router takes another binding SID only with a new LSP")
	case destination.Is6() && a.peer.Dialect.IPv4Only:
		t.note(Waiting, errIPv6.Error())
	default:
		a.steer(t, g, improve)
	}
}

// standBy is for a candidate path that another's LSP would carry.
func (a *agent) standBy(t *tunnel) {
	if t.note(Waiting, "queued"); t.lsp != nil && t.lsp.Created && t.lsp.Delegated {
		a.issue(t, order{kind: remove}, "this kind of router takes one candidate path a policy")
	}
}

// constraintsOf fails if the configuration lacks an admin group that the policy names.
func (a *agent) constraintsOf(intent *policy.Policy) (headend.Constraints, error) {
	request, fault := intent.Request(a.rules.Groups)
	if fault != nil {
		return headend.Constraints{}, fault.Alone()
	}
	return headend.Constraints{Request: a.status.complete(request, intent.Packing), Disjoint: disjointOf(intent)}, nil
}

func (a *agent) constraintsOfOwn(t *tunnel) headend.Constraints {
	c := t.lsp.Constraints
	c.Request.Headend, c.Request.Endpoint = a.ref, ted.AddressRef(t.lsp.Endpoint)
	c.Request = a.status.complete(c.Request, policy.PackingOfPeer)
	return c
}

func disjointOf(intent *policy.Policy) *headend.Disjoint {
	d := intent.Disjoint
	if d.Group == "" {
		return nil
	}
	return &headend.Disjoint{Group: headend.GroupID{Name: d.Group}, Diversity: d.Kind, Strict: d.Strict, Shortest: d.Shortest}
}

var errIPv6 = errors.New("this kind of router takes no path to an IPv6 endpoint")

func notAgreed(dataplane pathcomp.Dataplane) string {
	return fmt.Sprintf("the data plane %s is not in the head-end's PCEP Open, or is turned off for it", dataplane)
}

// reviewOwn looks after an LSP that is configured on the router.
func (a *agent) reviewOwn(t *tunnel, improve bool) {
	g := goal{Constraints: a.constraintsOfOwn(t)}
	t.path, t.watched = nil, true
	switch namesake := a.controller.intents.policy(t.name); {
	case g.RSVP:
		t.note(0, "left alone: it is no Segment Routing LSP")
	case !t.lsp.Delegated || !a.peer.Updates:
		t.note(0, "left alone: it is not delegated")
	case !a.peer.Planes[g.Request.Dataplane].Agreed:
		t.note(0, "left alone: "+notAgreed(g.Request.Dataplane))
	case t.lsp.Created && namesake != nil && a.snapshot.Find(namesake.Headend) == nil:
		t.note(0, "left alone: a policy has its name, but that policy's head-end is not in the TED")
	case !t.lsp.Endpoint.IsValid():
		t.note(0, "left alone: its reports give no endpoint")
	case t.lsp.Endpoint.Is6() && a.peer.Dialect.IPv4Only:
		t.note(0, "left alone: "+errIPv6.Error())
	case g.Unsupported != nil:
		t.note(0, "left alone: it requires what is not supported: "+g.Unsupported.Error())
	default:
		t.watched = false
		a.steer(t, g, improve)
	}
}
