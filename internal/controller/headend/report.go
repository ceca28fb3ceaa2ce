package headend

import (
	"cmp"
	"errors"
	"net/netip"
	"slices"
	"strings"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/base/printable"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/pcep"
)

// Report is what a router says of one LSP.
type Report struct {
	SRPID uint32
	ID    uint32
	// Name is printable. It and the addresses may be missing from all but the first report.
	Name                        string
	Sender, Endpoint            netip.Addr
	Delegated, Created, Removed bool
	State                       pcep.LSPState
	ErrorCode                   uint32
	// Route is the ERO, and Recorded the RRO. With RSVP-TE, each hop is an address.
	Route, Recorded []pathcomp.Hop
	Bindings        []pathcomp.SID
	// Association is that of its SR Policy, or nil. Preference may be nil even so.
	Association *pcep.Association
	Preference  *uint32
	Constraints
	setupType  pcep.SetupType
	adminUp    bool
	attributes pcep.Objects
}

func (p *Peer) receiveReport(entry pcep.Objects, listener Listener) error {
	lsp, ero := pcep.First[*pcep.LSP](entry), pcep.First[*pcep.ERO](entry)
	switch invalid := pcep.First[*pcep.Invalid](entry); {
	case !p.Stateful:
		return pcep.ErrNotStateful
	case invalid != nil:
		return invalid.Err
	case lsp == nil:
		return pcep.ErrMissingLSP
	case lsp.ID == 0:
		if !lsp.Sync {
			listener.OnSynchronised()
		}
		return nil
	case ero == nil && !lsp.Remove:
		return pcep.ErrMissingERO
	}
	report := newReport(lsp, entry)
	if err := p.readPath(report, cmp.Or(ero, new(pcep.ERO)), entry); err != nil {
		return err
	}
	var groupErr error
	report.Disjoint, groupErr = disjointIn(entry, p.memories[lsp.ID].disjoint)
	report.Unsupported = cmp.Or(report.Unsupported, groupErr)
	p.remember(report)
	if listener.OnReport(report); groupErr != nil {
		return groupErr
	}
	// The LSP is listed all the same, but RFC 9933 §5 wants these answered.
	if why := report.Unsupported; !lsp.Remove && (errors.Is(why, pcep.ErrAlgorithmNotAgreed) || errors.Is(why, pcep.ErrUnsupportedConstraints)) {
		return why
	}
	if p.settings.Strict {
		return p.checkAssociation(report)
	}
	return nil
}

func (p *Peer) remember(r *Report) {
	m := p.memories[r.ID]
	if r.Request.Metric == m.told {
		r.Request.Metric = m.own
	} else {
		m = memory{}
	}
	m.setupType, m.disjoint = r.setupType, r.Disjoint
	if p.memories[r.ID] = m; r.Removed {
		delete(p.memories, r.ID)
	}
}

func newReport(lsp *pcep.LSP, entry pcep.Objects) *Report {
	r := &Report{
		ID: lsp.ID, Name: printable.Text(strings.TrimRight(lsp.Name, "\x00")),
		Delegated: lsp.Delegate, Created: lsp.Create, Removed: lsp.Remove, adminUp: lsp.AdminUp,
		State: lsp.State, ErrorCode: lsp.ErrorCode, attributes: intendedAttributes(entry),
	}
	for association := range pcep.All[*pcep.Association](entry) {
		if policy := policyIn(association); policy != nil && !association.Remove && r.Association == nil {
			r.Association, r.Sender, r.Endpoint, r.Preference = association, association.Source, policy.Endpoint, policy.Preference
		}
	}
	for _, binding := range lsp.Bindings {
		switch {
		case binding.Remove:
		case binding.SID.IsValid():
			r.Bindings = append(r.Bindings, pathcomp.AddressSID(binding.SID))
		case binding.Label != 0:
			r.Bindings = append(r.Bindings, pathcomp.LabelSID(bgpls.Label(binding.Label)))
		}
	}
	if ids := lsp.Identifiers; ids != nil && !ids.Endpoint.IsUnspecified() {
		r.Sender, r.Endpoint = ids.Sender, ids.Endpoint
	}
	return r
}

func (p *Peer) readPath(r *Report, ero *pcep.ERO, entry pcep.Objects) (err error) {
	r.setupType = p.memories[r.ID].setupType
	if srp := pcep.First[*pcep.SRP](entry); srp != nil {
		r.SRPID, r.setupType = srp.ID, srp.SetupType
	}
	// The earliest draft had no setup type, and marked a path by its hops.
	isSR := p.Dialect.earliest && len(ero.Hops) == 0
	if len(ero.Hops) > 0 {
		_, isSR = ero.Hops[0].(*pcep.SRHop)
	}
	if isSR && r.setupType == pcep.SetupRSVP {
		r.setupType = pcep.SetupSR
	}
	if r.Constraints, err = p.constraintsOf(r.setupType, r.attributes); err != nil {
		return err
	}
	if rro := pcep.First[*pcep.RRO](entry); rro != nil {
		if r.Recorded, err = p.readHops(rro.Hops, r.Constraints); err != nil {
			return err
		}
	}
	r.Route, err = p.readHops(ero.Hops, r.Constraints)
	return err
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
func (p *Peer) As(lsp *Report, dataplane pathcomp.Dataplane) (Constraints, error) {
	return p.constraintsOf(p.settings.setupType(dataplane), lsp.attributes)
}
