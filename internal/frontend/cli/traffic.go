package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/traffic/demands"
	"github.com/gobgp-pce/gobgp-pce/internal/traffic/load"
	"github.com/gobgp-pce/gobgp-pce/internal/traffic/steering"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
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
