package decision

import (
	"cmp"
	"errors"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/drain"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

// Member is what the other path of a disjoint group may know of one.
type Member struct {
	Name     string
	OfPolicy bool
	lsp.Constraints
	// Fixed says that the PCE cannot move it.
	Fixed bool
	// Planned is what it is to have, and nil for what it has.
	Installed, Planned []pathcomp.Hop
}

// Group is a disjoint group, as one member finds it.
type Group struct {
	// Err is why the LSP cannot be in it.
	Err error
	// Members are one or two, in the same order for both. Self is the LSP's place among them.
	Members []Member
	Self    int
	// Presumed stands in for a policy that no session has yet taken up, so that there is room for it.
	Presumed *Member
	// Plan is nil, or the final result for this topology and these members. MovedAt is when a plan last moved a path.
	Plan    *pathcomp.Pair
	MovedAt time.Time
}

// Grouping is the part of a decision that concerns a disjoint group.
type Grouping struct {
	// Member is nil outside a group.
	Member *Member
	// Plan is nil, or is to be the group's. Moves says that it is not the pair that the members have or are getting.
	Plan  *pathcomp.Pair
	Moves bool
	// Separation is nil outside a group. Refusal is why the LSP cannot be in it.
	Separation *Separation
	Refusal    error
}

// Separation is how far an installed list is apart from the other of its disjoint group.
type Separation struct {
	Asked, Met pathcomp.Diversity
	Shared     []string
	// Partner is empty while the group has no other path.
	Partner string
}

// partnerWait is how long a session's lone paths stay as they are, since the router of the other may be about to dial.
const partnerWait = 2 * time.Minute

func (d *decider) join(g goal) {
	d.out.Member = &Member{Name: g.name, OfPolicy: d.Wanted.Policy != nil, Constraints: g.Constraints}
	if d.LSP != nil {
		d.out.Member.Installed = d.LSP.Route
	}
	if d.Group == nil {
		return
	}
	if d.out.Refusal = d.Group.Err; d.Group.Err != nil {
		return
	}
	d.out.Separation = &Separation{Asked: g.Disjoint.Diversity}
	for i, other := range d.Group.Members {
		if i != d.Group.Self {
			paths := [2]*pathcomp.Path{d.Topology.pathOf(*d.out.Member, d.out.Member.Installed), d.Topology.pathOf(other, other.Installed)}
			pair := pathcomp.NewPair(d.Topology.Snapshot, paths, g.Disjoint.Diversity)
			d.out.Separation = &Separation{Asked: g.Disjoint.Diversity, Met: pair.Met, Shared: pair.Shared, Partner: other.Name}
		}
	}
}

// joinAsFixed lets the other path keep apart from one that is not steered.
func (d *decider) joinAsFixed() {
	if d.LSP == nil || d.router == nil || d.LSP.RSVP {
		return
	}
	g := goal{name: d.Name, Constraints: lsp.Constraints{Disjoint: d.LSP.Disjoint}}
	algorithm := d.LSP.Request.Algorithm
	if d.Wanted.Policy != nil {
		p := cmp.Or(d.Memory.Choice.Carried, d.Wanted.Policy.Policy)
		g.name, g.Disjoint, algorithm = p.Name, lsp.DisjointOf(p), p.Algorithm
	}
	if g.Disjoint != nil {
		g.Request = d.Headend.BareRequest(d.LSP)
		g.Request.Algorithm = algorithm
		d.join(g)
		d.out.Member.Fixed = true
	}
}

// steerApart is steer for one of two disjoint paths. It returns false if the path has no other to keep apart from.
func (d *decider) steerApart(g goal, cause string) bool {
	d.join(g)
	if d.Group.Err != nil {
		d.hold(lsp.Failed, d.Group.Err.Error())
		return true
	}
	path, isAlone, err := d.plan(&g)
	switch installed := d.out.Path; {
	case isAlone:
		return false
	case path == nil && err == nil:
		d.hold(lsp.Waiting, "its disjoint group has no segment list for it")
	case err != nil:
		if why, _ := errors.AsType[*pathcomp.NoPathError](err); why != nil && why.Reason == pathcomp.NotDisjoint && d.Memory.movedAt.IsZero() {
			d.out.Refusal = why
		}
		d.out.Path = nil
		d.move(g, nil, err, cause)
	case installed != nil && d.Headend.ListOf(path, g.packing).IsReportedAs(d.LSP.Route):
		d.move(g, installed, nil, cause)
		d.out.Reoptimise = !d.Reoptimise
	default:
		leaving := d.leaving(installed, path)
		d.out.Path, d.out.LeavesDrain = nil, leaving != ""
		d.move(g, path, nil, cmp.Or(cause, leaving, "its disjoint group has a better pair of paths"))
	}
	return true
}

// plan returns the LSP's part of the pair, and sets how far that will be apart.
func (d *decider) plan(g *goal) (_ *pathcomp.Path, isAlone bool, _ error) {
	members, self, plan := d.Group.Members, d.Group.Self, d.Group.Plan
	if len(members) == 1 {
		isAwaited, until := d.Group.Presumed != nil || g.candidate == nil, d.Headend.Since.Add(partnerWait)
		if isAwaited && d.out.Path != nil && !d.Memory.isAskedAnew() && d.Now.Before(until) {
			d.out.Revisit = until
			return d.out.Path, false, nil
		}
		if d.Group.Presumed == nil {
			return nil, true, nil
		}
		members, plan = []Member{members[0], *d.Group.Presumed}, nil
	}
	if plan == nil || d.Memory.isRedrained || d.mayLeaveDrain(plan.Paths[self]) { // it may be from before the drains changed
		plan = d.replan([2]Member(members))
	}
	g.met = plan.Met
	return plan.Paths[self], false, plan.Errors[self]
}

// replan keeps the pair that the members have or are getting, unless it is broken or there is a better one.
func (d *decider) replan(members [2]Member) *pathcomp.Pair {
	var paths [2]*pathcomp.Path
	for i, m := range members {
		if m.Planned != nil {
			m.Installed = m.Planned
		}
		paths[i] = d.Topology.pathOf(m, m.Installed)
	}
	asked := members[0].Disjoint.Diversity
	current := pathcomp.NewPair(d.Topology.Snapshot, paths, asked)
	if current.Met == asked && !d.Reoptimise && !d.Memory.isRedrained && !d.mayLeaveDrain(paths[d.Group.Self]) {
		return current
	}
	found := d.Topology.pairAround(members, paths)
	best, revisit := found.Best, d.out.Revisit
	byLength := members[0].Request.FewestSIDs || members[1].Request.FewestSIDs
	isUrgent := mustGiveWay(current, best, members) || best.IsSaferThan(current)
	switch {
	case isUrgent:
	case d.leavesDrain(best, current):
		best = keeping(current, best)
	case d.leavesDrain(current, best) && hasEachPathOf(best, current):
	case !best.IsBetterThan(current) || !d.Memory.isAskedAnew() && !d.isWorthMoving(costOf(current), costOf(best), byLength, d.Group.MovedAt):
		best = keeping(current, best)
	}
	d.Memory.Drains = drain.Standing{Stuck: d.drained.Crossed(best.Paths[d.Group.Self]), Heeded: found.Heeded}
	if d.out.Revisit.Equal(revisit) { // else the hold-down has put off the final result
		d.out.Plan, d.out.Moves = best, best.Paths != current.Paths
	}
	return best
}

// pathOf is nil for hops that are not valid for a member.
func (t Topology) pathOf(m Member, hops []pathcomp.Hop) *pathcomp.Path {
	path, _ := t.check(m.Constraints, hops)
	return path
}

// ComputePair keeps a fixed member on its installed list, and the others off what is drained as far as they can be.
func (t Topology) ComputePair(members [2]Member) *pathcomp.Pair {
	return t.pairAround(members, [2]*pathcomp.Path{t.pathOf(members[0], members[0].Installed), t.pathOf(members[1], members[1].Installed)}).Best
}

// pairAround lets a group that is not strict share more for the sake of a drain, as it would when the element goes down.
func (t Topology) pairAround(members [2]Member, paths [2]*pathcomp.Path) drain.Result {
	return t.Drains.In(t.Snapshot).Around(drain.Search{Held: paths, Strict: members[0].Disjoint.Strict, Compute: func(avoid [2]pathcomp.Avoid) *pathcomp.Pair {
		bound := members
		for i := range bound {
			if !bound[i].Fixed {
				bound[i].Constraints = avoiding(bound[i].Constraints, avoid[i])
			}
		}
		return t.computePair(bound, paths)
	}})
}

func (t Topology) computePair(members [2]Member, paths [2]*pathcomp.Path) *pathcomp.Pair {
	request := pathcomp.PairRequest{Diversity: members[0].Disjoint.Diversity, Strict: members[0].Disjoint.Strict}
	for i, m := range members {
		if m.Fixed && paths[i] == nil {
			alone := new(pathcomp.Pair)
			alone.Paths[1-i], alone.Errors[1-i] = t.computePlainly(members[1-i].Constraints)
			return alone
		}
		request.Members[i] = pathcomp.Member{Request: m.Request, Shortest: m.Disjoint.Shortest}
		if m.Fixed {
			request.Members[i].Fixed = paths[i]
		}
	}
	pair := t.Planner.ComputePair(t.Snapshot, request)
	if pair.Met == request.Diversity || members[0].Musts == nil && members[1].Musts == nil {
		return pair
	}
	for i, m := range members {
		request.Members[i].Request = m.Mandatory()
	}
	if plain := t.Planner.ComputePair(t.Snapshot, request); plain.IsSaferThan(pair) {
		return plain
	}
	return pair
}

// mustGiveWay reports whether the current pair breaks a rule that the best keeps.
func mustGiveWay(current, best *pathcomp.Pair, members [2]Member) bool {
	for i, m := range members {
		held, found := current.Paths[i], best.Paths[i]
		if m.Disjoint.Shortest && found != nil && (held == nil || found.Cost < held.Cost) {
			return true
		}
		if m.Disjoint.Strict && found == nil && held != nil && current.Paths[1-i] != nil && current.Met != m.Disjoint.Diversity {
			return true
		}
	}
	return false
}

func hasEachPathOf(pair, other *pathcomp.Pair) bool {
	return (pair.Paths[0] != nil || other.Paths[0] == nil) && (pair.Paths[1] != nil || other.Paths[1] == nil)
}

// keeping returns the current pair, with the best's reason for any path that it lacks.
func keeping(current, best *pathcomp.Pair) *pathcomp.Pair {
	kept := *current
	for i, path := range kept.Paths {
		if path == nil {
			kept.Errors[i] = cmp.Or(best.Errors[i], best.Errors[1-i])
		}
	}
	return &kept
}

func costOf(pair *pathcomp.Pair) (sum uint64) {
	for _, path := range pair.Paths {
		if path != nil {
			sum += path.Cost
		}
	}
	return sum
}
