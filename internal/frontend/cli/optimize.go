package cli

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/drain"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/traffic/load"
	"github.com/gobgp-pce/gobgp-pce/internal/traffic/optimize"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// An optimization is what the flags of optimize ask for.
type optimization struct {
	optimize.Options
	from         *trafficSource
	time         time.Duration
	color        uint32
	output       string
	avoidRouters []ted.Ref
	avoidLinks   []policy.Link
}

func (a *app) optimizeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "optimize",
		Short: "Find a small set of policies that lowers the highest link utilisation",
		Long: `Search for the policies that minimise the highest link utilisation, and write a file for 'policy apply'.
Nothing is changed. Each policy is for all the traffic between two routers, and fits its head-end's MSD.
Ctrl-C ends the search with the best answer so far.`,
		Example: `  gobgp-pce optimize --demands demands.csv -o relief.yaml
  gobgp-pce optimize --demands demands.csv --goal 80% --max-stretch 1.5 -o relief.yaml
  gobgp-pce optimize --demands demands.csv --feed network.hex --max-policies 20 --time 1m`,
		Args: arguments(0, 0),
	}
	o, flags := &optimization{from: trafficFlags(cmd)}, cmd.Flags()
	flags.StringVarP(&o.output, "output", "o", "", "write the policies to this `FILE`, and not to standard output")
	flags.IntVar(&o.MaxPolicies, "max-policies", 100, "use at most `N` policies")
	utilisationFlag(cmd, &o.Goal, "goal", "bring the busiest link down to this `UTILISATION`, such as 80%, with the fewest policies")
	flags.DurationVar(&o.time, "time", 10*time.Second, "answer within this `DURATION`")
	flags.Uint64Var(&o.Work, "work", 0, "end after `N` tries, in place of the default time; with the same seed, the answer is then the same")
	flags.Uint64Var(&o.Seed, "seed", 1, "the `NUMBER` that the search's random choices start from")
	flags.Func("max-stretch", "`BOUND` each policy's delay: 1.5 times that of the IGP's route, or 5ms more", o.setStretch)
	flags.Uint8Var(&o.MaxSIDs, "max-sids", 8, "use at most `N` SIDs, even if the MSD allows more")
	flags.TextVar(&o.Dataplane, "dataplane", pathcomp.MPLS, "data `PLANE`: mpls or srv6")
	flags.Uint32Var(&o.color, "color", 1000, "give the policies this `COLOR`")
	listFlag(flags, &o.avoidRouters, "avoid-routers", "let no policy pass these `ROUTERS`")
	listFlag(flags, &o.avoidLinks, "avoid-links", "let no policy cross these `LINKS`: addresses of interfaces, or pairs such as madrid--paris")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		switch {
		case o.MaxPolicies < 1 || o.MaxSIDs == 0 || o.color == 0:
			return errors.New("--max-policies, --max-sids and --color must each be at least 1")
		case o.time <= 0:
			return errors.New("--time must be above 0, such as 10s")
		case o.Work > 0 && !flags.Changed("time"):
			o.time = math.MaxInt64
		}
		return a.optimize(cmd.Context(), o)
	}
	return cmd
}

func (o *optimization) setStretch(text string) error {
	const highestFactor = 1000
	if factor, err := strconv.ParseFloat(text, 64); err == nil && factor >= 1 && factor <= highestFactor {
		o.MaxStretch = optimize.Stretch{Factor: factor}
	} else if added, err := time.ParseDuration(text); err == nil && added >= 0 {
		o.MaxStretch = optimize.Stretch{Factor: 1, Added: added}
	} else {
		return errors.New("give a factor from 1, such as 1.5, or the delay that may be added, such as 5ms")
	}
	return nil
}

func (a *app) optimize(ctx context.Context, o *optimization) error {
	start := time.Now()
	if err := checkOutput(o.output); err != nil {
		return err
	}
	t, err := a.readTraffic(ctx, o.from)
	if err != nil {
		return err
	}
	if err := o.checkAttributes(t.Network); err != nil {
		return err
	}
	if o.Avoid, err = avoided(t.Network, o.avoidRouters, o.avoidLinks); err != nil {
		return err
	}
	o.Avoid = withDrained(o.Avoid, t.Network, t.drains.In(t.snapshot))
	o.Depths = sessionDepths(t, o.Dataplane)
	o.divide(t)
	progress := a.newProgress(false)
	o.Progress = func(p optimize.Progress) {
		progress.say(fmt.Sprintf("%s with %s, after %d tries", percentText(&p.Utilisation), counted(p.Policies, "policy", "policies"), p.Work), false)
	}
	// The search gets a quarter of the time even if reading a large network took more than the rest.
	searching, cancel := context.WithTimeout(ctx, max(o.time-time.Since(start), o.time/4))
	defer cancel()
	result := optimize.Run(searching, t.Traffic, o.Options)
	progress.end()
	return a.writeRelief(context.WithoutCancel(ctx), o, t, result)
}

