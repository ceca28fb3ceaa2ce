package controller

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/headend"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/pcep"
)

// Separation is how far an installed list is apart from the other of its disjoint group.
type Separation struct {
	Asked, Met pathcomp.Diversity
	Shared     []string
	// Partner is empty while the group has no other path.
	Partner string
}

var errSeatedElsewhere = errors.New("another session of its router steers it")

func (k seatKey) compare(o seatKey) int {
	return cmp.Or(cmp.Compare(k.name, o.name), cmp.Compare(k.router, o.router), cmp.Compare(k.lsp, o.lsp))
}

// partnerWait is how long a session's lone paths stay as they are, since the router of the other may be about to dial.
const partnerWait = 2 * time.Minute

// steerApart is steer for one of two disjoint paths. t.path is the installed list, if that is valid.
// It returns false if the path has no other to keep apart from.
func (a *agent) steerApart(t *tunnel, g goal, improve bool, cause string) (steered bool) {
	key := seatKey{name: t.name, router: a.router.Key}
	if g.placement.Policy != nil {
		key = seatKey{name: cmp.Or(t.choice.carried, g.placement.Policy).Name}
	} else {
		key.lsp = t.lsp.ID
	}
	if err := a.sit(t, key, g.Constraints, false); err != nil {
		a.refuseGroup(t, err)
		t.note(Failed, err.Error())
		return true
	}
	outcome := a.plan(t, improve)
	t.separation, g.met = &outcome.Separation, outcome.plannedMet
	if outcome.waits {
		a.waiting[t] = struct{}{}
	}
	switch target := a.status.listOf(outcome.path, g.packing); {
	case outcome.alone:
		return false
	case outcome.path == nil && outcome.err == nil:
		t.note(Waiting, errSeatedElsewhere.Error())
	case outcome.err != nil:
		if why, _ := errors.AsType[*pathcomp.NoPathError](outcome.err); why != nil && why.Reason == pathcomp.NotDisjoint && t.movedAt.IsZero() {
			a.refuseGroup(t, errors.Join(why, pcep.ErrCannotJoin)) // RFC 8800 §5.6
		}
		t.path = nil
		a.move(t, g, nil, outcome.err, cause)
	case t.path != nil && target.IsReportedAs(t.lsp.Route):
		if a.move(t, g, t.path, nil, cause); !improve && t.order == nil {
			a.improvements.push(t)
		}
	default:
		if t.path != nil {
			cause = "its disjoint group has a better pair of lists"
		}
		t.path = nil
		a.move(t, g, outcome.path, nil, cause)
	}
	return true
}

// refuseGroup tells a router once of what is wrong with its own LSP's group.
func (a *agent) refuseGroup(t *tunnel, cause error) {
	if code, ok := errors.AsType[pcep.ErrorCode](cause); ok && code != t.refused && a.policyOf(t) == nil {
		t.refused = code
		a.endTurn()
		a.peer.RefuseGroup(cause)
	}
}

// keepSeat lets the other path keep apart from one that was not steered.
func (a *agent) keepSeat(t *tunnel) {
	if t.lsp == nil || a.router == nil || t.lsp.RSVP {
		a.unseat(t, false)
		return
	}
	key, c := seatKey{name: t.name, router: a.router.Key, lsp: t.lsp.ID}, headend.Constraints{Disjoint: t.lsp.Disjoint, Request: a.bareRequest(t)}
	if intent := a.policyOf(t); intent != nil {
		intent = cmp.Or(t.choice.carried, intent)
		key, c.Disjoint, c.Request.Algorithm = seatKey{name: intent.Name}, disjointOf(intent), intent.Algorithm
	}
	if c.Disjoint == nil {
		a.unseat(t, false)
	} else if err := a.sit(t, key, c, true); err != nil {
		a.refuseGroup(t, err)
	} else {
		t.seat.group.mu.Lock()
		defer t.seat.group.mu.Unlock()
		t.separation = new(a.separationOf(t.seat))
	}
}

// A placing is what a plan means for one seat.
type placing struct {
	path       *pathcomp.Path
	err        error
	plannedMet pathcomp.Diversity
	Separation
	// waits says that something better was put off.
	alone, waits bool
}

func (a *agent) plan(t *tunnel, improve bool) placing {
	me, g := t.seat, t.seat.group
	g.mu.Lock()
	defer g.mu.Unlock()
	out, seats := placing{Separation: a.separationOf(me)}, g.seats
	if !slices.Contains(seats, me) {
		out.path, out.waits = t.path, true
		return out
	}
	if len(seats) == 1 {
		presumed := a.presumedPartner(me)
		isAwaited := presumed != nil || me.key.router != ""
		if out.waits = isAwaited && t.path != nil && !t.edited && time.Since(a.status.Since) < partnerWait; out.waits {
			out.path = t.path
			return out
		}
		if presumed == nil {
			me.planned, out.alone = nil, true
			return out
		}
		seats, g.plan = []*seat{me, presumed}, nil
	}
	plan := g.plan
	if plan == nil || g.plannedOn != a.snapshot {
		plan, out.waits = a.replan(g, [2]*seat(seats), improve, t.edited)
	}
	i := slices.Index(seats, me)
	out.path, out.err, out.plannedMet = plan.Paths[i], plan.Errors[i], plan.Met
	return out
}

