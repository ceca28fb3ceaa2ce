package cli

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/spf13/cobra"
	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc/status"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apiconv"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

func (a *app) policyCommand() *cobra.Command {
	list := func(cmd *cobra.Command, _ []string) error {
		return showList(cmd.Context(), a, client.policies, policyColumns, "no policies; add some with 'gobgp-pce policy apply -f FILE'")
	}
	cmd := &cobra.Command{Use: "policy", Short: "Apply, list, export and delete SR Policies", Args: arguments(0, 0), RunE: list}
	cmd.AddCommand(a.applyCommand(), a.deleteCommand(), a.exportPoliciesCommand(), &cobra.Command{
		Use: "list", Short: "Show each policy, its state and its path", Args: arguments(0, 0), RunE: list,
		Example: `  gobgp-pce policy list -j | jq '.[] | select(.state != "up")'`,
	})
	return cmd
}

var policyColumns = []column[*api.PolicyStatus]{
	{"NAME", func(p *api.PolicyStatus) string { return p.GetPolicy().GetName() }},
	{"HEAD-END", func(p *api.PolicyStatus) string { return p.GetPolicy().GetHeadend() }},
	{"ENDPOINT", func(p *api.PolicyStatus) string { return p.GetPolicy().GetEndpoint() }},
	{"COLOR", func(p *api.PolicyStatus) string { return number(p.GetPolicy().GetColor()) }},
	{"METRIC", func(p *api.PolicyStatus) string {
		if path := p.GetPath(); path != nil {
			return metricText(path.GetMetric(), path.GetAlgorithm())
		}
		c := p.GetPolicy().GetConstraints()
		if bgpls.Algorithm(c.GetAlgorithm()).IsFlexible() && !c.GetFilterSids() {
			return metricText(api.Metric_METRIC_UNSPECIFIED, c.GetAlgorithm())
		}
		return metricText(c.GetMetric(), c.GetAlgorithm())
	}},
	{"STATE", func(p *api.PolicyStatus) string { return word(p.GetState()) }},
	{"COST", func(p *api.PolicyStatus) string { return costText(p.GetPath()) }},
	{"MSD", func(p *api.PolicyStatus) string { return msdText(p.GetPath().GetMsd()) }},
	{"SIDS", func(p *api.PolicyStatus) string { return sidsText(p.GetPath()) }},
	{"INSTANCE", (*api.PolicyStatus).GetInstance},
	{"DISJOINT", func(p *api.PolicyStatus) string { return separationText(p.GetSeparation()) }},
	{"REASON", (*api.PolicyStatus).GetReason},
}

func (a *app) applyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "apply -f FILE",
		Short: "Create or replace the policies of a file",
		Long: `Create or replace the policies of a file, all or none; others stay, unless --prune is given.
They are on disk when this returns, and are installed as soon as their head-ends allow.

  policies:
    - name: gold
      headend: lisbon
      endpoint: warsaw
      color: 100
      metric: delay      # igp (default), te, delay, hops, min-delay
      dataplane: mpls    # or srv6
      algorithm: 128     # a Flexible Algorithm sets the metric itself
      exclude-any: 0x1   # also include-any, include-all
      max-sids: 4`,
		Example: "  gobgp-pce policy apply -f policies.yaml\n  gobgp-pce policy apply -f policies.yaml --prune --dry-run",
		Args:    arguments(0, 0),
	}
	name := cmd.Flags().StringP("file", "f", "", "policy `FILE`, or - for standard input")
	request := new(api.ApplyPoliciesRequest)
	cmd.Flags().BoolVar(&request.AllowUnknownRouters, "allow-unknown", false, "accept routers that the topology does not have yet")
	cmd.Flags().BoolVar(&request.Prune, "prune", false, "delete the policies that the file does not hold")
	cmd.Flags().BoolVar(&request.DryRun, "dry-run", false, "show the changes and their paths, and make none")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		file, err := a.readPolicies(*name)
		if err != nil {
			return err
		}
		return a.query(cmd.Context(), func(c client) error {
			applied, err := c.apply(cmd.Context(), file, request)
			if err != nil {
				return err
			}
			if !request.GetDryRun() {
				return writeListOr(a, applied, appliedColumns[:2], "no policies")
			}
			defer a.note("this was a dry run: nothing was changed")
			return writeListOr(a, applied, appliedColumns, "no policies")
		})
	}
	return cmd
}

