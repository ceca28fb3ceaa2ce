package controller

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/headend"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/state/store"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// OnRequest implements [headend.Listener]. A request waits until the topology
// is ready, since some routers never ask again after a NO-PATH.
func (a *agent) OnRequest(request *headend.Request) {
	a.hearSender(request.Source)
	switch {
	case len(a.requests) < cmp.Or(a.controller.config.Limits.Requests, math.MaxInt):
		a.requests = append(a.requests, request)
	case a.snapshot.Ready():
		a.turn = a.controller.turns.ask(answering)
		<-a.turn.granted
		a.answer(request)
	default:
		a.peer.Warn("too many requests wait for the topology; raise the limit \"requests\" if the router really has so many")
		a.peer.ReplyNoPath(request, headend.ErrUnavailable)
	}
}

// OnCancel implements [headend.Listener].
func (a *agent) OnCancel(id uint32) {
	waiting := len(a.requests)
	a.requests = slices.DeleteFunc(a.requests, func(r *headend.Request) bool { return r.ID == id })
	a.peer.Requests.Cancelled.Add(uint64(waiting - len(a.requests)))
}

// answer takes the request's partner along, if that still waits.
func (a *agent) answer(request *headend.Request) {
	c, err := a.constraintsFor(request)
	partner := slices.Index(a.requests, request.Partner)
	switch {
	case err != nil:
		a.reply(request, nil, err, 0)
	case partner >= 0:
		its, err := a.constraintsFor(request.Partner)
		pair := a.computePair([2]*seat{{Constraints: c}, {Constraints: its, fixed: err != nil}}, [2]*pathcomp.Path{})
		a.requests = slices.Delete(a.requests, partner, partner+1)
		a.reply(request, pair.Paths[0], pair.Errors[0], pair.Met)
		a.reply(request.Partner, pair.Paths[1], cmp.Or(err, pair.Errors[1]), pair.Met)
	case c.Disjoint != nil:
		pair := a.pairFor(request, c)
		a.reply(request, pair.Paths[1], pair.Errors[1], pair.Met)
	default:
		path, err := a.pathFor(request, c)
		a.reply(request, path, err, 0)
	}
}

// pairFor puts a request second to the LSP that its group has. That one moves, if it must, once the new LSP is reported.
func (a *agent) pairFor(request *headend.Request, c headend.Constraints) *pathcomp.Pair {
	g := a.controller.pairings.enter(c.Disjoint.Group, nil)
	defer a.controller.pairings.leave(g, nil)
	g.mu.Lock()
	defer g.mu.Unlock()
	g.hearOthers(a.controller.config.Cluster, a.controller.isMember)
	other := &seat{Constraints: c, fixed: true}
	for _, s := range g.seats {
		if isItself := s.agent == a && s.tunnel.lsp != nil && s.tunnel.lsp.ID == request.LSPID; !isItself && s.Disjoint.AgreesWith(c.Disjoint) {
			other = s
		}
	}
	return a.computePair([2]*seat{other, {Constraints: c}}, [2]*pathcomp.Path{a.pathOf(other, other.installed)})
}

func (a *agent) reply(request *headend.Request, path *pathcomp.Path, err error, met pathcomp.Diversity) {
	if a.endTurn(); err == nil && a.controller.config.DryRun {
		err = fmt.Errorf("%w: %w, and the path is %v", headend.ErrUnavailable, errDryRun, path.SIDs())
	}
	if err != nil {
		a.peer.ReplyNoPath(request, err)
		a.controller.config.Observer.Sent(NoPathReply)
		a.log.Info("sent NO-PATH", "router", a.status.Router, "to", request.Destination, "cause", err)
		return
	}
	list := a.status.listOf(path, policy.PackingOfPeer)
	list.Met = met
	a.peer.Reply(request, list)
	a.controller.config.Observer.Sent(Reply)
	a.log.Info("sent PCRep", "router", a.status.Router, "to", request.Destination, "sids", fmt.Sprint(path.SIDs()), "msd", path.MSD.String())
}

func (a *agent) pathFor(request *headend.Request, c headend.Constraints) (*pathcomp.Path, error) {
	if intent := a.policyBehind(request); intent != nil {
		if meant, err := a.constraintsOf(intent); err == nil {
			if path, err := a.compute(meant); err == nil {
				return path, nil
			}
		}
	}
	return a.compute(c)
}

func (a *agent) constraintsFor(request *headend.Request) (headend.Constraints, error) {
	c := request.Constraints
	switch {
	case request.RSVP:
		return c, errors.New("RSVP-TE paths are not computed")
	case request.Destination.Is6() && a.peer.Dialect.IPv4Only:
		return c, errIPv6
	}
	c.Request.Headend, c.Request.Endpoint = ted.AddressRef(request.Source), ted.AddressRef(request.Destination)
	// The Open's MSD says nothing about a path that starts at another router.
	if source := a.snapshot.Find(c.Request.Headend); source == nil || source == a.router || a.router == nil {
		c.Request = a.status.complete(c.Request, policy.PackingOfPeer)
		if a.router != nil && (request.Source.IsUnspecified() || request.Source == a.status.Peer.Addr()) {
			c.Request.Headend = a.ref
		}
	}
	return c, nil
}

// policyBehind returns the policy that a bare request may be for, or nil. The
// router names it only in the report that follows the answer, which is awaited.
// A wrong guess is put right then.
func (a *agent) policyBehind(request *headend.Request) *policy.Policy {
	const reportWait = 5 * time.Second
	if !a.peer.Dialect.AsksForPolicies || !request.IsBare() {
		return nil
	}
	endpoint := a.snapshot.Find(ted.AddressRef(request.Destination))
	for _, name := range slices.Sorted(maps.Keys(a.byName)) {
		t, intent := a.byName[name], a.policies[name]
		deleted := slices.ContainsFunc(a.removals[name], func(r store.Removal) bool { return a.snapshot.Find(r.Endpoint) == endpoint })
		if t.lsp == nil && !t.askedFor && cmp.Or(t.choice.carrier, intent) == intent && (deleted || intent != nil && a.snapshot.Find(intent.Endpoint) == endpoint) {
			t.askedFor = true
			if a.holdFor(reportWait); !deleted {
				return intent
			}
			break
		}
	}
	return nil
}
