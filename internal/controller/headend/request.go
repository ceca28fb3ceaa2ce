package headend

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/pcep"
)

// Request is one request of a PCReq.
type Request struct {
	ID uint32
	// LSPID is 0 unless the request is for an LSP that the router has reported.
	LSPID               uint32
	Source, Destination netip.Addr
	Constraints
	// Partner is the request of the same message that this one is to be disjoint from, or nil.
	Partner *Request
	objects pcep.Objects
}

// IsBare reports whether the request has nothing but its two ends.
func (r *Request) IsBare() bool { return len(r.objects) == 2 }

func (p *Peer) receiveRequests(entries []pcep.Objects, listener Listener) {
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
			listener.OnRequest(request)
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
	setupType := rp.SetupType
	if p.Dialect.earliest {
		setupType = pcep.SetupSR
	}
	c, err := p.constraintsOf(setupType, entry)
	if err == nil {
		c.Disjoint, err = disjointIn(entry, nil)
	}
	switch msd := p.Planes[pathcomp.MPLS].MSD; {
	case err != nil:
		return nil, err
	case c.Unsupported != nil:
		return nil, c.Unsupported
	case ends == nil:
		return nil, pcep.ErrMissingEndpoints
	case c.Request.Dataplane == pathcomp.MPLS && msd.Present && c.Request.Depth.Requested.Value > msd.Value && !p.Dialect.ciscoObjects:
		return nil, pcep.ErrMSDExceeded // RFC 8664 §4.5
	}
	lsp := cmp.Or(pcep.First[*pcep.LSP](entry), new(pcep.LSP))
	return &Request{ID: rp.RequestID, LSPID: lsp.ID, Source: ends.Source, Destination: ends.Destination, Constraints: c, objects: entry}, nil
}