func (o *optimization) checkAttributes(network *load.Network) error {
	hasDelay := func(l load.Link) bool { return l.Record.Attribute.For(bgpls.SRPolicy).Delay.Present }
	switch {
	case !slices.ContainsFunc(network.Links, func(l load.Link) bool { return l.Capacity > 0 }):
		return errors.New("no link advertises its bandwidth: turn on traffic engineering in the IGP, or give --capacity")
	case o.MaxStretch != optimize.Stretch{} && !slices.ContainsFunc(network.Links, hasDelay):
		return errors.New("no link advertises its delay, which --max-stretch needs")
	}
	return nil
}

// avoided resolves all that the policies keep off. Its error tells of the names that the network lacks, and the rest still counts.
func avoided(network *load.Network, routers []ted.Ref, links []policy.Link) (avoid optimize.Avoid, unknown error) {
	for _, ref := range routers {
		router, err := network.Snapshot.Resolve(ref)
		if err == nil {
			avoid.Routers = append(avoid.Routers, network.ID(router))
		}
		unknown = errors.Join(unknown, err)
	}
	for _, link := range links {
		ids, err := findLinks(network, link.String())
		avoid.Links, unknown = append(avoid.Links, ids...), errors.Join(unknown, err)
	}
	return avoid, unknown
}

// withDrained avoids a drained router as a whole, so that a policy may still begin or end there.
func withDrained(avoid optimize.Avoid, network *load.Network, drained *drain.Set) optimize.Avoid {
	isDrained := map[*ted.Router]bool{}
	for _, d := range drained.All() {
		if router := network.Snapshot.Find(d.Element.Router); router != nil && d.Element.Router != (ted.Ref{}) {
			isDrained[router], avoid.Routers = true, append(avoid.Routers, network.ID(router))
		}
	}
	for id, link := range network.Links {
		from, to := network.Snapshot.RouterOf(link.Record.From), network.Snapshot.RouterOf(link.Record.To)
		if drained.Has(link.Record) && !isDrained[from] && !isDrained[to] {
			avoid.Links = append(avoid.Links, load.LinkID(id))
		}
	}
	return avoid
}

// sessionDepths has, for each router with a session, the lowest MSD that the PCE applies to it.
func sessionDepths(t *trafficState, dataplane pathcomp.Dataplane) map[load.RouterID]pathcomp.Depth {
	depths := map[load.RouterID]pathcomp.Depth{}
	for _, session := range t.sessions {
		router, plane := t.snapshot.Find(ted.ParseRef(session.GetRouter())), session.GetMpls()
		if dataplane == pathcomp.SRv6 {
			plane = session.GetSrv6()
		}
		limits := plane.GetMsd().GetInForce()
		if router != nil && len(limits) > 0 && limits[0].GetSource() != api.MsdSource_MSD_SOURCE_NONE {
			lowest := min(uint8(limits[0].GetValue()), depths[t.ID(router)].Assumed.Or(math.MaxUint8))
			depths[t.ID(router)] = pathcomp.Depth{Assumed: bgpls.Some(lowest)}
		}
	}
	return depths
}

// divide starts from the policies of an earlier answer, and leaves alone every demand that has another policy or LSP.
func (o *optimization) divide(t *trafficState) {
	o.Fixed, o.Start = load.Steering{}, map[load.Pair]*pathcomp.Path{}
	walker := t.NewWalker()
	for pair, candidates := range t.table {
		active, isActive := t.active[pair]
		switch {
		case isActive && o.isOwn(active.Candidate) && len(candidates) == 1:
			o.Start[pair] = active.Path
		case isActive:
			o.Fixed[pair] = t.shares[pair]
		case len(candidates) > 1 || !o.isOwn(candidates[0]):
			// It follows the IGP only until that policy has a path again.
			o.Fixed[pair] = load.Merged(walker.AppendShares(nil, pair.From, pair.To))
		}
	}
}
