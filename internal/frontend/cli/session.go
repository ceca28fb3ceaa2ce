package cli

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/gobgp-pce/gobgp-pce/api"
)

func (a *app) sessionCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "session [ROUTER]",
		Short: "Show the PCEP sessions and their MSDs",
		Long: `Show each PCEP session with its Maximum SID Depth (MSD): the one in the PCC's Open message, the one
learned from BGP-LS, and the one in force. Values are SR-MPLS / SRv6. Link MSDs are listed after the
node MSD. With a router or a peer address, show the details of its sessions.`,
		Example: `  gobgp-pce session
  gobgp-pce session lisbon
  gobgp-pce session -j | jq '.[] | select(.mpls.msd | .open != .node) | .router'`,
		Args: arguments(0, 1), ValidArgsFunction: a.completing(routerNames),
	}
	counters := cmd.Flags().Bool("counters", false, "show what each session has sent and received")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) > 0 {
			return a.showSessionsOf(cmd.Context(), args[0])
		}
		return a.showSessions(cmd.Context(), *counters)
	}
	cmd.AddCommand(a.closeCommand())
	return cmd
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
	{"INSTANCE", func(s *api.Session) string {
		return s.GetInstance() + when(s.GetInstance() != "" && s.GetInitiates(), " (initiates)")
	}},
	{"SECURITY", func(s *api.Session) string { return list(when(s.GetTls(), "tls"), when(s.GetMd5(), "md5")) }},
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

func (a *app) closeCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "close PEER",
		Short:   "Close a PCEP session",
		Long:    "Close the sessions of a router, an address, or an address and port. No path is removed, and the router may reconnect.",
		Example: "  gobgp-pce session close lisbon",
		Args:    arguments(1, 1), ValidArgsFunction: a.completing(routerNames),
		RunE: func(cmd *cobra.Command, args []string) error {
			return a.call(func(c client) error {
				closed, err := c.CloseSession(cmd.Context(), &api.CloseSessionRequest{Peer: args[0]})
				if err != nil {
					return err
				}
				return a.confirm(closed, "closed "+strings.Join(closed.GetPeers(), ", "))
			})
		},
	}
}

func (a *app) showSessions(ctx context.Context, counters bool) error {
	columns := sessionColumns
	if counters {
		columns = slices.Concat(sessionColumns[:2], counterColumns)
	}
	return showList(ctx, a, client.sessions, columns, "no router has a PCEP session")
}

func (a *app) showSessionsOf(ctx context.Context, peer string) error {
	return a.query(ctx, func(c client) error {
		stream, err := c.ListSessions(ctx, &api.ListSessionsRequest{Peer: peer})
		sessions, err := gather(stream, err, (*api.ListSessionsResponse).GetSessions)
		switch {
		case err != nil:
			return err
		case a.json:
			return writeJSONList(a, sessions)
		case len(sessions) == 0:
			return a.lines(peer + " has no PCEP session")
		}
		var lines []string
		for _, s := range sessions {
			lines = append(append(lines, ""), details("", s, slices.Concat(sessionColumns, openColumns, counterColumns))...)
		}
		return a.lines(lines[1:]...)
	})
}

var openColumns = []column[*api.Session]{
	{"PCC'S OPEN", func(s *api.Session) string { return openText(s.GetRemoteOpen()) }},
	{"PCE'S OPEN", func(s *api.Session) string { return openText(s.GetLocalOpen()) }},
}

func openText(open *api.SessionOpen) string {
	timers := fmt.Sprintf("keepalive %d s, dead timer %d s", open.GetKeepaliveSeconds(), open.GetDeadTimerSeconds())
	return list(timers, keyed("setup types", numbersText(open.GetSetupTypes())))
}

var counterColumns = []column[*api.Session]{
	{"RECEIVED", func(s *api.Session) string { return countsText(s.GetCounters().GetReceived()) }},
	{"SENT", func(s *api.Session) string { return countsText(s.GetCounters().GetSent()) }},
	{"UNKNOWN", counter((*api.SessionCounters).GetUnknownReceived)},
	{"CORRUPT", counter((*api.SessionCounters).GetCorruptReceived)},
	{"REQUESTS", counter((*api.SessionCounters).GetRequests)},
	{"PENDING", counter((*api.SessionCounters).GetRequestsPending)},
	{"ANSWERED", counter((*api.SessionCounters).GetRequestsAnswered)},
	{"NO PATH", counter((*api.SessionCounters).GetRequestsWithoutPath)},
	{"REFUSED", counter((*api.SessionCounters).GetRequestsRefused)},
	{"CANCELLED", counter((*api.SessionCounters).GetRequestsCancelled)},
}

func counter(get func(*api.SessionCounters) uint64) func(*api.Session) string {
	return func(s *api.Session) string { return number(get(s.GetCounters())) }
}

func countsText(counts map[string]uint64) string {
	return joined(slices.Sorted(maps.Keys(counts)), " ", func(name string) string { return name + ":" + number(counts[name]) })
}
