package cli

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/base/printable"
)

func (a *app) lspCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "lsp",
		Short: "Show the LSPs that the routers report",
		Long: `Show every LSP as its router last reported it. CONTROL is "policy" for one that the PCE
initiated, "delegated" for one that the router lets it steer, and else "router".
VIA has the router that each SID leads to, and a>b for one that crosses a single link.`,
		Example: `  gobgp-pce lsp
  gobgp-pce lsp -j | jq '.[] | {name, sids: [.path.segments[].sid]}'`,
		Args: arguments(0, 0),
	}
	watch := cmd.Flags().Bool("watch", false, "go on, with a line for each LSP that changes")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if *watch {
			return a.call(func(c client) error { return a.watchLSPs(cmd.Context(), c, false) })
		}
		return showList(cmd.Context(), a, client.lsps, lspColumns, "no router reports an LSP")
	}
	cmd.AddCommand(a.showCommand(), a.moveCommand())
	return cmd
}

var lspColumns = []column[*api.Lsp]{
	{"HEAD-END", (*api.Lsp).GetHeadend},
	{"NAME", (*api.Lsp).GetName},
	{"ENDPOINT", (*api.Lsp).GetEndpoint},
	{"CONTROL", func(l *api.Lsp) string {
		switch {
		case !l.GetDelegated():
			return "router"
		case l.GetOfPolicy():
			return "policy"
		}
		return "delegated"
	}},
	{"STATE", func(l *api.Lsp) string { return list(word(l.GetState()), when(l.GetBroken(), "broken")) }},
	{"METRIC", func(l *api.Lsp) string { return metricText(l.GetPath().GetMetric(), l.GetPath().GetAlgorithm()) }},
	{"COST", func(l *api.Lsp) string { return costText(l.GetPath()) }},
	{"MSD", func(l *api.Lsp) string { return msdText(l.GetPath().GetMsd()) }},
	{"SIDS", func(l *api.Lsp) string { return sidsText(l.GetPath()) }},
	{"VIA", func(l *api.Lsp) string { return viaText(l.GetPath()) }},
	{"RECORDED", func(l *api.Lsp) string { return cmp.Or(viaText(l.GetRecordedPath()), sidsText(l.GetRecordedPath())) }},
	{"COLOR/PREF", func(l *api.Lsp) string {
		return when(l.Color != nil || l.Preference != nil, cmp.Or(optional(l.Color), "-")+"/"+cmp.Or(optional(l.Preference), "-"))
	}},
	{"BINDING", func(l *api.Lsp) string { return strings.Join(l.GetBindingSids(), " ") }},
	{"INSTANCE", (*api.Lsp).GetInstance},
	{"DISJOINT", func(l *api.Lsp) string { return separationText(l.GetSeparation()) }},
	{"REASON", (*api.Lsp).GetReason},
}

// viaText gives a prefix segment as the router that it leads to, and an adjacency as both its routers.
func viaText(path *api.Path) string {
	return strings.TrimSpace(joined(path.GetSegments(), " ", func(s *api.Segment) string {
		return when(s.GetKind() == api.SegmentKind_SEGMENT_KIND_ADJACENCY, s.GetFrom()+">") + s.GetTo()
	}))
}

func (a *app) moveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "move HEAD-END NAME mpls|srv6|rsvp",
		Short: "Move a delegated LSP between RSVP-TE and Segment Routing",
		Long: `Give a router's own, delegated LSP another setup type, and wait for the router's answer. With
Segment Routing it gets the best list for its constraints, and is steered from then on.
With RSVP-TE it gets the route that you list, and is then left alone.`,
		Example: `  gobgp-pce lsp move lisbon to-warsaw mpls
  gobgp-pce lsp move lisbon to-paris rsvp --route madrid,paris`,
		Args: arguments(3, 3),
	}
	route := cmd.Flags().StringSlice("route", nil, "for rsvp, each of the `ROUTERS` after the head-end, by name or by its address on the link")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		dataplane, known := map[string]api.Dataplane{
			"mpls": api.Dataplane_DATAPLANE_MPLS, "srv6": api.Dataplane_DATAPLANE_SRV6, "rsvp": api.Dataplane_DATAPLANE_UNSPECIFIED,
		}[strings.ToLower(args[2])]
		switch {
		case !known:
			return fmt.Errorf("unknown setup type %q: use mpls, srv6 or rsvp", args[2])
		case (dataplane == api.Dataplane_DATAPLANE_UNSPECIFIED) != (len(*route) > 0):
			return errors.New("rsvp needs --route, and no other setup type takes it")
		}
		request := &api.MoveLspRequest{Headend: args[0], Name: args[1], Dataplane: dataplane, Route: *route}
		return a.call(func(c client) error {
			if _, err := c.MoveLsp(cmd.Context(), request); err != nil {
				return err
			}
			return a.confirm(request, printable.Text(args[1]+" moved to "+args[2]))
		})
	}
	return cmd
}
