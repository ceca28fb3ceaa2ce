package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/proto"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/base/streams"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apiconv"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
)

func (a *app) tedCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "ted [ROUTER]",
		Short: "Show the topology, or one router",
		Long: `Show the routers and links of the traffic engineering database (TED). With a router's name or address,
show the SR and TE attributes of that router and its links. With -j, show every attribute.`,
		Example: `  gobgp-pce ted
  gobgp-pce ted lisbon
  gobgp-pce ted --dot | dot -Tsvg > network.svg
  gobgp-pce ted --feed network.hex -j | jq '.links[] | select(.two_way | not)'`,
		Args: arguments(0, 1), ValidArgsFunction: a.completing(routerNames),
	}
	capture := feedFlag(cmd)
	cmd.AddCommand(a.algorithmsCommand(capture), a.checkCommand(capture), a.exportCommand(capture))
	withPrefixes := cmd.Flags().Bool("prefixes", false, "list the prefixes too")
	asDot := cmd.Flags().Bool("dot", false, "write a graph for Graphviz, with the IGP's metrics")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		router := first(args)
		if router != "" && *asDot {
			return errors.New("--dot draws the whole topology: leave the router out")
		}
		topology, err := a.topologyOf(cmd.Context(), *capture, &api.GetTopologyRequest{Router: router})
		if err != nil {
			return err
		}
		if router == "" {
			topology.Nodes = slices.DeleteFunc(topology.Nodes, (*api.Node).GetImplied)
		}
		switch {
		case *asDot:
			return a.lines(dotLines(topology)...)
		case a.json:
			return a.writeJSON(topology)
		case router != "":
			return a.writeRouters(topology)
		case !*withPrefixes:
			return errors.Join(section(a, topology.GetNodes(), nodeColumns), section(a, topology.GetLinks(), linkColumns), a.countTopology(topology))
		}
		return errors.Join(section(a, topology.GetNodes(), nodeColumns), section(a, topology.GetLinks(), linkColumns),
			section(a, topology.GetPrefixes(), prefixColumns), a.countTopology(topology))
	}
	return cmd
}

func (a *app) topology(ctx context.Context, capture string) (*api.Topology, error) {
	return a.topologyOf(ctx, capture, new(api.GetTopologyRequest))
}

func (a *app) topologyOf(ctx context.Context, capture string, in *api.GetTopologyRequest) (*api.Topology, error) {
	topology := new(api.Topology)
	if capture == "" {
		return topology, a.query(ctx, func(c client) error {
			stream, err := c.GetTopology(ctx, in)
			if err != nil {
				return err
			}
			return streams.Drain(stream.Recv, func(part *api.GetTopologyResponse) { proto.Merge(topology, part.GetTopology()) })
		})
	}
	snapshot, err := a.loadCapture(capture, nil)
	if err != nil {
		return nil, err
	}
	routers, err := apiconv.RoutersOf(snapshot, in)
	for _, router := range routers {
		apiconv.AddRouter(topology, snapshot, router)
	}
	return topology, err
}

func section[Row any](a *app, rows []Row, columns []column[Row]) error {
	if len(rows) == 0 {
		return nil
	}
	return errors.Join(writeTable(a.stdout, rows, columns), a.printf("\n"))
}

func (a *app) countTopology(t *api.Topology) error {
	return a.printf("nodes: %d, links: %d (each direction counts), prefixes: %d\n", len(t.GetNodes()), len(t.GetLinks()), len(t.GetPrefixes()))
}

var nodeColumns = []column[*api.Node]{
	{"NAME", (*api.Node).GetName},
	{"ADDRESS", func(n *api.Node) string { return first(n.GetAddresses()) }},
	{"IGP ID", (*api.Node).GetIgpId},
	{"AREAS", func(n *api.Node) string { return strings.Join(n.GetAreas(), " ") }},
	{"SRGB", func(n *api.Node) string { return rangesText(n.GetSrgb()) }},
	{"SID INDEX", func(n *api.Node) string { return joined(n.GetNodeSids(), " ", prefixSIDText) }},
	{"MSD", func(n *api.Node) string { return joined(n.GetMsds(), " ", advertisedMSDText) }},
	{"SRV6 SIDS", func(n *api.Node) string { return joined(n.GetSrv6Sids(), " ", (*api.Srv6Sid).GetSid) }},
	{"ALGORITHMS", func(n *api.Node) string { return joined(n.GetAlgorithms(), " ", number) }},
	{"NOTES", nodeNotes},
}

