package headend

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/base/printable"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/pcep"
)

// A report is what a router says of one instance of an LSP, with what it may leave out filled in from the last.
type report struct {
	lsp.Record
	srpID, id uint32
	instance  uint16
	// name is printable.
	name   string
	sender netip.Addr
	// removed is the R flag, and ofAll says that it is for every instance (RFC 8231 §7.3.1).
	removed, ofAll bool
	// isOurs says that the LSP was initiated in this session, with the record's colour and endpoint.
	isOurs    bool
	errorCode uint32
	// association is that of its SR Policy, or nil.
	association *pcep.Association
	group       membership
	// lasting are the bindings that stay until they are reported as removed (RFC 9604 §5).
	lasting []pathcomp.SID
	// toldMetric is that of a definition, which the router echoes in place of its own. A fallback needs that.
	toldMetric, ownMetric pathcomp.Metric
	setupType             pcep.SetupType
	adminUp               bool
	ero                   *pcep.ERO
	attributes            pcep.Objects
}

// The errors of RFC 8231 §8.5 that only this package needs.
const errUnknownPLSPID, errSynchronisation pcep.ErrorCode = 19<<8 | 3, 20<<8 | 1

func (p *Peer) receiveReport(entry pcep.Objects) error {
	object := pcep.First[*pcep.LSP](entry)
	var fault error
	if invalid := pcep.First[*pcep.Invalid](entry); invalid != nil {
		fault = invalid.Err
	}
	switch {
	case !p.Stateful:
		return pcep.ErrNotStateful
	case object == nil:
		return p.nameless(cmp.Or[error](fault, pcep.ErrMissingLSP))
	case object.ID == 0:
		if !object.Sync {
			p.endSynchronisation()
		}
		return fault
	}
	r := p.newReport(object, entry)
	if fault == nil {
		fault = p.readPath(r, entry)
	}
	if fault != nil {
		// The LSP exists all the same, and its name is taken (RFC 8281 §5.3).
		if r.Refused = fault; r.name == "" && !p.Synchronised {
			return p.nameless(fault)
		}
		p.takeReport(r)
		return fault
	}
	r.group, fault = p.membershipIn(entry, r.group)
	r.Disjoint, r.Unsupported = r.group.Disjoint, cmp.Or(r.Unsupported, fault)
	// The LSP is listed all the same, but RFC 9933 §5 wants these answered.
	if why := r.Unsupported; fault == nil && !r.removed && (errors.Is(why, pcep.ErrAlgorithmNotAgreed) || errors.Is(why, pcep.ErrUnsupportedConstraints)) {
		fault = why
	}
	r.Returned = fault != nil || r.Returned && fmt.Sprint(r.Unsupported) == fmt.Sprint(p.byID[r.id].last.Unsupported)
	if p.takeReport(r); fault == nil && p.settings.Strict {
		return p.checkAssociation(r)
	}
	return fault
}

// nameless ends a synchronisation that has lost an LSP, since nothing could then be known to be absent (RFC 8231 §5.6).
func (p *Peer) nameless(fault error) error {
	if p.Synchronised {
		return fault
	}
	return fmt.Errorf("a report names no LSP (%s): %w", fault.Error(), errSynchronisation)
}

func (p *Peer) newReport(object *pcep.LSP, entry pcep.Objects) *report {
	r := new(report)
	if l := p.byID[object.ID]; l != nil {
		*r = *l.last
	}
	r.id, r.name = object.ID, cmp.Or(printable.Text(strings.TrimRight(object.Name, "\x00")), r.name)
	r.Delegated, r.removed, r.adminUp, r.State, r.Refused = object.Delegate, object.Remove, object.AdminUp, stateOf(object.State), nil
	r.srpID, r.errorCode, r.attributes = 0, object.ErrorCode, intendedAttributes(entry)
	if srp := pcep.First[*pcep.SRP](entry); srp != nil {
		r.srpID, r.setupType = srp.ID, srp.SetupType
	}
	r.readIdentity(object.Identifiers, entry)
	p.readBindings(r, object)
	p.judgeOrigin(r, object.Create, entry)
	return r
}

func (r *report) readIdentity(ids *pcep.LSPIdentifiers, entry pcep.Objects) {
	endpoint, color := r.Endpoint, r.Color
	for association := range pcep.All[*pcep.Association](entry) {
		if policy := policyIn(association); policy != nil && !association.Remove {
			r.association, r.sender, endpoint = association, association.Source, cmp.Or(policy.Endpoint, endpoint)
			color = bgpls.Optional[uint32]{Value: policy.Color, Present: policy.Color != 0}
			if policy.Preference != nil && !r.Preference.Present {
				r.Preference = bgpls.Some(*policy.Preference)
			}
			break
		}
	}
	r.ofAll = ids == nil || ids.LSPID == 0 && ids.TunnelID == 0 && ids.Sender.IsUnspecified() && ids.Endpoint.IsUnspecified()
	if !r.ofAll {
		r.instance = ids.LSPID
	}
	if ids != nil && !ids.Endpoint.IsUnspecified() {
		r.sender, endpoint = ids.Sender, ids.Endpoint
	}
	if !r.isOurs {
		r.Endpoint, r.Color = endpoint, color
	}
}

