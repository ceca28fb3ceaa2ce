package cli

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/analysis/whatif"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/booking"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/drain"
	"github.com/gobgp-pce/gobgp-pce/internal/feeds/replay"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apiconv"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/traffic/demands"
	"github.com/gobgp-pce/gobgp-pce/internal/traffic/load"
	"github.com/gobgp-pce/gobgp-pce/internal/traffic/steering"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A trafficSource says where the topology, the policies and the demands come from.
type trafficSource struct {
	*source
	policies, demands string
	capacity          policy.Rate
	booking           bool
}

func trafficFlags(cmd *cobra.Command) *trafficSource {
	from, flags := &trafficSource{source: sourceFlags(cmd)}, cmd.Flags()
	flags.StringVarP(&from.policies, "file", "f", "", "with --feed, the policy `FILE`")
	flags.StringVar(&from.demands, "demands", "", "the traffic matrix: a CSV `FILE` with the columns from, to and rate")
	flags.TextVar(&from.capacity, "capacity", policy.Rate(0), "assume this `RATE`, such as 10G, for links that advertise no bandwidth")
	return from
}

func (from *trafficSource) isLive() bool { return *from.capture == "" }

func (from *trafficSource) check() error {
	isStandardInput := func(name string) bool { return name == "-" }
	files := []string{*from.capture, *from.config, from.policies, from.demands}
	switch first := slices.IndexFunc(files, isStandardInput); {
	case from.isLive() && from.policies != "":
		return errors.New("a policy file goes with --feed; to try one on the live network, use 'policy apply --dry-run'")
	case from.isLive() && from.booking:
		return errors.New("--booking goes with --feed; a live PCE books if it was started with 'serve --booking'")
	case first >= 0 && slices.Contains(files[first+1:], "-"):
		return errors.New("only one file can be read from standard input: give the others by name")
	}
	return nil
}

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

// A trafficState is the load as it is now.
type trafficState struct {
	*networkState
	*load.Traffic
	table  steering.Table
	active map[load.Pair]steering.Active
	shares load.Steering
	loads  load.Loads
}

func (a *app) readTraffic(ctx context.Context, from *trafficSource) (*trafficState, error) {
	if from.demands == "" {
		return nil, errors.New("no demands file: name it with --demands")
	} else if err := from.check(); err != nil {
		return nil, err
	}
	file, err := a.open(from.demands)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	t := new(trafficState)
	if from.isLive() {
		t.networkState, err = a.fetchState(ctx)
	} else if t.networkState, err = a.readState(from); err == nil {
		err = t.placePolicies(ctx)
	}
	if err != nil {
		return nil, err
	}
	network := load.NewNetwork(t.snapshot, float64(from.capacity))
	rows, err := demands.Read(from.demands, file, a.limits.DemandsMiB, network)
	if err != nil {
		return nil, err
	}
	if t.Traffic, err = load.Route(ctx, network, rows); err != nil {
		return nil, err
	}
	a.steer(t)
	a.warnOfGaps(t)
	return t, nil
}

func (a *app) steer(t *trafficState) {
	var invalid []steering.Candidate
	t.table = steering.NewTable(t.Network, t.candidates)
	t.active, invalid = t.table.Choose(new(pathcomp.Planner), t.snapshot)
	t.shares = steering.Shares(t.Network, t.active)
	t.loads = t.Steered(t.shares)
	if len(invalid) > 0 {
		example := slices.MinFunc(invalid, func(x, y steering.Candidate) int { return cmp.Compare(x.Name, y.Name) })
		a.note(fmt.Sprintf("warning: %s cannot be resolved in the topology, such as that of %q, so no traffic is assumed on them", counted(len(invalid), "installed segment list", "installed segment lists"), example.Name))
	}
}

