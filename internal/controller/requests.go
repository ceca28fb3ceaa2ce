package controller

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/decision"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/headend"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/queue"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// OnRequest lets a request wait until the topology is ready, since some routers never ask again after a NO-PATH.
func (a listener) OnRequest(request *headend.Request) {
	a.OnSender(request.Source)
	switch {
	case len(a.requests) < cmp.Or(a.c.config.Limits.Requests, math.MaxInt):
		a.requests = append(a.requests, request)
	case a.view.topology.Ready():
		a.ticket = a.c.queue.Ask(queue.Request)
		<-a.ticket.Granted
		a.answer(request)
	default:
		a.peer.Warn("too many requests wait for the topology; raise the limit \"requests\" if the router really has so many")
		a.peer.ReplyNoPath(request, headend.ErrUnavailable)
	}
}

func (a listener) OnCancel(id uint32) {
	waiting := len(a.requests)
	a.requests = slices.DeleteFunc(a.requests, func(r *headend.Request) bool { return r.ID == id })
	a.peer.Requests.Cancelled.Add(uint64(waiting - len(a.requests)))
}

// answer takes the request's partner along, if that still waits.
func (a *agent) answer(request *headend.Request) {
	c, err := a.constraintsFor(request)
	topology, partner := a.topologyFor(request.PLSPID, c), slices.Index(a.requests, request.Partner)
	switch {
	case err != nil:
		a.reply(request, nil, err, 0)
	case partner >= 0:
		its, err := a.constraintsFor(request.Partner)
		pair := topology.ComputePair([2]decision.Member{{Constraints: c}, {Constraints: its, Fixed: err != nil}})
		a.requests = slices.Delete(a.requests, partner, partner+1)
		a.reply(request, pair.Paths[0], pair.Errors[0], pair.Met)
		a.reply(request.Partner, pair.Paths[1], cmp.Or(err, pair.Errors[1]), pair.Met)
	case c.Disjoint != nil: // the LSP that the group has moves, if it must, once the new one is reported
		other, exists := a.c.groups.Partner(c.Disjoint, a.id.claim.router, request.PLSPID)
		if !exists {
			other = decision.Member{Constraints: c, Fixed: true}
		}
		pair := topology.ComputePair([2]decision.Member{other, {Constraints: c}})
		a.reply(request, pair.Paths[1], pair.Errors[1], pair.Met)
	case request.Anonymous:
		path, err := a.pathForAnonymous(request, c)
		a.reply(request, path, err, 0)
	default:
		path, err := topology.Compute(c)
		a.reply(request, path, err, 0)
	}
}

var errDryRun = errors.New("this is a dry run")

func (a *agent) reply(request *headend.Request, path *pathcomp.Path, err error, met pathcomp.Diversity) {
	if a.releaseTicket(); err == nil && a.c.config.DryRun {
		err = fmt.Errorf("%w: %w, and the path is %v", headend.ErrUnavailable, errDryRun, path.SIDs())
	}
	if err != nil {
		a.peer.ReplyNoPath(request, err)
		a.c.config.Observer.Sent(NoPathReply)
		a.log.Info("sent NO-PATH", "router", a.id.name(), "to", request.Destination, "cause", err)
		return
	}
	list := a.peer.Abilities.ListOf(path, policy.PackingOfPeer)
	list.Met = met
	c, _ := a.constraintsFor(request)
	a.peer.Reply(request, list, func(metric pathcomp.Metric) (uint64, bool) { return a.view.topology.CostIn(metric, c.Request, path) })
	a.c.config.Observer.Sent(Reply)
	a.log.Info("sent PCRep", "router", a.id.name(), "to", request.Destination, "sids", fmt.Sprint(path.SIDs()), "msd", msdText(path.MSD, c.Request.Depth))
}

// msdText says why a limit is lower than its source has it.
func msdText(msd pathcomp.MSD, depth pathcomp.Depth) string {
	if depth.Reserve == 0 || msd.Source == pathcomp.NoLimit || msd.Source > pathcomp.FromConfig {
		return msd.String()
	}
	return fmt.Sprintf("%s, after %d in reserve", msd, depth.Reserve)
}

func (a *agent) constraintsFor(request *headend.Request) (lsp.Constraints, error) {
	c := request.Constraints
	switch {
	case request.RSVP:
		return c, errors.New("RSVP-TE paths are not computed")
	case request.Destination.Is6() && a.peer.Abilities.IPv4Only:
		return c, a.view.headend.Takes(c.Request.Dataplane, true)
	}
	c.Request.Headend, c.Request.Endpoint = ted.AddressRef(request.Source), ted.AddressRef(request.Destination)
	// The Open's MSD says nothing about a path that starts at another router.
	if source := a.view.topology.Find(c.Request.Headend); source == nil || source == a.id.router || a.id.router == nil {
		c.Request = a.peer.Abilities.Complete(c.Request, policy.PackingOfPeer)
		if a.id.router != nil && (request.Source.IsUnspecified() || request.Source == a.id.address) {
			c.Request.Headend = a.view.headend.Ref
		}
	}
	return c, nil
}

// pathForAnonymous is for a request that may stand for an initiated LSP. The router names that only in the report that follows the answer, which is awaited.
func (a *agent) pathForAnonymous(request *headend.Request, bare lsp.Constraints) (*pathcomp.Path, error) {
	const reportWait = 5 * time.Second
	v, topology := &a.view, a.topologyFor(0, bare)
	var inputs []decision.Input
	for _, e := range a.entries.all() {
		if held := e.Record(); held == nil && !e.memory.WasSeen() || held != nil && (!held.HasList() || e.IsWithdrawing()) {
			inputs = append(inputs, a.inputFor(e, false))
			inputs[len(inputs)-1].Topology = topology
		}
	}
	path, mayBeInitiated, err := topology.ComputeForAnonymous(bare, inputs)
	if request.Anonymous = mayBeInitiated; mayBeInitiated && err == nil {
		a.peer.Expect(reportWait)
		v.headend.CompleteAt = a.peer.CompleteAt
	}
	return path, err
}
