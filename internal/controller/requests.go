package controller

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/headend"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/store"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// mostRequests bounds the requests of one session that wait for an answer.
const mostRequests = 10_000

// OnRequest implements [headend.Listener]. A request waits until the topology
// is ready, since some routers never ask again after a NO-PATH.
func (a *agent) OnRequest(request *headend.Request) {
	a.hearSender(request.Source)
	switch {
	case len(a.requests) < mostRequests:
		a.requests = append(a.requests, request)
	case a.snapshot.Ready():
		a.answer(request)
	default:
		a.peer.ReplyNoPath(request, headend.ErrUnavailable)
	}
}

// OnCancel implements [headend.Listener].
func (a *agent) OnCancel(id uint32) {
	waiting := len(a.requests)
	a.requests = slices.DeleteFunc(a.requests, func(r *headend.Request) bool { return r.ID == id })
	a.peer.Requests.Cancelled.Add(uint64(waiting - len(a.requests)))
}

func (a *agent) answer(request *headend.Request) {
	path, err := a.pathFor(request)
	if err != nil {
		a.peer.ReplyNoPath(request, err)
		a.log.Info("sent NO-PATH", "router", a.status.Router, "to", request.Destination, "cause", err)
		return
	}
	a.peer.Reply(request, a.status.listOf(path, policy.PackingOfPeer))
	a.log.Info("sent PCRep", "router", a.status.Router, "to", request.Destination, "sids", fmt.Sprint(path.SIDs()), "msd", path.MSD.String())
}

func (a *agent) pathFor(request *headend.Request) (*pathcomp.Path, error) {
	switch {
	case request.RSVP:
		return nil, errors.New("RSVP-TE paths are not computed")
	case request.Destination.Is6() && a.peer.Dialect.IPv4Only:
		return nil, errIPv6
	}
	if intent := a.policyBehind(request); intent != nil {
		if path, err := a.compute(headend.Constraints{Request: a.status.complete(intent.Request(), intent.Packing)}); err == nil {
			return path, nil
		}
	}
	c := request.Constraints
	c.Request.Headend, c.Request.Endpoint = ted.AddressRef(request.Source), ted.AddressRef(request.Destination)
	// The Open's MSD says nothing about a path that starts at another router.
	if source := a.snapshot.Find(c.Request.Headend); source == nil || source == a.router || a.router == nil {
		c.Request = a.status.complete(c.Request, policy.PackingOfPeer)
		if a.router != nil && (request.Source.IsUnspecified() || request.Source == a.status.Peer.Addr()) {
			c.Request.Headend = a.ref
		}
	}
	return a.compute(c)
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
		if t.lsp == nil && !t.askedFor && (deleted || intent != nil && a.snapshot.Find(intent.Endpoint) == endpoint) {
			t.askedFor = true
			if a.holdFor(reportWait); !deleted {
				return intent
			}
			break
		}
	}
	return nil
}