// readBindings takes those of the vendors' TLVs, which have no R flag, for this report alone.
func (p *Peer) readBindings(r *report, object *pcep.LSP) {
	const oldBindingTLV = 60
	var passing []pathcomp.SID
	for _, tlv := range object.Unknown {
		if p.Dialect.oldBinding && tlv.Type == oldBindingTLV && len(tlv.Value) == 6 {
			passing = append(passing, pathcomp.LabelSID(bgpls.Label(binary.BigEndian.Uint32(tlv.Value[2:])>>labelShift)))
		}
	}
	const mostBindings = 64
	for _, binding := range object.Bindings {
		sid := pathcomp.LabelSID(bgpls.Label(binding.Label))
		if binding.SID.IsValid() {
			sid = pathcomp.AddressSID(binding.SID)
		}
		switch {
		case binding.Label == 0 && !binding.SID.IsValid():
		case binding.Vendor:
			passing = append(passing, sid)
		case binding.Remove:
			r.lasting = slices.DeleteFunc(slices.Clone(r.lasting), func(held pathcomp.SID) bool { return held == sid })
		case !slices.Contains(r.lasting, sid):
			r.lasting = slices.Concat(r.lasting[max(0, len(r.lasting)+1-mostBindings):], []pathcomp.SID{sid})
		}
	}
	r.Bindings = slices.Concat(r.lasting, passing)
}

// judgeOrigin goes by the C flag, unless the router sets that on its own LSPs too. Those of FRR are named
// POLICY-CANDIDATE, and have constraints, or were asked for, or have the one label that suits no constraint.
func (p *Peer) judgeOrigin(r *report, isMarked bool, entry pcep.Objects) {
	labels := len(cmp.Or(pcep.First[*pcep.ERO](entry), new(pcep.ERO)).Hops)
	hasOwnName, hasConstraints := strings.Contains(r.name, "-"), len(r.attributes) > 0
	switch {
	case !p.Dialect.marksOwn:
		if isMarked {
			r.Origin = lsp.Initiated
		}
	case p.byID[r.id] != nil, !isMarked && (labels > 0 || !r.Delegated):
	case hasOwnName && (hasConstraints || p.answered[r.Endpoint] || labels <= 1), !isMarked && hasConstraints:
		r.Origin = lsp.SeemsConfigured
	default:
		r.Origin = lsp.SeemsInitiated
	}
}

func stateOf(reported pcep.LSPState) lsp.State {
	switch reported {
	case pcep.LSPUp, pcep.LSPActive:
		return lsp.Up
	case pcep.LSPGoingUp:
		return lsp.GoingUp
	case pcep.LSPGoingDown:
		return lsp.GoingDown
	default:
		return lsp.Down
	}
}

// readPath leaves the route and the constraints as they were if it fails.
func (p *Peer) readPath(r *report, entry pcep.Objects) error {
	ero := pcep.First[*pcep.ERO](entry)
	if ero == nil && !r.removed {
		return pcep.ErrMissingERO
	}
	ero = cmp.Or(ero, new(pcep.ERO))
	// The earliest draft had no setup type, and marked a path by its hops.
	isSR := p.Dialect.earliest && len(ero.Hops) == 0
	if len(ero.Hops) > 0 {
		_, isSR = ero.Hops[0].(*pcep.SRHop)
	}
	if isSR && r.setupType == pcep.SetupRSVP {
		r.setupType = pcep.SetupSR
	}
	c, err := p.constraintsOf(r.setupType, r.attributes)
	if err != nil {
		return err
	}
	recorded, recordedErr := p.readHops(cmp.Or(pcep.First[*pcep.RRO](entry), new(pcep.RRO)).Hops, c)
	route, err := p.readHops(ero.Hops, c)
	if err := cmp.Or(recordedErr, err); err != nil {
		return err
	}
	if c.Request.Metric == r.toldMetric {
		c.Request.Metric = r.ownMetric
	} else {
		r.toldMetric, r.ownMetric = 0, 0
	}
	r.Constraints, r.Route, r.Recorded, r.ero = c, route, recorded, ero
	return nil
}

// intendedAttributes leaves out the metrics and bandwidth before an RRO, which
// describe the path in use (RFC 8231 §6.1).
func intendedAttributes(entry pcep.Objects) (attributes pcep.Objects) {
	rro := slices.IndexFunc(entry, func(o pcep.Object) bool { return o.Class() == pcep.ClassRRO })
	for i, object := range entry {
		switch object.Body.(type) {
		case *pcep.Metric, *pcep.Bandwidth:
			if i > rro {
				attributes = append(attributes, object)
			}
		case *pcep.LSPA, *pcep.IRO, *pcep.XRO, *pcep.Objective, *pcep.Unknown:
			attributes = append(attributes, object)
		}
	}
	return attributes
}

// As returns the constraints that an LSP would have on a data plane.
func (p *Peer) As(l *LSP, dataplane pathcomp.Dataplane) (lsp.Constraints, error) {
	return p.constraintsOf(p.settings.setupType(dataplane), l.last.attributes)
}
