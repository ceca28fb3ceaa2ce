package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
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
		Long: `Try out changes on a copy of the topology. Nothing is touched. A link is two routers, as a--b,
or the address of an interface. Each flag may be given again.`,
		Example: `  gobgp-pce what-if --fail-link madrid--paris
  gobgp-pce what-if --set-msd lisbon=6 --set-metric paris--london=te:100
  gobgp-pce what-if --each-link --feed network.hex -f policies.yaml`,
		Args: arguments(0, 0),
	}
	in, flags, from := new(api.WhatIfRequest), cmd.Flags(), sourceFlags(cmd)
	flags.StringSliceVar(&in.FailLinks, "fail-link", nil, "take a `LINK` down")
	flags.StringSliceVar(&in.FailNodes, "fail-node", nil, "take a `ROUTER` down")
	flags.StringSliceVar(&in.SetMetrics, "set-metric", nil, "set a metric both ways: `LINK=N` for the IGP's, or LINK=te:N, delay:N, min-delay:N")
	flags.StringSliceVar(&in.SetMsds, "set-msd", nil, "set an MSD: `ROUTER=N`, or ROUTER=srv6:N")
	flags.BoolVar(&in.EachLink, "each-link", false, "try the failure of each link, and list the paths at risk")
	file := flags.StringP("file", "f", "", "with --feed, the policy `FILE`")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if len(in.GetFailLinks())+len(in.GetFailNodes())+len(in.GetSetMetrics())+len(in.GetSetMsds()) == 0 && !in.GetEachLink() {
			return errors.New("nothing to try: give --fail-link, --fail-node, --set-metric, --set-msd or --each-link")
		}
		var effects []*api.Effect
		progress := a.newProgress(in.GetEachLink())
		err := a.study(cmd.Context(), in, from, *file, func(news *api.WhatIfResponse) {
			effects = append(effects, news.GetEffects()...)
			progress.show(news)
		})
		if progress.end(); err != nil {
			return err
		}
		return a.writeEffects(effects, in.GetEachLink())
	}
	return cmd
}

func (a *app) study(ctx context.Context, in *api.WhatIfRequest, from *source, file string, hear func(*api.WhatIfResponse)) error {
	if *from.capture == "" && file != "" {
		return errors.New("a policy file goes with --feed; to try one on the live network, use 'policy apply --dry-run'")
	} else if *from.capture == "" {
		return a.query(ctx, func(c client) error {
			stream, err := c.WhatIf(ctx, in)
			if err != nil {
				return err
			}
			return streams.Drain(stream.Recv, hear)
		})
	}
	policies, err := a.readPolicies(file)
	if err != nil {
		return err
	}
	snapshot, complete, err := a.offline(from)
	if err != nil {
		return err
	}
	study := &whatif.Study{Pace: func(work func()) error { work(); return nil }, Send: func(news *api.WhatIfResponse) error { hear(news); return nil }}
	for _, p := range policies.Policies {
		request, err := complete(snapshot, &p)
		_, headendErr := snapshot.Resolve(p.Headend)
		_, endpointErr := snapshot.Resolve(p.Endpoint)
		if err != nil {
			return fmt.Errorf("policy %q: %w", p.Name, err)
		} else if unknown := cmp.Or(headendErr, endpointErr); unknown != nil {
			a.note(fmt.Sprintf("warning: policy %q has no path to begin with: %v", p.Name, unknown))
		}
		study.Subjects = append(study.Subjects, whatif.SubjectOf(&p, request))
	}
	changed, err := whatif.Apply(snapshot, in)
	if err != nil {
		return err
	}
	return study.Run(ctx, snapshot, changed, in.GetEachLink())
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
	gap := map[bool]time.Duration{true: 200 * time.Millisecond, false: 5 * time.Second}[p.isTerminal]
	if news.GetTotal() == 0 || time.Since(p.last) < gap && (!p.always || news.GetDone() < news.GetTotal()) {
		return
	}
	line := fmt.Sprintf("%s: %d of %d", news.GetStage(), news.GetDone(), news.GetTotal())
	if p.last, p.isOpen = time.Now(), p.isTerminal; p.isTerminal {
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
	slices.SortStableFunc(effects, func(x, y *api.Effect) int {
		return cmp.Or(cmp.Compare(x.GetKind(), y.GetKind()), cmp.Compare(x.GetHeadend(), y.GetHeadend()), cmp.Compare(x.GetName(), y.GetName()))
	})
	if eachLink && !a.json {
		return a.writeRisks(effects)
	}
	return writeListOr(a, effects, []column[*api.Effect]{
		{"EFFECT", func(e *api.Effect) string { return word(e.GetKind()) }},
		{"HEAD-END", (*api.Effect).GetHeadend},
		{"NAME", (*api.Effect).GetName},
		{"COST NOW", func(e *api.Effect) string { return costText(e.GetBefore()) }},
		{"COST THEN", func(e *api.Effect) string { return costText(e.GetAfter()) }},
		{"SIDS NOW", func(e *api.Effect) string { return sidsText(e.GetBefore()) }},
		{"SIDS THEN", func(e *api.Effect) string { return sidsText(e.GetAfter()) }},
		{"REASON", (*api.Effect).GetReason},
	}, "no path would change")
}

// A risk is what single failures can do to one path.
type risk struct {
	first, worst *api.Effect
	lostBy       []string
}

// writeRisks takes the effects with the lost ones first.
func (a *app) writeRisks(effects []*api.Effect) error {
	order, byPath := map[*risk]int{}, map[[2]string]*risk{}
	for i, e := range effects {
		key := [2]string{e.GetHeadend(), e.GetName()}
		if e.GetKind() > api.EffectKind_EFFECT_KIND_WORSE {
			break
		} else if byPath[key] == nil {
			byPath[key] = &risk{first: e}
			order[byPath[key]] = i
		}
		if r := byPath[key]; e.GetKind() == api.EffectKind_EFFECT_KIND_LOST {
			r.lostBy = append(r.lostBy, e.GetFailure())
		} else if e.GetAfter().GetCost() >= r.worst.GetAfter().GetCost() {
			r.worst = e
		}
	}
	if len(order) == 0 {
		return a.lines("no single link's failure would lose or worsen a path")
	}
	return writeTable(a.stdout, slices.SortedFunc(maps.Keys(order), func(x, y *risk) int { return order[x] - order[y] }), []column[*risk]{
		{"HEAD-END", func(r *risk) string { return r.first.GetHeadend() }},
		{"NAME", func(r *risk) string { return r.first.GetName() }},
		{"COST NOW", func(r *risk) string { return costText(r.first.GetBefore()) }},
		{"AT WORST", func(r *risk) string { return costText(r.worst.GetAfter()) }},
		{"WORST WITHOUT", func(r *risk) string { return list(r.worst.GetFailure(), r.worst.GetReason()) }},
		{"LOST WITHOUT", func(r *risk) string { return list(r.lostBy...) }},
	})
}
