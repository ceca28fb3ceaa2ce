package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/analysis/whatif"
	"github.com/gobgp-pce/gobgp-pce/internal/base/printable"
	"github.com/gobgp-pce/gobgp-pce/internal/base/streams"
)

func (a *app) whatIfCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "what-if",
		Short: "Show which paths a change would move, worsen or lose",
		Long: `Simulate changes on a copy of the topology; nothing is sent to any router. A link is two routers, as a--b,
or the address of an interface. Each flag for a change may be repeated. --demands adds the link loads.`,
		Example: `  gobgp-pce what-if --fail-link madrid--paris
  gobgp-pce what-if --set-msd lisbon=6 --set-metric paris--london=te:100
  gobgp-pce what-if --each-link --feed network.hex -f policies.yaml
  gobgp-pce what-if --each-link --demands demands.csv`,
		Args: arguments(0, 0),
	}
	in, flags, from := new(api.WhatIfRequest), cmd.Flags(), trafficFlags(cmd)
	flags.StringSliceVar(&in.FailLinks, "fail-link", nil, "take a `LINK` down")
	flags.StringSliceVar(&in.FailNodes, "fail-node", nil, "take a `ROUTER` down")
	flags.StringSliceVar(&in.SetMetrics, "set-metric", nil, "set a metric in both directions: `LINK=N` for the IGP metric, or LINK=te:N, delay:N, min-delay:N")
	flags.StringSliceVar(&in.SetMsds, "set-msd", nil, "set an MSD: `ROUTER=N`, or ROUTER=srv6:N")
	flags.BoolVar(&in.EachLink, "each-link", false, "try the failure of each link, and list the paths at risk")
	flags.BoolVar(&from.booking, "booking", false, "with --feed, book the policies' bandwidth as 'serve --booking' does")
	threshold := 1.0
	utilisationFlag(cmd, &threshold, "threshold", "with --demands, call a link congested above this `UTILISATION` (default 100%)")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		switch {
		case len(in.GetFailLinks())+len(in.GetFailNodes())+len(in.GetSetMetrics())+len(in.GetSetMsds()) == 0 && !in.GetEachLink():
			return errors.New("nothing to try: give --fail-link, --fail-node, --set-metric, --set-msd or --each-link")
		case from.demands != "":
			return a.whatIfWithDemands(cmd.Context(), in, from, threshold)
		case flags.Changed("threshold") || flags.Changed("capacity"):
			return errors.New("--threshold and --capacity go with --demands")
		}
		return a.whatIf(cmd.Context(), in, from)
	}
	return cmd
}

func (a *app) whatIf(ctx context.Context, in *api.WhatIfRequest, from *trafficSource) error {
	state, err := new(networkState), from.check()
	if err == nil && !from.isLive() {
		state, err = a.readState(from)
	}
	if err != nil {
		return err
	}
	effects, err := a.study(ctx, in, state)
	if err != nil {
		return err
	}
	if state.study == nil {
		// The daemon's warnings bear on its answer.
		if err := a.query(ctx, func(client) error { return nil }); err != nil {
			return err
		}
	}
	if err := a.writeEffects(effects, in.GetEachLink()); err != nil {
		return err
	}
	return a.writeBookings(state.bookings)
}

func (a *app) writeBookings(changes []*api.BookingChange) error {
	if a.json || len(changes) == 0 {
		return nil
	}
	return cmp.Or(a.lines(""), writeTable(a.stdout, changes, []column[*api.BookingChange]{
		{"LINK", (*api.BookingChange).GetLink},
		{"CAPACITY", func(c *api.BookingChange) string { return rateText(c.GetCapacity()) }},
		{"BOOKED NOW", func(c *api.BookingChange) string { return rateText(c.GetBefore()) }},
		{"BOOKED AFTER", func(c *api.BookingChange) string { return rateText(c.GetAfter()) }},
	}))
}

// study asks the daemon, unless the state is from files. The lost paths come first, and of those the ones that the change itself loses.
func (a *app) study(ctx context.Context, in *api.WhatIfRequest, state *networkState) (effects []*api.Effect, err error) {
	progress := a.newProgress(in.GetEachLink())
	defer progress.end()
	hear := func(news *api.WhatIfResponse) {
		effects, state.bookings = append(effects, news.GetEffects()...), append(state.bookings, news.GetBookings()...)
		progress.show(news)
	}
	if state.study == nil {
		err = a.call(func(c client) error {
			stream, err := c.WhatIf(ctx, in)
			if err != nil {
				return err
			}
			return streams.Drain(stream.Recv, hear)
		})
	} else {
		err = state.runStudy(ctx, in, hear)
	}
	slices.SortStableFunc(effects, func(x, y *api.Effect) int {
		return cmp.Or(cmp.Compare(x.GetKind(), y.GetKind()), cmp.Compare(min(1, len(x.GetFailure())), min(1, len(y.GetFailure()))),
			cmp.Compare(x.GetHeadend(), y.GetHeadend()), cmp.Compare(x.GetName(), y.GetName()))
	})
	return effects, err
}

