package cli

import (
	"context"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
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

// completeRouters is for each flag of a command, and of those below it, that takes routers.
func (a *app) completeRouters(cmd *cobra.Command) {
	for _, name := range []string{"via", "avoid-routers", "fail-node", "headend", "route", "second", "except"} {
		if cmd.Flags().Lookup(name) != nil {
			_ = cmd.RegisterFlagCompletionFunc(name, a.completing(routerNames)) // the flag exists
		}
	}
	for _, below := range cmd.Commands() {
		a.completeRouters(below)
	}
}

// A lister has nothing to offer where it fails.

func routerNames(ctx context.Context, a *app, cmd *cobra.Command) (names []string) {
	capture, _ := cmd.Flags().GetString("feed")
	if capture == "-" {
		return nil
	}
	topology, _ := a.topology(ctx, capture)
	for _, node := range topology.GetNodes() {
		if !node.GetLan() {
			names = append(names, node.GetName())
		}
	}
	return names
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