func (a *app) warnOfGaps(t *trafficState) {
	var unknown []load.LinkID
	for id, link := range t.Links {
		if link.Capacity == 0 {
			unknown = append(unknown, load.LinkID(id))
		}
	}
	if len(unknown) > 0 {
		a.note(fmt.Sprintf("warning: no bandwidth is advertised for %s, such as %s; without --capacity they count as never full", counted(len(unknown), "link", "links"), t.Name(unknown[0])))
	}
	if wholeRate(t.loads.Lost) > 0 {
		a.note(fmt.Sprintf("warning: demands of %s have no route, and load no link", trafficText(t.loads.Lost)))
	}
}

// A linkLoad is one direction of a link. Rates are in bits a second, and a utilisation is 1 for a full link.
type linkLoad struct {
	Link        string   `json:"link"`
	From        string   `json:"from"`
	To          string   `json:"to"`
	Capacity    *uint64  `json:"capacity"`
	Rate        uint64   `json:"rate"`
	Utilisation *float64 `json:"utilisation"`
}

func linkLoadOf(network *load.Network, loads load.Loads, id load.LinkID) linkLoad {
	link := network.Links[id]
	l := linkLoad{
		Link: network.Name(id), From: network.Routers[link.From].Name, To: network.Routers[link.To].Name,
		Rate: wholeRate(loads.Rates[id]), Utilisation: utilisationOf(network, loads, id),
	}
	if link.Capacity > 0 {
		l.Capacity = new(wholeRate(link.Capacity))
	}
	return l
}

// utilisationOf is nil for a link whose capacity is not known.
func utilisationOf(network *load.Network, loads load.Loads, id load.LinkID) *float64 {
	if network.Links[id].Capacity == 0 {
		return nil
	}
	return new(rounded(network.Utilisation(loads, id)))
}

// busiestFirst returns all the links.
func busiestFirst(network *load.Network, loads load.Loads) []load.LinkID {
	ids := make([]load.LinkID, len(network.Links))
	for i := range ids {
		ids[i] = load.LinkID(i)
	}
	slices.SortStableFunc(ids, func(x, y load.LinkID) int {
		return cmp.Or(cmp.Compare(rounded(network.Utilisation(loads, y)), rounded(network.Utilisation(loads, x))), cmp.Compare(wholeRate(loads.Rates[y]), wholeRate(loads.Rates[x])))
	})
	return ids
}

func busiestText(network *load.Network, loads load.Loads) string {
	id, utilisation := network.Busiest(loads)
	if rounded(utilisation) == 0 {
		return "0%"
	}
	return percentText(&utilisation) + " on " + network.Name(id)
}

func highestUtilisation(network *load.Network, loads load.Loads) float64 {
	_, utilisation := network.Busiest(loads)
	return rounded(utilisation)
}

func rounded(utilisation float64) float64 { return math.Round(utilisation*1e6) / 1e6 }

func wholeRate(rate float64) uint64 { return uint64(math.Round(min(max(0, rate), math.MaxInt64))) }

func trafficText(rate float64) string { return rateText(wholeRate(rate)) }

func capacityText(l linkLoad) string {
	if l.Capacity == nil {
		return ""
	}
	return rateText(*l.Capacity)
}

func percentText(fraction *float64) string {
	if fraction == nil {
		return ""
	}
	return fmt.Sprintf("%.1f%%", 100**fraction)
}

func counted(count int, one, many string) string {
	if count == 1 {
		return "1 " + one
	}
	return fmt.Sprint(count, " ", many)
}

// utilisationFlag takes 80% or 0.8.
func utilisationFlag(cmd *cobra.Command, into *float64, name, usage string) {
	const highestBare = 5 // more is surely a percentage
	cmd.Flags().Func(name, usage, func(text string) error {
		digits, isPercent := strings.CutSuffix(text, "%")
		value, err := strconv.ParseFloat(digits, 64)
		if err != nil || !(value >= 0) || math.IsInf(value, 0) || !isPercent && value > highestBare {
			return errors.New("give a utilisation such as 80% or 0.8")
		}
		if *into = value; isPercent {
			*into /= 100
		}
		return nil
	})
}

// writeReport is for JSON that is no message of the API.
func writeReport[Report any](a *app, report Report) error {
	encoder := json.NewEncoder(a.stdout)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	return encoder.Encode(report)
}