func (state *networkState) runStudy(ctx context.Context, in *api.WhatIfRequest, hear func(*api.WhatIfResponse)) error {
	changed, err := whatif.Apply(state.snapshot, in)
	if err != nil {
		return err
	}
	state.study.Send = func(news *api.WhatIfResponse) error { hear(news); return nil }
	return state.study.Run(ctx, state.snapshot, changed, in.GetEachLink())
}

// A progress rewrites one line of a terminal, and elsewhere writes one now and then.
type progress struct {
	*app
	last                       time.Time
	isTerminal, isOpen, always bool
}

// newProgress stays silent for a short run, unless always is set.
func (a *app) newProgress(always bool) *progress {
	p := &progress{app: a, last: time.Now(), always: always}
	if file, ok := a.stderr.(*os.File); ok {
		info, err := file.Stat()
		p.isTerminal = err == nil && info.Mode()&os.ModeCharDevice != 0
	}
	return p
}

func (p *progress) show(news *api.WhatIfResponse) {
	if news.GetTotal() > 0 {
		p.say(fmt.Sprintf("%s: %d of %d", news.GetStage(), news.GetDone(), news.GetTotal()), news.GetDone() >= news.GetTotal())
	}
}

func (p *progress) say(line string, isLast bool) {
	gap := map[bool]time.Duration{true: 200 * time.Millisecond, false: 5 * time.Second}[p.isTerminal]
	if time.Since(p.last) < gap && (!p.always || !isLast) {
		return
	}
	p.last, p.isOpen = time.Now(), p.isTerminal
	if p.isTerminal {
		_, _ = fmt.Fprintf(p.stderr, "\r%-60s", printable.Text(line))
	} else {
		p.note(line)
	}
}

func (p *progress) end() {
	if p.isOpen {
		p.note("")
	}
}

func (a *app) writeEffects(effects []*api.Effect, eachLink bool) error {
	if eachLink && !a.json {
		return a.writeRisks(effects)
	}
	return writeListOr(a, effects, []column[*api.Effect]{
		{"EFFECT", func(e *api.Effect) string { return word(e.GetKind()) }},
		{"HEAD-END", (*api.Effect).GetHeadend},
		{"NAME", (*api.Effect).GetName},
		{"COST NOW", func(e *api.Effect) string { return costText(e.GetBefore()) }},
		{"NEW COST", func(e *api.Effect) string { return costText(e.GetAfter()) }},
		{"SIDS NOW", func(e *api.Effect) string { return sidsText(e.GetBefore()) }},
		{"NEW SIDS", func(e *api.Effect) string { return sidsText(e.GetAfter()) }},
		{"REASON", (*api.Effect).GetReason},
	}, "no path would change")
}

// A risk is what the change, and then single failures, can do to one path.
type risk struct {
	first, worst *api.Effect
	lostBy       []string
}

// writeRisks takes the effects with the lost ones first.
func (a *app) writeRisks(effects []*api.Effect) error {
	type path struct{ headend, name string }
	var risks []*risk
	byPath, ofChange := map[path]*risk{}, map[path]*api.Effect{}
	for _, e := range effects {
		key := path{e.GetHeadend(), e.GetName()}
		if e.GetFailure() == "" {
			ofChange[key] = e
		}
		if e.GetKind() > api.EffectKind_EFFECT_KIND_WORSE {
			continue
		}
		if byPath[key] == nil {
			byPath[key] = &risk{first: e}
			risks = append(risks, byPath[key])
		}
		if r := byPath[key]; e.GetKind() == api.EffectKind_EFFECT_KIND_LOST {
			r.lostBy = append(r.lostBy, cmp.Or(e.GetFailure(), "lost by the change itself: "+e.GetReason()))
		} else if e.GetAfter().GetCost() >= r.worst.GetAfter().GetCost() {
			r.worst = e
		}
	}
	if len(risks) == 0 {
		return a.lines("no single link failure would lose or worsen a path")
	}
	return writeTable(a.stdout, risks, []column[*risk]{
		{"HEAD-END", func(r *risk) string { return r.first.GetHeadend() }},
		{"NAME", func(r *risk) string { return r.first.GetName() }},
		{"COST NOW", func(r *risk) string {
			return costText(cmp.Or(ofChange[path{r.first.GetHeadend(), r.first.GetName()}], r.first).GetBefore())
		}},
		{"WORST COST", func(r *risk) string { return costText(r.worst.GetAfter()) }},
		{"WORST FAILURE", func(r *risk) string {
			return when(r.worst != nil, list(cmp.Or(r.worst.GetFailure(), "worsened by the change itself"), r.worst.GetReason()))
		}},
		{"LOST ON FAILURE OF", func(r *risk) string { return list(r.lostBy...) }},
	})
}
