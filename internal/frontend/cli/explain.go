package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/base/printable"
)

// lines writes text that may have come from the network.
func (a *app) lines(lines ...string) error {
	return a.printf("%s", joined(lines, "", func(line string) string { return printable.Text(line) + "\n" }))
}

func openLine(e *api.Explanation) []string {
	if e == nil || e.OpenMsd == nil {
		return nil
	}
	return []string{fmt.Sprintf("      MSD in the PCEP Open: %d", e.GetOpenMsd())}
}

func isDelay(metric api.Metric) bool {
	return metric == api.Metric_METRIC_DELAY || metric == api.Metric_METRIC_MIN_DELAY
}

func explanationOf(path *api.Path) []string {
	e := path.GetExplanation()
	lines := append(openLine(e), "", "Where each SID sends the traffic:")
	for i, c := range e.GetCoverage() {
		s := path.GetSegments()[i]
		meaning := "the IGP's shortest path to " + s.GetTo()
		if s.GetKind() == api.SegmentKind_SEGMENT_KIND_ADJACENCY {
			meaning = "one link to " + s.GetTo() + when(s.GetLocal() != "", ", from "+s.GetLocal())
		}
		lines = append(lines, fmt.Sprintf("  %s  %s%s", sidText(s), meaning, when(c.GetBranchCount() > 1, fmt.Sprintf(", in %d ECMP branches", c.GetBranchCount()))))
		for _, branch := range c.GetBranches() {
			lines = append(lines, "      "+strings.Join(branch.GetRouters(), " > "))
		}
	}
	if len(e.GetAlternatives()) == 0 {
		return append(lines, "", "A higher MSD would not give a lower cost.")
	}
	lines = append(lines, "", "A higher MSD would lower the cost:")
	for _, other := range e.GetAlternatives() {
		gain := path.GetCost() - other.GetPath().GetCost()
		text := number(gain)
		if isDelay(path.GetMetric()) {
			text = strconv.FormatFloat(float64(gain)/1000, 'f', -1, 64) + " ms"
		}
		lines = append(lines, fmt.Sprintf("  %s: %s less (%s)", other.GetChange(), text, sidsText(other.GetPath())))
	}
	return lines
}

func remediesFor(noPath *api.NoPath) []string {
	e := noPath.GetExplanation()
	if len(e.GetAlternatives()) == 0 {
		return []string{"Removing any one constraint or limit would not give a path."}
	}
	lines := []string{"There would be a path:"}
	for _, other := range e.GetAlternatives() {
		path := other.GetPath()
		lines = append(lines, fmt.Sprintf("  %s: %s %s (%s)", other.GetChange(), word(path.GetMetric()), costText(path), sidsText(path)))
	}
	return lines
}

func (a *app) showCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "show NAME",
		Short: "Explain an LSP or a policy, with its last moves",
		Example: `  gobgp-pce lsp show low-delay
  gobgp-pce lsp show to-frankfurt --headend lisbon`,
		Args: arguments(1, 1), ValidArgsFunction: a.completing(lspNames),
	}
	headend := cmd.Flags().String("headend", "", "the head-end `ROUTER`, if several have an LSP of that name")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return a.query(cmd.Context(), func(c client) error {
			return a.explainLSP(cmd.Context(), c, &api.ExplainLspRequest{Name: args[0], Headend: *headend})
		})
	}
	return cmd
}

func (a *app) explainLSP(ctx context.Context, c client, in *api.ExplainLspRequest) error {
	out, err := c.ExplainLsp(ctx, in)
	if err != nil {
		return err
	} else if a.json {
		return a.writeJSON(out)
	}
	return a.writeLSP(out)
}

