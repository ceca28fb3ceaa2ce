package advertiser

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/srpolicy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

// LSP is a route, or a name under which a head-end is to have one.
type LSP struct {
	Name string
	of   *Headend
	// path is nil while the LSP is absent. route is nil too while an unclaimed one is withdrawn.
	nlri  srpolicy.NLRI
	path  *srpolicy.CandidatePath
	route *route
	// isUnclaimed says that the route is from an earlier run, and of no known policy.
	isUnclaimed bool
	pending     *lsp.Outcome
	failure     error
	retryAt     time.Time
	// record is that of the last changes. isOutdated says that more than its state differs by now.
	record              *lsp.Record
	hasNews, isOutdated bool
}

// Number is the distinguisher, or 0 while there is no record.
func (l *LSP) Number() uint32 {
	if l.record == nil {
		return 0
	}
	return l.nlri.Distinguisher
}

// Record is nil while there is no route.
func (l *LSP) Record() *lsp.Record { return l.record }

// Phase is stable but for a moment, unless a removal waits for the speaker.
func (l *LSP) Phase() lsp.Phase {
	switch {
	case l.pending == nil && l.record == nil:
		return lsp.Absent
	case l.pending == nil:
		return lsp.Reported
	case l.record == nil:
		return lsp.Initiating
	case l.pending.Action == lsp.Remove:
		return lsp.Removing
	}
	return lsp.Updating
}

// Backoff returns why an operation that has just failed must wait, and until when. The reason is empty if it need not.
func (l *LSP) Backoff(o lsp.Operation) (reason string, until time.Time) {
	if l.failure == nil || o.Action != lsp.Install || !time.Now().Before(l.retryAt) {
		return "", time.Time{}
	}
	return l.failure.Error(), l.retryAt
}

// ForgetFailure ends the wait, since what is asked of the LSP has changed.
func (l *LSP) ForgetFailure() { l.failure = nil }

// take takes nil for a route that is withdrawn.
func (l *LSP) take(r *route, path *srpolicy.CandidatePath) {
	if l.route, l.path, l.isOutdated = r, path, true; r != nil {
		r.holder, l.nlri = l, r.NLRI
	}
	l.of.hear(l)
}

func (l *LSP) inherit(unclaimed *LSP) {
	if unclaimed.route != nil {
		l.take(unclaimed.route, unclaimed.path)
		l.reform()
	}
	unclaimed.take(nil, nil)
}

// reform leaves a route of an unknown policy as it is.
func (l *LSP) reform() {
	if l.route == nil || l.route.isWithdrawn || l.isUnclaimed || l.of.table.config.ReadOnly {
		return
	}
	if fresh := l.routeOf(l.path); !fresh.HasPathOf(&l.route.Route) || fresh.MED != l.route.MED {
		l.of.table.put(fresh, l)
		l.of.hear(l)
	}
}

// routeOf adds the head-end's sub-TLVs to a path.
func (l *LSP) routeOf(path *srpolicy.CandidatePath) srpolicy.Route {
	form := &l.of.form
	if path.Options = (srpolicy.Options{Priority: form.Priority, ExplicitNull: form.ExplicitNull}); form.Names && !l.isUnclaimed {
		path.PolicyName, path.Name = l.Name, l.Name
	}
	med := form.DefaultMED
	if l.route != nil && med != 0 {
		med = l.route.MED
	}
	return srpolicy.Route{NLRI: l.nlri, Target: form.Target, MED: cmp.Or(form.MED, med), Tunnel: path.Tunnel()}
}

var errNoDistinguisher = errors.New("every distinguisher derived from its name is in use for this colour and endpoint: give the policy another name")

func (l *LSP) announce(o lsp.Operation) error {
	const retryWait = time.Minute
	if c := o.Candidate; l.path == nil {
		nlri, isFree := l.of.table.vacancy(l.Name, c.Color, c.Destination)
		if !isFree {
			l.failure, l.retryAt = errNoDistinguisher, time.Now().Add(retryWait)
			return l.failure
		}
		l.nlri = nlri
	}
	path := new(srpolicy.CandidatePath)
	if c := o.Candidate; c != nil {
		sid, asks := c.Binding.SID()
		path.Preference, path.Binding = c.Preference, bgpls.Optional[srpolicy.Segment]{Value: srpolicy.Segment{SID: sid}, Present: asks}
	} else {
		*path = *l.path
	}
	path.Lists = []srpolicy.SegmentList{{Weight: 1, Segments: segmentsOf(o.List)}}
	l.take(l.of.table.put(l.routeOf(path), l), path)
	return nil
}

// segmentsOf gives the structures only to a head-end that is to pack the SIDs.
func segmentsOf(list lsp.List) []srpolicy.Segment {
	var segments []srpolicy.Segment
	for i, sid := range list.Wire() {
		s := srpolicy.Segment{SID: sid}
		if list.HasStructures() {
			s.Behavior, s.Structure = list.Segments[i].Behavior, list.Segments[i].Structure
		}
		segments = append(segments, s)
	}
	return segments
}

// withdraw keeps the NLRI of an unclaimed route, which may be put back.
func (l *LSP) withdraw(awaitsSpeaker bool) {
	if l.route == nil {
		return
	}
	l.of.table.withdraw(l.route)
	switch {
	case awaitsSpeaker:
	case l.isUnclaimed:
		l.of.table.release(l.route)
		l.take(nil, l.path)
	default:
		l.of.table.release(l.route)
		l.take(nil, nil)
	}
}

func (l *LSP) update() Change {
	if r := l.route; r != nil && r.isWithdrawn && r.written != 0 {
		l.route, l.path, l.isOutdated = nil, nil, true
	}
	change := Change{LSP: l}
	if l.pending != nil && (l.route == nil || !l.route.isWithdrawn) {
		change.Outcome, l.pending = *l.pending, nil
	}
	change.IsOfState = !l.isOutdated && change.Outcome.Action == lsp.Keep
	l.record, l.isOutdated = l.describe(), false
	return change
}

func (l *LSP) describe() *lsp.Record {
	if l.path == nil {
		return nil
	}
	r := &lsp.Record{
		Endpoint: l.nlri.Endpoint, Color: bgpls.Some(l.nlri.Color), Preference: bgpls.Some(l.path.Preference), Origin: lsp.Initiated, Delegated: true, State: lsp.Down,
	}
	r.Reported = lsp.CandidatePath{Color: r.Color, Preference: r.Preference, ID: fmt.Sprintf("origin %d, discriminator %d", srpolicy.OriginBGP, l.nlri.Distinguisher)}
	if binding := l.path.Binding; binding.Present {
		r.Bindings = []pathcomp.SID{binding.Value.SID}
		_ = r.Asked.UnmarshalText([]byte(binding.Value.SID.String())) // a policy gave it
	}
	var sids []pathcomp.SID
	for _, s := range l.path.Lists[0].Segments {
		sids = append(sids, s.SID)
	}
	if _, isLabel := sids[0].Label(); !isLabel {
		r.Request.Dataplane = pathcomp.SRv6
	}
	if t := l.of.table; l.route != nil {
		for _, sid := range sids {
			r.Route = append(r.Route, pathcomp.Hop{SID: bgpls.Some(sid)})
		}
		r.State, r.Note = t.stateOf(l.route, t.reports.on(l.nlri, l.of.form.Addresses, sids))
	}
	return r
}
