package cli

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/analysis/whatif"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/booking"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/drain"
	"github.com/gobgp-pce/gobgp-pce/internal/feeds/replay"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apiconv"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/traffic/steering"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A networkState is a topology with the paths on it.
type networkState struct {
	snapshot   *ted.Snapshot
	candidates []steering.Candidate
	// sessions are those of a daemon, and study has the policies of a file.
	sessions []*api.Session
	study    *whatif.Study
	policies []policy.Policy
	// bookings are what a study has found to change.
	bookings []*api.BookingChange
	// drains are those of the daemon or of the file, and may be nil.
	drains *drain.InForce
}

func (a *app) fetchState(ctx context.Context) (*networkState, error) {
	state := new(networkState)
	return state, a.query(ctx, func(c client) (err error) {
		if state.snapshot, err = a.fetchSnapshot(ctx, c); err != nil {
			return err
		}
		policies, policiesErr := c.policies(ctx)
		lsps, lspsErr := c.lsps(ctx)
		state.candidates = steering.Installed(policies, lsps)
		if slices.ContainsFunc(lsps, (*api.Lsp).GetRsvp) {
			a.note("warning: the RSVP-TE LSPs are assumed to carry no traffic")
		}
		var drainsErr error
		state.drains, drainsErr = c.drainsInForce(ctx)
		state.sessions, err = c.sessions(ctx)
		return cmp.Or(policiesErr, lspsErr, drainsErr, err)
	})
}

func (c client) drainsInForce(ctx context.Context) (*drain.InForce, error) {
	out, err := c.drains().ListDrains(ctx, new(api.ListDrainsRequest))
	var all []policy.Drain
	for _, status := range out.GetDrains() {
		var d policy.Drain
		if status.GetState() == api.DrainState_DRAIN_STATE_ACTIVE {
			err = cmp.Or(err, d.Element.UnmarshalText([]byte(status.GetDrain().GetElement())))
			all = append(all, d)
		}
	}
	return drain.New(all, 0), err
}

func (a *app) fetchSnapshot(ctx context.Context, c client) (*ted.Snapshot, error) {
	status, err := c.GetStatus(ctx, new(api.GetStatusRequest))
	if err != nil {
		return nil, err
	} else if !status.GetReady() {
		return nil, errors.New("the PCE's topology is not ready: 'gobgp-pce status' says what it waits for")
	}
	stream, err := c.ExportTopology(ctx, new(api.ExportTopologyRequest))
	updates, err := gather(stream, err, (*api.ExportTopologyResponse).GetUpdates)
	if err != nil {
		return nil, err
	}
	var capture bytes.Buffer
	for _, update := range updates {
		fmt.Fprintf(&capture, "%x\n", update)
	}
	result, err := replay.Load("the PCE's topology", &capture, a.limits.CaptureMiB, nil)
	if err != nil {
		return nil, err
	}
	return result.Snapshot, nil
}

// readState reads a capture, and the policy file if there is one. It computes no path yet.
func (a *app) readState(from *trafficSource) (*networkState, error) {
	state := &networkState{study: &whatif.Study{
		Pace: func(work func()) error { work(); return nil }, Send: func(*api.WhatIfResponse) error { return nil },
	}}
	if from.booking {
		state.study.Bookings = booking.New(nil).Trial()
	}
	if from.policies != "" || from.demands == "" {
		file, err := a.readPolicies(from.policies)
		if err != nil {
			return nil, err
		}
		state.policies = file.Policies
		state.drains = drain.New(slices.DeleteFunc(file.Drains, func(d policy.Drain) bool { return !d.IsInForce(time.Now()) }), 0)
		state.study.Drains = state.drains
	}
	snapshot, complete, err := a.offline(from.source)
	if err != nil {
		return nil, err
	}
	for _, p := range state.policies {
		request, err := complete(snapshot, &p)
		_, headendErr := snapshot.Resolve(p.Headend)
		_, endpointErr := snapshot.Resolve(p.Endpoint)
		if err != nil {
			return nil, fmt.Errorf("policy %q: %w", p.Name, err)
		} else if unknown := cmp.Or(headendErr, endpointErr); unknown != nil {
			a.note(fmt.Sprintf("warning: policy %q has no path to begin with: %v", p.Name, unknown))
		}
		state.study.Subjects = append(state.study.Subjects, whatif.SubjectOf(&p, request))
	}
	state.snapshot = snapshot
	return state, nil
}

// placePolicies takes each policy of a file to be on its best path.
func (state *networkState) placePolicies(ctx context.Context) error {
	paths, err := state.study.Paths(ctx, state.snapshot)
	for i, p := range state.policies {
		state.candidates = append(state.candidates, steering.Candidate{
			Name: p.Name, Headend: p.Headend.String(), Endpoint: p.Endpoint.String(), Color: p.Color, Preference: p.Preference,
			List: apiconv.Path(paths[&state.study.Subjects[i]]),
		})
	}
	return err
}
