package headend

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/pcep"
)

// Request is one request of a PCReq.
type Request struct {
	ID         uint32
	ReceivedAt time.Time
	// PLSPID is 0 unless the request is for an LSP that the router has reported.
	PLSPID              uint32
	Source, Destination netip.Addr
	lsp.Constraints
	// Computed are the metrics in which the reply is to give the cost (RFC 5440 §7.8).
	Computed []pathcomp.Metric
	// Partner is the request of the same message that this one is to be disjoint from, or nil.
	Partner *Request
	// Anonymous says that it may be for an initiated LSP, though it has none of that one's constraints.
	Anonymous bool
	group     membership
	objects   pcep.Objects
}

func (p *Peer) receiveRequests(entries []pcep.Objects) {
	// Objects before the first RP apply to all the requests.
	var common pcep.Objects
	if len(entries) > 1 && pcep.First[*pcep.RP](entries[0]) == nil && pcep.First[*pcep.Endpoints](entries[0]) == nil {
		common, entries = entries[0], entries[1:]
	}
	for range pcep.All[*pcep.SVEC](common) {
		p.Requests.Vectors.Add(1)
	}
	refuse := func(err error, entry pcep.Objects) {
		p.Requests.Errors.Add(1)
		p.refuseIf(err, entry)
	}
	var requests []*Request
	for _, entry := range entries {
		p.Requests.Received.Add(1)
		if request, err := p.readRequest(slices.Concat(entry, common)); err != nil {
			refuse(err, entry)
		} else {
			requests = append(requests, request)
		}
	}
	refused := partner(requests, common)
	for _, request := range requests {
		if refused[request.Partner] != nil {
			request.Partner = nil
		}
		if err := refused[request]; err != nil {
			refuse(err, request.objects)
		} else {
			p.listener.OnRequest(request)
		}
	}
}

func (p *Peer) readRequest(entry pcep.Objects) (*Request, error) {
	rp, ends := pcep.First[*pcep.RP](entry), pcep.First[*pcep.Endpoints](entry)
	if invalid := pcep.First[*pcep.Invalid](entry); invalid != nil {
		return nil, invalid.Err
	}
	if rp == nil {
		return nil, pcep.ErrMissingRP
	}
	if rp.RequestID == 0 {
		return nil, fmt.Errorf("request ID 0: %w", errUnknownRequest) // RFC 5440 §7.4.2
	}
	if p.settings.Strict && slices.ContainsFunc(entry, func(o pcep.Object) bool { return !o.Required && (o.Body == rp || o.Body == ends) }) {
		return nil, errPFlagClear // RFC 5440 §7.4.1, §7.6
	}
	setupType := rp.SetupType
	if p.Dialect.earliest && p.Planes[pathcomp.MPLS].Agreed {
		setupType = pcep.SetupSR
	}
	var group membership
	c, err := p.constraintsOf(setupType, entry)
	if err == nil {
		group, err = p.membershipIn(entry, group)
		c.Disjoint, err = group.Disjoint, cmp.Or(err, checkPolicies(entry))
	}
	switch {
	case err != nil:
		return nil, err
	case c.Unsupported != nil:
		return nil, c.Unsupported
	case ends == nil:
		return nil, pcep.ErrMissingEndpoints
	case c.Request.Dataplane == pathcomp.MPLS && p.exceedsMSD(entry):
		return nil, pcep.ErrMSDExceeded
	}
	return &Request{
		ID: rp.RequestID, PLSPID: cmp.Or(pcep.First[*pcep.LSP](entry), new(pcep.LSP)).ID, Source: ends.Source, Destination: ends.Destination,
		ReceivedAt: time.Now(), Computed: p.computedIn(entry), Constraints: c, Anonymous: p.Dialect.asksForPolicies && len(entry) == 2, group: group, objects: entry,
	}, nil
}

// exceedsMSD follows RFC 8664 §4.5. Its draft allowed no depth at all in a session that has an MSD.
func (p *Peer) exceedsMSD(entry pcep.Objects) bool {
	msd := p.Planes[pathcomp.MPLS].MSD
	for metric := range pcep.All[*pcep.Metric](entry) {
		if metric.Type == pcep.MetricSIDDepth && msd.Present && (p.Dialect.drafted || metric.Bound && metric.Value >= float32(msd.Value)+1 && !p.Dialect.deepRequests) {
			return true
		}
	}
	return false
}

func (p *Peer) computedIn(entry pcep.Objects) (metrics []pathcomp.Metric) {
	for m := range pcep.All[*pcep.Metric](p.Dialect.standardise(entry)) {
		if metric, isKnown := metricOf(m.Type); isKnown && m.Computed && !slices.Contains(metrics, metric) && !p.wouldReplaceBound(entry, m.Type) {
			metrics = append(metrics, metric)
		}
	}
	return metrics
}
