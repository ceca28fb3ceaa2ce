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
		Long: `Show every LSP as its router (the PCC) last reported it. CONTROL is "policy" for an LSP that the
PCE initiated or advertises by BGP, "delegated" for one that the router has delegated to the PCE, and
"router" otherwise. VIA shows the router that each SID leads to, and a>b for an adjacency SID.`,
		Example: `  gobgp-pce lsp
  gobgp-pce lsp --headend lisbon --state down
  gobgp-pce lsp --crossing madrid--paris
  gobgp-pce lsp -j | jq '.[] | {name, sids: [.path.segments[].sid]}'`,
		Args: arguments(0, 0),
	}
	list := &cobra.Command{
		Use: "list [NAME...]", Short: "Show all LSPs, or those of some names", Example: "  gobgp-pce lsp list low-delay to-frankfurt",
		ValidArgsFunction: a.completing(lspNames),
	}
	cmd.AddCommand(a.listingLSPs(list), a.showCommand(), a.moveCommand())
	return a.listingLSPs(cmd)
}

func (a *app) listingLSPs(cmd *cobra.Command) *cobra.Command {
	options := filterFlags(cmd.Flags())
	watch := cmd.Flags().Bool("watch", false, "keep running, and print a line for each LSP that changes")
	cmd.RunE = func(cmd *cobra.Command, names []string) error {
		switch filter, err := options.filter(names); {
		case err != nil:
			return err
		case !*watch:
			return a.showLSPs(cmd.Context(), filter)
		case filter != nil:
			return errors.New("--watch follows all LSPs: leave out the names and filters")
		}
		return a.call(func(c client) error { return a.watchLSPs(cmd.Context(), c, false) })
	}
	return cmd
}

var lspColumns = []column[*api.Lsp]{
	{"HEAD-END", (*api.Lsp).GetHeadend},
	{"NAME", (*api.Lsp).GetName},
	{"ENDPOINT", (*api.Lsp).GetEndpoint},
	{"CONTROL", func(l *api.Lsp) string {
		switch {
		case l.GetProtocol() == api.Protocol_PROTOCOL_BGP:
			return "policy"
		case !l.GetDelegated():
			return "router"
		case l.GetOfPolicy():
			return "policy"
		}
		return "delegated"
	}},
	{"PROTOCOL", func(l *api.Lsp) string { return word(l.GetProtocol()) }},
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
	{"BSID", func(l *api.Lsp) string { return strings.Join(l.GetBindingSids(), " ") }},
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
		Long: `Change the path setup type of a delegated, PCC-initiated LSP with a PCUpd, and wait for the router's
PCRpt. With Segment Routing the LSP gets the best segment list for its constraints, and the PCE keeps it
up to date. With rsvp it gets the route that you give, such as --route madrid,paris,frankfurt, and the
PCE does not update it again. The router's PCEP Open must offer that path setup type.`,
		Example: `  gobgp-pce lsp move lisbon to-frankfurt srv6
  gobgp-pce lsp move lisbon to-frankfurt mpls`,
		Args: arguments(3, 3),
		ValidArgsFunction: func(cmd *cobra.Command, args []string, prefix string) ([]cobra.Completion, cobra.ShellCompDirective) {
			listers := []lister{routerNames, movableNames(first(args)), words("mpls", "srv6", "rsvp"), words()}
			return a.completing(listers[min(len(args), len(listers)-1)])(cmd, args, prefix)
		},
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
