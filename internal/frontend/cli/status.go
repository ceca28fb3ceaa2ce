package cli

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"runtime"
	"slices"

	"github.com/spf13/cobra"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/base/version"
)

func (a *app) statusCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "status", Short: "Show feeds, sessions, and what needs attention", Example: "  gobgp-pce status", Args: arguments(0, 0)}
	check := cmd.Flags().Bool("check", false, "print nothing, and exit with 1 unless GoBGP is attached, like /healthz")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		return a.call(func(c client) error {
			if *check {
				state, err := c.GetStatus(cmd.Context(), new(api.GetStatusRequest))
				if err == nil && !state.GetAttached() {
					err = errors.New(list(state.GetWarnings()...))
				}
				return err
			}
			summary, err := c.GetSummary(cmd.Context(), new(api.GetSummaryRequest))
			if err != nil {
				return err
			} else if a.json {
				return a.writeJSON(summary)
			}
			return a.lines(statusLines(summary)...)
		})
	}
	return cmd
}

func statusLines(s *api.GetSummaryResponse) []string {
	state := s.GetStatus()
	byState := func(counts map[string]uint32) string {
		return cmp.Or(joined(slices.Sorted(maps.Keys(counts)), ", ", func(name string) string { return number(counts[name]) + " " + name }), "none")
	}
	lines := []string{
		"PCE       " + list(s.GetVersion(), when(state.GetDryRun(), "dry run")),
		"GoBGP     " + when(!state.GetAttached(), "not ") + "attached",
		"Feeds     " + cmp.Or(joined(state.GetFeeds(), "; ", func(f *api.Feed) string {
			return fmt.Sprintf("%s %s, %d records", f.GetPeer(), word(f.GetState()), f.GetRecords())
		}), "none"),
		"Topology  " + list(when(!state.GetReady(), "not ")+"ready", when(state.GetDegraded(), "degraded"), fmt.Sprintf("%d routers, %d links (each direction counts)", s.GetRouters(), s.GetLinks())),
		"Sessions  " + number(s.GetSessions()),
		"Policies  " + byState(s.GetPolicies()),
		"LSPs      " + byState(s.GetLsps()),
	}
	if b := s.GetBooking(); b != nil {
		lines = append(lines, "Booked    "+cmp.Or(list(when(b.GetFullestLink() != "", fmt.Sprintf("at most %.0f%%, on %s", 100*b.GetHighestUtilisation(), b.GetFullestLink())),
			when(b.GetOverbookedLinks() > 0, number(b.GetOverbookedLinks())+" overbooked")), "nothing"))
	}
	if len(s.GetInstances()) > 0 {
		lines = append(lines, "Cluster   "+list(s.GetInstances()...))
	}
	attention := slices.Concat(state.GetWarnings(), s.GetAttention())
	if len(attention) == 0 {
		return append(lines, "", "Nothing needs attention.")
	}
	lines = append(lines, "", "Needs attention:")
	for _, text := range attention {
		lines = append(lines, "  "+text)
	}
	if more := int(s.GetAttentionCount()) - len(s.GetAttention()); more > 0 {
		lines = append(lines, fmt.Sprintf("  and %d more, which 'policy list', 'lsp', 'session' and 'ted check' show", more))
	}
	return lines
}

func (a *app) versionCommand() *cobra.Command {
	return &cobra.Command{
		Use: "version", Short: "Show this program's version; status shows the daemon's", Args: arguments(0, 0),
		RunE: func(*cobra.Command, []string) error { return a.writeVersion() },
	}
}

func (a *app) writeVersion() error {
	if a.json {
		return a.indent(fmt.Appendf(nil, `{"version":%q,"go":%q}`, version.String(), runtime.Version()))
	}
	return a.lines(fmt.Sprintf("gobgp-pce %s, %s %s/%s", version.String(), runtime.Version(), runtime.GOOS, runtime.GOARCH))
}
