package cli

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/proto"

	"github.com/gobgp-pce/gobgp-pce/api"
)

func (a *app) sessionCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "session",
		Short: "Show the PCEP sessions and their MSDs",
		Long: `Show each PCEP session, with the MSD of its Open, the one learned from BGP-LS, and
the one in force. A slash parts the data planes; links with limits of their own add values.`,
		Example: `  gobgp-pce session
  gobgp-pce session -j | jq '.[] | select(.mpls.msd | .open != .node) | .router'`,
		Args: arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			return showList(cmd.Context(), a, client.sessions, sessionColumns, "no router has a PCEP session")
		},
	}
}

var sessionColumns = []column[*api.Session]{
	{"ROUTER", (*api.Session).GetRouter},
	{"PEER", (*api.Session).GetPeer},
	{"STATE", func(s *api.Session) string {
		switch {
		case !s.GetStateful():
			return "stateless"
		case !s.GetSynchronised():
			return "syncing"
		}
		return "up"
	}},
	{"FOR", func(s *api.Session) string {
		return max(0, time.Since(s.GetSince().AsTime())).Round(time.Second).String()
	}},
	{"DIALECT", (*api.Session).GetDialect},
	{"LSPS", func(s *api.Session) string { return number(s.GetLsps()) }},
	{"PLANES", byPlane(func(name string, p *api.SessionPlane) string { return name + when(p.GetAlgorithms(), "+algo") })},
	{"OPEN MSD", byPlane(func(_ string, p *api.SessionPlane) string { return optional(p.GetMsd().Open) })},
	{"LEARNED MSD", byPlane(func(_ string, p *api.SessionPlane) string {
		links := p.GetMsd().GetLinks()
		return list(optional(p.GetMsd().Node), when(len(links) > 0, "links "+joined(links, " ", number)))
	})},
	{"IN FORCE", byPlane(func(_ string, p *api.SessionPlane) string { return joined(p.GetMsd().GetInForce(), ", ", msdText) })},
	{"WARNINGS", func(s *api.Session) string { return strings.Join(s.GetWarnings(), "; ") }},
}

// byPlane makes a cell with a part for each data plane of the session.
func byPlane(part func(name string, plane *api.SessionPlane) string) func(*api.Session) string {
	return func(s *api.Session) string {
		var parts []string
		for i, plane := range []*api.SessionPlane{s.GetMpls(), s.GetSrv6()} {
			if plane != nil {
				parts = append(parts, cmp.Or(part([]string{"mpls", "srv6"}[i], plane), "-"))
			}
		}
		return strings.Join(parts, " / ")
	}
}

func (a *app) lspCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "lsp",
		Short: "Show the LSPs that the routers report",
		Long: `Show every LSP as its router last reported it. CONTROL is "policy" for one that the PCE
initiated, "delegated" for one that the router lets it steer, and else "router".`,
		Example: `  gobgp-pce lsp
  gobgp-pce lsp -j | jq '.[] | {name, sids: [.path.segments[].sid]}'`,
		Args: arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			return showList(cmd.Context(), a, client.lsps, lspColumns, "no router reports an LSP")
		},
	}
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
	{"STATE", func(l *api.Lsp) string { return word(l.GetState()) }},
	{"METRIC", func(l *api.Lsp) string { return metricText(l.GetPath().GetMetric(), l.GetPath().GetAlgorithm()) }},
	{"COST", func(l *api.Lsp) string { return costText(l.GetPath()) }},
	{"MSD", func(l *api.Lsp) string { return msdText(l.GetPath().GetMsd()) }},
	{"SIDS", func(l *api.Lsp) string { return sidsText(l.GetPath()) }},
	{"REASON", (*api.Lsp).GetReason},
}

func showList[M proto.Message](ctx context.Context, a *app, fetch func(client, context.Context) ([]M, error), columns []column[M], ifEmpty string) error {
	return a.query(ctx, func(c client) error {
		rows, err := fetch(c, ctx)
		if err != nil {
			return err
		}
		return writeListOr(a, rows, columns, ifEmpty)
	})
}

func writeListOr[M proto.Message](a *app, rows []M, columns []column[M], ifEmpty string) error {
	if len(rows) == 0 && !a.json {
		return a.printf("%s\n", ifEmpty)
	}
	return writeList(a, rows, columns)
}

func writeList[M proto.Message](a *app, rows []M, columns []column[M]) error {
	if a.json {
		return writeJSONList(a, rows)
	}
	return writeTable(a.stdout, rows, columns)
}

// confirm tells that a request was carried out.
func (a *app) confirm(request proto.Message, text string) error {
	if a.json {
		return a.writeJSON(request)
	}
	return a.printf("%s\n", text)
}

// list joins the texts that are not empty.
func list(texts ...string) string {
	return strings.Join(slices.DeleteFunc(texts, func(text string) bool { return text == "" }), ", ")
}