var appliedColumns = []column[*api.AppliedPolicy]{
	{"NAME", (*api.AppliedPolicy).GetName},
	{"OUTCOME", func(p *api.AppliedPolicy) string { return word(p.GetOutcome()) }},
	{"COST NOW", func(p *api.AppliedPolicy) string { return costText(p.GetInstalled()) }},
	{"SIDS NOW", func(p *api.AppliedPolicy) string { return sidsText(p.GetInstalled()) }},
	{"COST THEN", func(p *api.AppliedPolicy) string { return costText(p.GetPreview().GetPath()) }},
	{"SIDS THEN", func(p *api.AppliedPolicy) string { return sidsText(p.GetPreview().GetPath()) }},
	{"NO PATH", func(p *api.AppliedPolicy) string { return p.GetPreview().GetNoPath().GetReason() }},
}

func (a *app) readPolicies(name string) (*policy.File, error) {
	if name == "" {
		return nil, errors.New("no policy file: name it with -f")
	}
	content, err := a.readFile(name)
	if err != nil {
		return nil, err
	}
	return policy.Parse(name, content, a.limits.YAML)
}

func (a *app) exportPoliciesCommand() *cobra.Command {
	return &cobra.Command{
		Use: "export", Short: "Write all policies as a file that apply reads", Example: "  gobgp-pce policy export > policies.yaml", Args: arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			return a.query(cmd.Context(), func(c client) error {
				statuses, err := c.policies(cmd.Context())
				if err != nil {
					return err
				}
				policies := make([]policy.Policy, len(statuses))
				for i, s := range statuses {
					var fault *policy.Fault
					if policies[i], fault = apiconv.ParsePolicy(s.GetPolicy()); fault != nil || hasUnknownFields(s.GetPolicy()) {
						return fmt.Errorf("policy %q has what this version cannot write; use the gobgp-pce that the PCE runs", s.GetPolicy().GetName())
					}
				}
				text, err := policy.Export(policies, a.json)
				return errors.Join(err, a.printf("%s", text))
			})
		},
	}
}

func hasUnknownFields(p *api.Policy) bool {
	return len(p.ProtoReflect().GetUnknown())+len(p.GetConstraints().ProtoReflect().GetUnknown())+len(p.GetDisjoint().ProtoReflect().GetUnknown()) > 0
}

// apply restates the daemon's refusal with its place in the file.
func (c client) apply(ctx context.Context, file *policy.File, request *api.ApplyPoliciesRequest) ([]*api.AppliedPolicy, error) {
	for _, p := range file.Policies {
		request.Policies = append(request.Policies, apiconv.Policy(&p))
	}
	applied, err := c.applyPolicies(ctx, request)
	for _, detail := range status.Convert(err).Details() {
		if bad, ok := detail.(*errdetails.BadRequest); ok && len(bad.GetFieldViolations()) > 0 {
			violation := bad.GetFieldViolations()[0]
			cause := violation.GetDescription()
			cause += when(strings.HasPrefix(cause, ted.ErrUnknownRouter.Error()), "; if it is yet to come, add --allow-unknown")
			fault := &policy.Fault{Err: errors.New(cause)}
			if _, scanErr := fmt.Sscanf(strings.ReplaceAll(violation.GetField(), "_", "-"), "policies[%d].%s", &fault.Index, &fault.Key); scanErr == nil {
				return nil, file.Locate(fault)
			}
		}
	}
	return applied, err
}

func (a *app) deleteCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "delete NAME...",
		Short:   "Delete policies",
		Long:    "Delete policies, all or none. A head-end that is away loses their LSPs when it returns.",
		Example: "  gobgp-pce policy delete gold",
		Args:    arguments(1, math.MaxInt), ValidArgsFunction: a.completing(policyNames),
		RunE: func(cmd *cobra.Command, names []string) error {
			return a.call(func(c client) error {
				request := &api.DeletePoliciesRequest{Names: names}
				if _, err := c.DeletePolicies(cmd.Context(), request); err != nil {
					return err
				}
				return a.confirm(request, "deleted "+strings.Join(names, ", "))
			})
		},
	}
}
