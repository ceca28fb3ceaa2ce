package controller

import (
	"sync/atomic"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/decision"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/disjoint"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/intent"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/queue"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
)

// decideNext takes several entries if cores are idle, as when a head-end's own link fails.
func (a *agent) decideNext() {
	const decisionsEach = 4
	cores := a.c.queue.Cores(a.ticket)
	most := 1 + (cores-1)*2*decisionsEach
	if a.ticket.Class == queue.Check { // one is too little for a ticket
		most = cores * decisionsEach
	}
	class, batch := a.backlog.Pop(min(most, a.protocol.room()))
	var due []*entry
	var inputs []decision.Input
	for _, e := range batch {
		if a.entries.has(e) && e.Phase().IsStable() {
			due, inputs = append(due, e), append(inputs, a.inputFor(e, class >= queue.Improve))
			a.prepareBooking(e, &inputs[len(inputs)-1])
		} else if a.entries.has(e) {
			e.wakeAt(e.Due())
			a.post(e)
		}
	}
	decisions := decideAll(inputs, cores)
	for i, e := range due {
		a.consultGroup(e, inputs[i], &decisions[i])
	}
	a.releaseTicket()
	for i, e := range due {
		a.act(e, &inputs[i], &decisions[i], class)
	}
}

// decideAll panics in its caller, which ends one session alone.
func decideAll(inputs []decision.Input, cores int) []decision.Decision {
	decisions := make([]decision.Decision, len(inputs))
	var next atomic.Int64
	work := func() {
		for i := next.Add(1) - 1; int(i) < len(inputs); i = next.Add(1) - 1 {
			decisions[i] = decision.Decide(inputs[i])
		}
	}
	helpers := max(0, min(cores, len(inputs))-1)
	ended := make(chan any, helpers)
	for range helpers {
		go func() {
			defer func() { ended <- recover() }()
			work()
		}()
	}
	work()
	for range helpers {
		if cause := <-ended; cause != nil {
			panic(cause)
		}
	}
	return decisions
}

func (a *agent) inputFor(e *entry, reoptimise bool) decision.Input {
	v := &a.view
	in := decision.Input{
		Topology: v.topology, Rules: decision.Rules{MinGain: v.settings.MinGain, HoldDown: v.settings.HoldDown}, Now: time.Now(), Headend: &v.headend,
		Name: e.Name, LSP: e.Record(), MayAppear: e.MayAppear(), Memory: e.memory, Reoptimise: reoptimise,
	}
	if a.named(e.Name) != e { // a second LSP of the name
		return in
	}
	for _, r := range v.Removals[e.Name] {
		p := intent.PolicyOf(r)
		removal := decision.Removal{Candidate: a.candidate(p), Siblings: a.siblingsOf(p)}
		removal.Successor = a.successorOf(e, p)
		in.Wanted.Removals = append(in.Wanted.Removals, removal)
	}
	if p := v.Policies[e.Name]; p != nil {
		in.Wanted.Policy, in.Wanted.Siblings = a.candidate(p), a.siblingsOf(p)
		in.Wanted.Blocker = e.Blocker(in.Wanted.Policy)
		a.mirrorLeader(e, in.Wanted.Policy)
	} else if p := a.c.intents.Policy(e.Name); p != nil && a.c.intents.Find(v.topology.Snapshot, p.Headend) == nil {
		in.Wanted.Namesake = p.Headend
	}
	return in
}

func (a *agent) candidate(p *policy.Policy) *lsp.Candidate {
	return a.c.intents.Candidate(a.view.topology.Snapshot, a.view.settings.Groups, p)
}

func (a *agent) siblingsOf(p *policy.Policy) (siblings []decision.Sibling) {
	if a.view.members == nil {
		return nil
	}
	for _, m := range a.view.members[a.view.identify(p)] {
		var s decision.Sibling
		if m.policy != nil {
			s.Policy = a.candidate(m.policy)
		}
		if e := a.named(m.name); e != nil {
			s.LSP, s.State = e.Record(), e.state
		}
		siblings = append(siblings, s)
	}
	return siblings
}

// mirrorLeader has a member of a disjoint group copy the leader's list. A router may take each of
// the two from another instance, and they would not be apart if each instance planned its own pair.
func (a *agent) mirrorLeader(e *entry, c *lsp.Candidate) {
	if !a.view.hasLeader || c.Asked.Disjoint == nil {
		a.c.groups.Leave(&e.leader, false)
		return
	}
	c.Mirror = new(lsp.Mirror)
	c.Mirror.Route, c.Mirror.IsKnown = a.c.groups.Watch(&e.leader, c.Asked.Disjoint.Group, c.Name)
	c.Policy, c.Asked.Disjoint = new(*c.Policy), nil
	c.Disjoint = policy.Disjoint{}
}

// consultGroup makes the decision for a member of a disjoint group again, with that group.
func (a *agent) consultGroup(e *entry, in decision.Input, d *decision.Decision) {
	if d.Member == nil {
		a.c.groups.Leave(&e.place, false)
		return
	}
	me, key := *d.Member, disjoint.Key{Name: d.Member.Name}
	if !me.OfPolicy {
		key.Router, key.PLSPID = a.id.claim.router, e.Number()
	}
	presumed := a.presumedPartner(me)
	a.c.groups.Join(&e.place, key, me, in.Topology.Snapshot, func(group *decision.Group) decision.Grouping {
		if in.Group, group.Presumed = group, presumed; e.booking.isReplanned {
			group.Plan = nil
		}
		*d = decision.Decide(in)
		return d.Grouping
	})
}

// presumedPartner is the other policy of a member's group, or nil.
func (a *agent) presumedPartner(me decision.Member) *decision.Member {
	for _, p := range a.c.intents.InGroup(me.Disjoint.Group.Name) {
		if p.Name == me.Name {
			continue
		}
		if request, err := a.c.Complete(a.view.topology.Snapshot, p); err == nil {
			return &decision.Member{Name: p.Name, Constraints: lsp.ConstraintsOf(p, request)}
		}
	}
	return nil
}
