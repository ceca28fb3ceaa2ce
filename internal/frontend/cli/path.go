package cli

import (
	"cmp"
	"context"
	"encoding"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/analysis/explain"
	"github.com/gobgp-pce/gobgp-pce/internal/base/printable"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apiconv"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

func (a *app) pathCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "path FROM TO",
		Short: "Compute a path without installing it",
		Long: `Compute the lowest-cost segment list that fits the Maximum SID Depth (MSD) of FROM. Name a router by
its host name or any of its addresses. If there is no path, the command says why and exits with 1.`,
		Example: `  gobgp-pce path lisbon warsaw --metric delay --explain
  gobgp-pce path madrid vienna --exclude-any 0x1 --max-sids 3
  gobgp-pce path lisbon warsaw --bounds hops=6 --avoid-links paris--frankfurt
  gobgp-pce path lisbon warsaw --dataplane srv6 --algorithm 128
  gobgp-pce path lisbon warsaw --disjoint node --second madrid,vienna
  gobgp-pce path lisbon warsaw --segments madrid,warsaw
  gobgp-pce path lisbon 198.51.100.11 --feed network.hex -j`,
		Args: arguments(2, 2), ValidArgsFunction: a.completing(routerNames),
	}
	var constraints policy.Policy
	constraintFlags(cmd.Flags(), &constraints)
	source, pair := sourceFlags(cmd), pairFlags(cmd.Flags())
	explained := cmd.Flags().Bool("explain", false, "show each SID's ECMP branches and what a higher MSD would gain, or which constraint prevents a path")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		request := &api.ComputePathRequest{Headend: args[0], Endpoint: args[1], Constraints: apiconv.Constraints(&constraints), Explain: *explained}
		if pair.isAsked() {
			return a.showPair(cmd.Context(), request, pair, source)
		}
		answer, err := a.computePath(cmd.Context(), request, source)
		if err != nil {
			return err
		}
		return a.writePath(answer)
	}
	return cmd
}

func constraintFlags(flags *pflag.FlagSet, into *policy.Policy) {
	flags.TextVar(&into.Metric, "metric", pathcomp.IGP, "`METRIC` to minimise: igp, te, delay, hops, min-delay, bandwidth or user-N")
	flags.Uint8Var(&into.MaxSIDs, "max-sids", 0, "use at most `N` SIDs, even if the MSD allows more")
	flags.TextVar(&into.Dataplane, "dataplane", pathcomp.MPLS, "data `PLANE`: mpls or srv6")
	flags.TextVar(&into.Packing, "packing", policy.PackingOfPeer, "`WHO` packs compressed SRv6 SIDs (uSIDs) into containers: none, headend or pce")
	flags.TextVar(&into.Protection, "protection", pathcomp.PreferUnprotected, "`WHICH` SIDs to use: protected, unprotected, prefer-protected or prefer-unprotected")
	flags.Uint8Var((*uint8)(&into.Algorithm), "algorithm", 0, "use SR algorithm `N`; a Flexible Algorithm sets the metric itself")
	flags.BoolVar(&into.FilterSIDs, "filter-sids", false, "minimise --metric even with a Flexible Algorithm")
	flags.BoolVar(&into.LooseAlgorithm, "loose-algorithm", false, "fall back to algorithm 0 if the algorithm has no path")
	flags.BoolVar(&into.FewestSIDs, "fewest-sids", false, "minimise the number of SIDs first, and the cost second")
	flags.TextVar(&into.Bandwidth, "bandwidth", policy.Rate(0), "use only links with `RATE` bits per second of free bandwidth, such as 100M")
	listFlag(flags, &into.Bounds, "bounds", "keep metrics within `LIMITS`, such as delay=5000,hops=6")
	listFlag(flags, &into.Via, "via", "pass these `ROUTERS`, in order")
	listFlag(flags, &into.AvoidRouters, "avoid-routers", "do not pass these `ROUTERS`")
	listFlag(flags, &into.AvoidLinks, "avoid-links", "do not cross these `LINKS`: addresses of interfaces, or pairs such as madrid--paris")
	flags.Func("avoid-srlgs", "do not cross links in these `SRLGS`", func(text string) error {
		for item := range strings.SplitSeq(text, ",") {
			group, err := strconv.ParseUint(item, 10, 32)
			if into.AvoidSRLGs = append(into.AvoidSRLGs, uint32(group)); err != nil {
				return fmt.Errorf("%q is not the number of an SRLG", item)
			}
		}
		return nil
	})
	listFlag(flags, &into.Segments, "segments", "validate this explicit segment `LIST` of labels, SIDs, routers or links such as 'madrid>paris'")
	flags.Func("exclude-any", "avoid links with any of these admin `GROUPS` (affinities): names, or a mask such as 0x1 for bit 0", into.ExcludeAny.Add)
	flags.Func("include-any", "use only links with one of these admin `GROUPS`", into.IncludeAny.Add)
	flags.Func("include-all", "use only links with all of these admin `GROUPS`", into.IncludeAll.Add)
}