func nodeNotes(n *api.Node) string {
	return list(when(n.GetLan(), "LAN"), when(n.GetOverloaded(), "overloaded"), when(n.GetStale(), "stale"), when(n.GetDegraded(), "degraded"))
}

var linkColumns = []column[*api.Link]{
	{"FROM", (*api.Link).GetFrom},
	{"TO", (*api.Link).GetTo},
	{"ADDRESS", func(l *api.Link) string { return first(l.GetLocalAddresses()) }},
	{"AREA", (*api.Link).GetArea},
	{"IGP", func(l *api.Link) string { return optional(l.IgpMetric) }},
	{"TE", func(l *api.Link) string { return optional(l.TeMetric) }},
	{"DELAY US", func(l *api.Link) string { return optional(l.Delay) }},
	{"BANDWIDTH", func(l *api.Link) string { return bandwidthsText(l.GetBandwidths()) }},
	{"BOOKED", bookedText},
	{"GROUPS", func(l *api.Link) string { return groupsText(l.GetAdminGroups()) }},
	{"SRLGS", func(l *api.Link) string { return numbersText(l.GetSrlgs()) }},
	{"ADJ-SIDS", func(l *api.Link) string { return joined(l.GetAdjacencySids(), " ", adjacencySIDText) }},
	{"MSD", func(l *api.Link) string { return joined(l.GetMsds(), " ", advertisedMSDText) }},
	{"NOTES", linkNotes},
}

func linkNotes(l *api.Link) string {
	return list(when(!l.GetTwoWay() && !strings.HasPrefix(l.GetArea(), bgpls.BGP.String()), "one-way"), topologyText(l.GetTopology()))
}

func adjacencySIDText(sid *api.AdjacencySid) string {
	return optional(sid.Label) + when(sid.Index != nil, "index:"+optional(sid.Index))
}

var prefixColumns = []column[*api.Prefix]{
	{"NODE", (*api.Prefix).GetNode},
	{"PREFIX", (*api.Prefix).GetPrefix},
	{"AREA", (*api.Prefix).GetArea},
	{"METRIC", func(p *api.Prefix) string { return optional(p.Metric) }},
	{"SID INDEX", func(p *api.Prefix) string { return joined(p.GetSids(), " ", prefixSIDText) }},
	{"NOTES", func(p *api.Prefix) string {
		return list(when(p.LocatorAlgorithm != nil, "locator of algorithm "+optional(p.LocatorAlgorithm)), when(p.GetLeaked(), "leaked"), topologyText(p.GetTopology()))
	}},
}

func bandwidthsText(b *api.Bandwidths) string {
	if b == nil {
		return ""
	}
	return list(when(b.Maximum != nil, rateText(b.GetMaximum())), when(b.Free != nil, rateText(b.GetFree())+" free"))
}

func bookedText(l *api.Link) string {
	return when(l.BookedBandwidth != nil, rateText(l.GetBookedBandwidth()))
}

// rateText writes bits a second as a policy's bandwidth is written.
func rateText(bits uint64) string { return policy.Rate(bits).String() }

func first(texts []string) string { return strings.Join(texts[:min(1, len(texts))], "") }

func topologyText(id uint32) string { return when(id != 0, "topology "+number(id)) }

func rangesText(ranges []*api.LabelRange) string {
	if len(ranges) == 0 {
		return ""
	}
	return rangeText(ranges[0]) + when(len(ranges) > 1, fmt.Sprintf(" and %d more", len(ranges)-1))
}

func rangeText(r *api.LabelRange) string {
	return fmt.Sprintf("%d-%d", r.GetFirst(), r.GetFirst()+r.GetSize()-1)
}

func prefixSIDText(sid *api.PrefixSid) string {
	return optional(sid.Index) + when(sid.Label != nil, "label:"+optional(sid.Label)) + when(sid.GetAlgorithm() != 0, "@"+number(sid.GetAlgorithm()))
}

func advertisedMSDText(msd *api.AdvertisedMsd) string {
	return when(msd.GetType() != uint32(bgpls.BaseMPLSImposition), number(msd.GetType())+"=") + number(msd.GetValue())
}
