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
	// associations has the types of all that it is in.
	associations []pcep.AssociationType
	// lasting are the bindings that stay until they are reported as removed (RFC 9604 §5).
	lasting []pathcomp.SID
	// toldMetric is that of a definition, which the router echoes in place of its own. A fallback needs that.
	toldMetric, ownMetric pathcomp.Metric
	setupType             pcep.SetupType
	adminUp               bool
	ero                   *pcep.ERO
	attributes            pcep.Objects
}

func (p *Peer) receiveReport(entry pcep.Objects) error {
	object := pcep.First[*pcep.LSP](entry)
	var fault error
	if invalid := pcep.First[*pcep.Invalid](entry); invalid != nil {
		fault = p.faultOf(invalid)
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
	fault = cmp.Or(fault, checkPolicies(entry))
	r.Disjoint, r.Unsupported = r.group.Disjoint, cmp.Or(r.Unsupported, fault)
	// The LSP is listed all the same, but RFC 9933 §5 wants these answered.
	if why := r.Unsupported; fault == nil && !r.removed && (errors.Is(why, pcep.ErrAlgorithmNotAgreed) || errors.Is(why, pcep.ErrUnsupportedConstraints)) {
		fault = why
	}
	r.Returned = fault != nil || r.Returned && fmt.Sprint(r.Unsupported) == fmt.Sprint(p.byID[r.id].last.Unsupported)
	fault = cmp.Or(fault, p.checkReport(r, object))
	p.takeReport(r)
	return fault
}

// checkReport returns the errors that cost an LSP nothing. Those that routers in the field make are for strict sessions.
func (p *Peer) checkReport(r *report, object *pcep.LSP) error {
	wasDelegated := p.byID[r.id] != nil && p.byID[r.id].last.Delegated
	switch {
	case r.Delegated && !wasDelegated && !p.Updates:
		return fmt.Errorf("a delegation without the U flag in the Open: %w", errNotDelegable) // RFC 8231 §5.4
	case slices.ContainsFunc(object.Bindings, isReserved):
		return fmt.Errorf("a reserved binding label: %w", errBadLabel) // RFC 9604 §5
	case !p.settings.Strict:
		return nil
	case wasDelegated && !r.Delegated && !r.removed && r.Origin == lsp.Initiated:
		return errIrrevocable // RFC 8281 §6
	}
	return p.checkAssociation(r)
}

func isReserved(binding pcep.Binding) bool {
	return !binding.SID.IsValid() && binding.Label > 0 && binding.Label < firstUnreservedLabel
}

// nameless ends a synchronisation that has lost an LSP, since nothing could then be known to be absent (RFC 8231 §5.6).
func (p *Peer) nameless(fault error) error {
	if p.Synchronised {
		return fault
	}
	return fmt.Errorf("a PCRpt names no LSP (%s): %w", fault.Error(), errSynchronisation)
}

func (p *Peer) newReport(object *pcep.LSP, entry pcep.Objects) *report {
	r := new(report)
	if l := p.byID[object.ID]; l != nil {
		*r = *l.last
	}
	r.id, r.name = object.ID, cmp.Or(printable.Text(strings.TrimRight(object.Name, "\x00")), r.name)
	r.Delegated, r.removed, r.adminUp, r.State, r.Refused = object.Delegate, object.Remove, object.AdminUp, stateOf(object.State), nil
	r.srpID, r.errorCode, r.attributes = 0, object.ErrorCode, p.Dialect.intendedAttributes(entry)
	if srp := pcep.First[*pcep.SRP](entry); srp != nil {
		r.srpID, r.setupType = srp.ID, srp.SetupType
	}
	r.readIdentity(object, entry)
	p.readBindings(r, object)
	p.judgeOrigin(r, object.Create, entry)
	return r
}

func (r *report) readIdentity(object *pcep.LSP, entry pcep.Objects) {
	const mostAssociations = 16
	endpoint, ids := r.Endpoint, object.Identifiers
	r.readVendorColor(object, entry)
	for association := range pcep.All[*pcep.Association](entry) {
		r.associations = slices.DeleteFunc(slices.Clone(r.associations), func(kind pcep.AssociationType) bool { return kind == association.Type })
		if !association.Remove {
			r.associations = append(r.associations[:min(len(r.associations), mostAssociations)], association.Type)
		}
		if policy := policyIn(association); policy != nil && !association.Remove {
			r.association, r.sender, endpoint = association, association.Source, cmp.Or(policy.Endpoint, endpoint)
			r.readPolicy(policy)
		}
	}
	if !r.Preference.Present {
		r.Preference = r.Reported.Preference
	}
	r.ofAll = ids == nil || ids.LSPID == 0 && ids.TunnelID == 0 && ids.Sender.IsUnspecified() && ids.Endpoint.IsUnspecified()
	if !r.ofAll {
		r.instance = ids.LSPID
	}
	if ids != nil && !ids.Endpoint.IsUnspecified() {
		r.sender, endpoint = ids.Sender, ids.Endpoint
	}
	if !r.isOurs {
		r.Endpoint, r.Color = endpoint, r.Reported.Color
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
		case binding.Label < firstUnreservedLabel && !binding.SID.IsValid():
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
	switch {
	case ero == nil && p.Dialect.earliest: // only the LSP object is mandatory (that draft's §7.2)
		ero = r.ero
	case ero == nil && !r.removed:
		return pcep.ErrMissingERO
	}
	ero = cmp.Or(ero, new(pcep.ERO))
	// The earliest draft had no setup type, and marked a path by its hops. The later ones forbid that, but routers do it.
	isSR := p.Dialect.earliest && len(ero.Hops) == 0
	if len(ero.Hops) > 0 && (p.Dialect.earliest || !p.Dialect.drafted && !p.settings.Strict) {
		_, isSR = ero.Hops[0].(*pcep.SRHop)
	}
	if isSR && r.setupType == pcep.SetupRSVP {
		r.setupType = pcep.SetupSR
	}
	c, err := p.constraintsOfReport(r.setupType, r)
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

// As returns the constraints that an LSP would have on a data plane.
func (p *Peer) As(l *LSP, dataplane pathcomp.Dataplane) (lsp.Constraints, error) {
	return p.constraintsOfReport(p.settings.setupType(dataplane), l.last)
}