func (a *app) writeLSP(out *api.ExplainLspResponse) error {
	lsp, answer := out.GetLsp(), out.GetAnswer()
	head := []string{fmt.Sprintf("%s, from %s to %s: %s", lsp.GetName(), lsp.GetHeadend(), lsp.GetEndpoint(), word(lsp.GetState()))}
	if lsp.GetReason() != "" {
		head = append(head, "Reason: "+lsp.GetReason())
	}
	head = append(head, intentLines(out)...)
	if s := lsp.GetSeparation(); s != nil {
		head = append(head, "Disjoint: "+list(separationText(s), when(s.GetPartner() != "", "from "+s.GetPartner()), when(len(s.GetShared()) > 0, "sharing "+list(s.GetShared()...))))
	}
	if !out.GetInstalled() && len(lsp.GetPath().GetSegments()) > 0 {
		head = append(head, "Reported: "+sidsText(lsp.GetPath()))
	}
	errs := []error{a.lines(append(head, "")...)}
	switch {
	case answer.GetNoPath() != nil:
		errs = append(errs, a.lines(append([]string{"No path: " + answer.GetNoPath().GetReason()}, remediesFor(answer.GetNoPath())...)...))
	case answer != nil:
		errs = append(errs, a.printf("%s", when(!out.GetInstalled(), "The best path, which is not installed:\n")), a.writePath(answer))
	}
	if len(out.GetMoves()) == 0 {
		return errors.Join(errs...)
	}
	return errors.Join(append(errs, a.printf("\n"), writeTable(a.stdout, out.GetMoves(), []column[*api.Move]{
		{"SENT", func(m *api.Move) string { return m.GetTime().AsTime().Local().Format(time.DateTime) }},
		{"PURPOSE", purposeText},
		{"SIDS", func(m *api.Move) string { return strings.Join(m.GetSids(), " ") }},
		{"CAUSE", (*api.Move).GetCause},
	}))...)
}

// purposeText shows "emptying", which the API has to keep, by its usual name.
func purposeText(m *api.Move) string {
	if m.GetPurpose() == "emptying" {
		return "withdrawal"
	}
	return m.GetPurpose()
}

// watchLSPs writes a line for each LSP whose state or list changes, and in JSON each message of the stream.
func (a *app) watchLSPs(ctx context.Context, c client, quietAtFirst bool) error {
	told := map[string]string{}
	tell := func(lsp *api.Lsp, news string) error {
		key := fmt.Sprint(cmp.Or(lsp.GetPeer(), lsp.GetName()), " ", lsp.GetPlspId()) // an SR Policy route has no peer
		before := told[key]
		if told[key] = news; news == gone {
			delete(told, key)
		}
		if news == before || news == "" || quietAtFirst {
			return nil
		}
		return a.lines(fmt.Sprintf("%s  %s %s: %s", time.Now().Format(time.TimeOnly), lsp.GetHeadend(), lsp.GetName(), news))
	}
	stream, err := c.WatchLsps(ctx, new(api.WatchLspsRequest))
	for err == nil {
		var change *api.WatchLspsResponse
		if change, err = stream.Recv(); err == nil && a.json {
			err = a.writeJSON(change)
			continue
		}
		for _, lsp := range change.GetRemoved() {
			err = errors.Join(err, tell(lsp, gone))
		}
		for _, lsp := range change.GetLsps() {
			if lsp.GetPath().GetMsd() != nil || lsp.GetReason() != "" && !strings.Contains(lsp.GetReason(), " sent: ") {
				err = errors.Join(err, tell(lsp, newsOf(lsp)))
			}
		}
		quietAtFirst = quietAtFirst && !change.GetConsistent()
	}
	if ctx.Err() != nil {
		return nil //nolint:nilerr // Being stopped is how it ends.
	}
	return err
}

const gone = "gone"

func newsOf(lsp *api.Lsp) string {
	path := lsp.GetPath()
	if path.GetMsd() == nil {
		return list(word(lsp.GetState()), sidsText(path), lsp.GetReason())
	}
	return list(word(lsp.GetState()), sidsText(path), metricText(path.GetMetric(), path.GetAlgorithm())+" "+costText(path), "MSD "+msdText(path.GetMsd()))
}
