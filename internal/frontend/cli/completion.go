package cli

import (
	"context"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/gobgp-pce/gobgp-pce/api"
)

// A lister gives the names that an argument may have.
type lister func(ctx context.Context, a *app, cmd *cobra.Command) []string

// plainName leaves out what a shell might run or split, since names come from the network.
var plainName = regexp.MustCompile(`^[\pL\pN][\pL\pN_.:/@+-]*$`)

func (a *app) completing(names lister) cobra.CompletionFunc {
	return func(cmd *cobra.Command, _ []string, prefix string) ([]cobra.Completion, cobra.ShellCompDirective) {
		ctx, cancel := context.WithTimeout(cmd.Context(), 3*time.Second)
		defer cancel()
		found := slices.DeleteFunc(names(ctx, a, cmd), func(name string) bool { return !strings.HasPrefix(name, prefix) || !plainName.MatchString(name) })
		return slices.Compact(slices.Sorted(slices.Values(found))), cobra.ShellCompDirectiveNoFileComp
	}
}

// completingList is for the last item of a list with commas.
func (a *app) completingList(names lister) cobra.CompletionFunc {
	return func(cmd *cobra.Command, args []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
		last := strings.LastIndex(typed, ",") + 1
		found, directive := a.completing(names)(cmd, args, typed[last:])
		for i := range found {
			found[i] = typed[:last] + found[i]
		}
		return found, directive
	}
}

// flagValues has the lister for each flag of a name, whatever its command.
var flagValues = map[string]lister{
	"via": routerNames, "avoid-routers": routerNames, "fail-node": routerNames, "headend": routerNames, "endpoint": routerNames,
	"route": routerNames, "second": routerNames, "except": routerNames, "segments": routerNames, "router": routerNames,
	"avoid-links": linkNames, "fail-link": linkNames, "link": linkNames, "crossing": routerAndLinkNames, "policy": policyNames,
	"metric":     words("igp", "te", "delay", "hops", "min-delay", "bandwidth"),
	"dataplane":  words("mpls", "srv6"),
	"packing":    words("none", "headend", "pce"),
	"protection": words("protected", "unprotected", "prefer-protected", "prefer-unprotected"),
	"disjoint":   words("link", "node", "srlg", "node+srlg"),
	"log-level":  words("debug", "info", "warn", "error"),
	"state":      words(slices.Collect(maps.Keys(statesByWord()))...),
}

// completeFlags is for the flags of a command, and of those below it.
func (a *app) completeFlags(cmd *cobra.Command) {
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		// It fails only where the command has a completion of its own.
		if names := flagValues[flag.Name]; names != nil && takesMany(flag) {
			_ = cmd.RegisterFlagCompletionFunc(flag.Name, a.completingList(names))
		} else if names != nil {
			_ = cmd.RegisterFlagCompletionFunc(flag.Name, a.completing(names))
		}
	})
	for _, below := range cmd.Commands() {
		a.completeFlags(below)
	}
}

func words(all ...string) lister {
	return func(context.Context, *app, *cobra.Command) []string { return slices.Clone(all) }
}

// A lister has nothing to offer where it fails.

func routerNames(ctx context.Context, a *app, cmd *cobra.Command) []string {
	return routersIn(topologyFor(ctx, a, cmd))
}

func linkNames(ctx context.Context, a *app, cmd *cobra.Command) []string {
	return linksIn(topologyFor(ctx, a, cmd))
}

func routerAndLinkNames(ctx context.Context, a *app, cmd *cobra.Command) []string {
	topology := topologyFor(ctx, a, cmd)
	return append(routersIn(topology), linksIn(topology)...)
}

func topologyFor(ctx context.Context, a *app, cmd *cobra.Command) *api.Topology {
	capture, _ := cmd.Flags().GetString("feed")
	if capture == "-" {
		return nil
	}
	topology, _ := a.topology(ctx, capture)
	return topology
}

func routersIn(topology *api.Topology) (names []string) {
	for _, node := range topology.GetNodes() {
		if !node.GetLan() {
			names = append(names, node.GetName())
		}
	}
	return names
}

func linksIn(topology *api.Topology) (names []string) {
	for _, link := range topology.GetLinks() {
		names = append(names, link.GetFrom()+"--"+link.GetTo())
	}
	return names
}

// movableNames lists the LSPs of a head-end that lsp move takes.
func movableNames(headend string) lister {
	return func(ctx context.Context, a *app, _ *cobra.Command) (names []string) {
		_ = a.call(func(c client) error {
			stream, err := c.ListLsps(ctx, &api.ListLspsRequest{Filter: &api.ListFilter{Headend: headend}})
			lsps, err := gather(stream, err, (*api.ListLspsResponse).GetLsps)
			for _, lsp := range lsps {
				if lsp.GetDelegated() && !lsp.GetOfPolicy() {
					names = append(names, lsp.GetName())
				}
			}
			return err
		})
		return names
	}
}

func policyNames(ctx context.Context, a *app, _ *cobra.Command) (names []string) {
	_ = a.call(func(c client) error {
		policies, err := c.policies(ctx)
		for _, p := range policies {
			names = append(names, p.GetPolicy().GetName())
		}
		return err
	})
	return names
}

func lspNames(ctx context.Context, a *app, cmd *cobra.Command) []string {
	names := policyNames(ctx, a, cmd)
	_ = a.call(func(c client) error {
		lsps, err := c.lsps(ctx)
		for _, lsp := range lsps {
			names = append(names, lsp.GetName())
		}
		return err
	})
	return names
}