// listFlag takes items with commas between, and may be given again.
func listFlag[T any, P interface {
	*T
	encoding.TextUnmarshaler
}](flags *pflag.FlagSet, into *[]T, name, usage string) {
	flags.Func(name, usage, func(text string) error {
		for item := range strings.SplitSeq(text, ",") {
			*into = append(*into, *new(T))
			if err := P(&(*into)[len(*into)-1]).UnmarshalText([]byte(item)); err != nil {
				return err
			}
		}
		return nil
	})
}

func (a *app) computePath(ctx context.Context, in *api.ComputePathRequest, from *source) (answer *api.ComputePathResponse, err error) {
	if *from.capture == "" {
		err = a.query(ctx, func(c client) (err error) {
			answer, err = c.ComputePath(ctx, in)
			return err
		})
		return answer, err
	}
	snapshot, complete, err := a.offline(from)
	if err != nil {
		return nil, err
	}
	request, err := apiconv.ParseRequest(in, snapshot, complete)
	if err != nil {
		return nil, err
	}
	return explain.Question{Planner: new(pathcomp.Planner), Snapshot: snapshot, Request: request}.Answer(in.GetExplain())
}

func (a *app) writePath(answer *api.ComputePathResponse) error {
	path, noPath := answer.GetPath(), answer.GetNoPath()
	for _, element := range answer.GetDrained() {
		a.note("warning: no path avoids the drained " + element)
	}
	switch {
	case noPath != nil && a.json:
		return errors.Join(fmt.Errorf("no path: %s", noPath.GetReason()), a.writeJSON(noPath))
	case noPath.GetExplanation() != nil:
		return errors.Join(fmt.Errorf("no path: %s", noPath.GetReason()), a.lines(remediesFor(noPath)...))
	case noPath != nil:
		return fmt.Errorf("no path: %s", noPath.GetReason())
	case a.json:
		return a.writeJSON(path)
	}
	if path.GetUnproven() {
		a.note("warning: the search reached its work limit, so a better segment list may exist")
	}
	var explanation []string
	if path.GetExplanation() != nil {
		explanation = explanationOf(path)
	}
	return errors.Join(
		writeTable(a.stdout, path.GetSegments(), []column[*api.Segment]{
			{"SID", sidText},
			{"KIND", func(s *api.Segment) string {
				return cmp.Or(when(s.Behavior != nil, bgpls.Behavior(s.GetBehavior()).String()), word(s.GetKind()))
			}},
			{"FROM", (*api.Segment).GetFrom},
			{"TO", (*api.Segment).GetTo},
			{"COST", func(s *api.Segment) string { return number(s.GetCost()) }},
		}),
		a.printf("\nCost: %s (%s%s, on the worst ECMP branch)\nMSD:  %s\n%s",
			costText(path), word(path.GetMetric()), when(path.GetAlgorithm() != 0, " in algorithm "+number(path.GetAlgorithm())),
			apiconv.DescribeMSD(path.GetMsd()), when(len(path.GetContainers()) > 0, "Packed: "+printable.Text(sidsText(path))+"\n")),
		a.lines(explanation...))
}
