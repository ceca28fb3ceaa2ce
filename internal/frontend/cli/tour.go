package cli

import (
	"context"
	"errors"
	"os"
	"slices"
	"time"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/lab"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/plugin"
)

// tour installs the lab's policies, says what to try, and then tells of every path that moves.
func (a *app) tour(ctx context.Context, c client, addresses plugin.Addresses) error {
	file, err := policy.Parse("the lab's policies", lab.Policies, a.limits.YAML)
	if err != nil {
		return err
	}
	if _, err := c.apply(ctx, file, new(api.ApplyPoliciesRequest)); err != nil {
		return err
	}
	if err := awaitLSPs(ctx, c, lab.RouterCount()-1+len(file.Policies)); err != nil {
		return err
	}
	policies, err := c.policies(ctx)
	if err != nil {
		return err
	}
	if a.json {
		return writeJSONList(a, policies)
	}
	return errors.Join(a.greet(policies, addresses), a.watchLSPs(ctx, c, true))
}

func awaitLSPs(ctx context.Context, c client, count int) error {
	for deadline := time.Now().Add(30 * time.Second); time.Now().Before(deadline) && pause(ctx); {
		lsps, err := c.lsps(ctx)
		if err != nil || len(lsps) >= count && !slices.ContainsFunc(lsps, func(l *api.Lsp) bool { return l.GetPath().GetMsd() == nil || l.GetState() == api.State_STATE_SENT }) {
			return err
		}
	}
	return errors.New("the lab's paths did not come up")
}

func (a *app) greet(policies []*api.PolicyStatus, addresses plugin.Addresses) error {
	program := os.Args[0] + when(a.api != plugin.DefaultAPI || os.Getenv(apiVariable) != "", " --api "+a.api)
	errs := []error{
		a.printf("The lab is up: %d routers speak BGP-LS to the PCE (API %s), and all but %s speak PCEP too.\nIts map is at http://%s/#lsp=low-delay\nIt has installed these policies:\n\n",
			lab.RouterCount(), addresses.API, lab.BGPOnly, addresses.HTTP),
		writeTable(a.stdout, policies, policyColumns),
		a.printf("\nTry these in another terminal:\n\n"),
	}
	for _, suggestion := range lab.Suggestions {
		errs = append(errs, a.printf("  %s %-22s # %s\n", program, suggestion[0], suggestion[1]))
	}
	return errors.Join(append(errs, a.printf("\nPaths that move are shown here. Ctrl-C stops the lab.\n\n"))...)
}