// presumedPartner stands in for a policy that no session has yet taken up, so that there is room for it.
func (a *agent) presumedPartner(me *seat) *seat {
	for _, p := range a.controller.intents.inGroup(me.group.id.Name) {
		if request, err := a.controller.Complete(a.snapshot, p); p.Name != me.key.name && err == nil {
			return &seat{key: seatKey{name: p.Name}, Constraints: headend.Constraints{Request: request, Disjoint: disjointOf(p)}}
		}
	}
	return nil
}

// pathOf is nil for hops that are not valid for a seat.
func (a *agent) pathOf(s *seat, hops []pathcomp.Hop) *pathcomp.Path {
	path, _ := a.check(s.Constraints, hops)
	return path
}

func (a *agent) separationOf(me *seat) Separation {
	out := Separation{Asked: me.Disjoint.Diversity}
	for _, other := range me.group.seats {
		if other != me {
			pair := pathcomp.NewPair(a.snapshot, [2]*pathcomp.Path{a.pathOf(me, me.installed), a.pathOf(other, other.installed)}, out.Asked)
			out.Met, out.Shared, out.Partner = pair.Met, pair.Shared, other.key.name
		}
	}
	return out
}

// replan keeps the pair that the seats have or are getting, unless it is broken or there is a better one.
func (a *agent) replan(g *pairing, seats [2]*seat, improve, edited bool) (_ *pathcomp.Pair, waits bool) {
	asked := seats[0].Disjoint
	var paths [2]*pathcomp.Path
	for i, s := range seats {
		if paths[i] = a.pathOf(s, s.installed); s.planned != nil && !s.isRemote {
			paths[i] = a.pathOf(s, s.planned)
		}
	}
	current := pathcomp.NewPair(a.snapshot, paths, asked.Diversity)
	if current.Met == asked.Diversity && !improve {
		return current, false
	}
	best := a.computePair(seats, paths)
	config := a.rules
	switch {
	case mustGiveWay(current, best, seats) || best.IsSaferThan(current):
	case !best.IsBetterThan(current) || !edited && !isGain(costOf(current), costOf(best), config.MinGain) && !seats[0].Request.FewestSIDs && !seats[1].Request.FewestSIDs:
		best = keeping(current, best)
	case !edited && time.Since(g.movedAt) < config.HoldDown:
		return keeping(current, best), true
	}
	g.plan, g.plannedOn = best, a.snapshot
	for i, s := range seats {
		planned := []pathcomp.Hop{}
		if best.Paths[i] != nil {
			planned = best.Paths[i].Hops()
		}
		if !slices.Equal(planned, s.planned) || s.planned == nil {
			if s.planned = planned; best.Paths[i] != current.Paths[i] {
				g.movedAt = time.Now()
			}
			g.stirOthers(seats[1-i])
		}
	}
	return best, false
}

// computePair takes the paths that the seats have, for those that are fixed.
func (a *agent) computePair(seats [2]*seat, paths [2]*pathcomp.Path) *pathcomp.Pair {
	request := pathcomp.PairRequest{Diversity: seats[0].Disjoint.Diversity, Strict: seats[0].Disjoint.Strict}
	for i, s := range seats {
		request.Members[i] = pathcomp.Member{Request: s.Request, Shortest: s.Disjoint.Shortest}
		if s.fixed && paths[i] == nil {
			alone := new(pathcomp.Pair)
			alone.Paths[1-i], alone.Errors[1-i] = a.compute(seats[1-i].Constraints)
			return alone
		} else if s.fixed {
			request.Members[i].Fixed = paths[i]
		}
	}
	defer a.controller.timeSearch(time.Now())
	pair := a.controller.planner.ComputePair(a.snapshot, request)
	if pair.Met == request.Diversity || seats[0].Musts == nil && seats[1].Musts == nil {
		return pair
	}
	for i, s := range seats {
		request.Members[i].Request = withoutWishes(s.Constraints)
	}
	if plain := a.controller.planner.ComputePair(a.snapshot, request); plain.IsSaferThan(pair) {
		return plain
	}
	return pair
}

// mustGiveWay reports whether the current pair breaks a rule that the best keeps.
func mustGiveWay(current, best *pathcomp.Pair, seats [2]*seat) bool {
	for i, s := range seats {
		held, found := current.Paths[i], best.Paths[i]
		if s.Disjoint.Shortest && found != nil && (held == nil || found.Cost < held.Cost) {
			return true
		}
		if s.Disjoint.Strict && found == nil && held != nil && current.Paths[1-i] != nil && current.Met != s.Disjoint.Diversity {
			return true
		}
	}
	return false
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
