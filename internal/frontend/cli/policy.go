package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc/status"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/base/errlist"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apiconv"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

func (a *app) policyCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "policy", Short: "Apply, list, show, export and delete SR Policies", Args: arguments(0, 0)}
	list := &cobra.Command{
		Use: "list [NAME...]", Short: "Show each policy, its state and its path", ValidArgsFunction: a.completing(policyNames),
		Example: `  gobgp-pce policy list --state waiting,no-path,failed
  gobgp-pce policy list --headend lisbon --color 100
  gobgp-pce policy list -j | jq '.[] | select(.state != "up" and .state != "advertised")'`,
	}
	cmd.AddCommand(a.applyCommand(), a.deleteCommand(), a.exportPoliciesCommand(), a.listingPolicies(list), a.showPolicyCommand())
	return a.listingPolicies(cmd)
}

func (a *app) listingPolicies(cmd *cobra.Command) *cobra.Command {
	options := filterFlags(cmd.Flags())
	cmd.RunE = func(cmd *cobra.Command, names []string) error {
		filter, err := options.filter(names)
		if err != nil {
			return err
		}
		return a.showPolicies(cmd.Context(), filter)
	}
	return cmd
}

func (a *app) showPolicyCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "show NAME",
		Short:   "Show one policy: its constraints, its path, and why it has that path",
		Long:    "Show one policy as 'lsp show' does. Its JSON is that of an item of 'policy list'.",
		Example: "  gobgp-pce policy show low-delay",
		Args:    arguments(1, 1), ValidArgsFunction: a.completing(policyNames),
		RunE: func(cmd *cobra.Command, names []string) error {
			return a.query(cmd.Context(), func(c client) error {
				stream, err := c.ListPolicies(cmd.Context(), &api.ListPoliciesRequest{Filter: &api.ListFilter{Names: names}})
				found, err := gather(stream, err, (*api.ListPoliciesResponse).GetPolicies)
				switch i := slices.IndexFunc(found, func(p *api.PolicyStatus) bool { return p.GetPolicy().GetName() == names[0] }); {
				case err != nil:
					return err
				case i < 0: // an older PCE ignores the filter
					return fmt.Errorf("unknown policy %q", names[0])
				case a.json:
					return a.writeJSON(found[i])
				default:
					return a.explainLSP(cmd.Context(), c, &api.ExplainLspRequest{Name: names[0], Headend: found[i].GetPolicy().GetHeadend()})
				}
			})
		},
	}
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
	{"INSTALL", func(p *api.PolicyStatus) string { return word(p.GetPolicy().GetInstall()) }},
	{"STATE", func(p *api.PolicyStatus) string { return word(p.GetState()) }},
	{"COST", func(p *api.PolicyStatus) string { return costText(p.GetPath()) }},
	{"MSD", func(p *api.PolicyStatus) string { return msdText(p.GetPath().GetMsd()) }},
	{"SIDS", func(p *api.PolicyStatus) string { return sidsText(p.GetPath()) }},
	{"INSTANCE", (*api.PolicyStatus).GetInstance},
	{"DISJOINT", func(p *api.PolicyStatus) string { return separationText(p.GetSeparation()) }},
	{"DESCRIPTION", func(p *api.PolicyStatus) string { return p.GetPolicy().GetDescription() }},
	{"REASON", (*api.PolicyStatus).GetReason},
}

func (a *app) applyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "apply -f FILE",
		Short: "Create or replace the policies of files",
		Long: `Create or replace the policies of one or more files, all or none; others stay, unless --prune is given.
They are stored when the command returns, and are installed (by PCInitiate, or as BGP SR Policy routes)
as soon as their head-ends allow.

  policies:
    - name: gold
      description: voice between the two offices
      headend: lisbon
      endpoint: warsaw
      color: 110
      metric: delay      # igp (default), te, delay, hops, min-delay
      dataplane: mpls    # or srv6
      exclude-any: 0x2   # a bit mask, or names; also include-any, include-all
      max-sids: 3`,
		Example: "  gobgp-pce policy apply -f policies.yaml\n  gobgp-pce policy apply -f east.yaml -f west.yaml --prune --dry-run",
		Args:    arguments(0, 0),
	}
	names := cmd.Flags().StringArrayP("file", "f", nil, "policy `FILE`, or - for standard input; several count as one")
	request := new(api.ApplyPoliciesRequest)
	cmd.Flags().BoolVar(&request.AllowUnknownRouters, "allow-unknown", false, "accept routers, links and SRLGs that the topology does not have yet")
	cmd.Flags().BoolVar(&request.Prune, "prune", false, "delete the policies that are in none of the files")
	cmd.Flags().BoolVar(&request.DryRun, "dry-run", false, "show the changes and their paths, and change nothing")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		file, err := a.readPolicies(*names...)
		if err != nil {
			return err
		}
		return a.query(cmd.Context(), func(c client) error {
			if err := a.applyDrains(cmd.Context(), c, file, request); err != nil {
				return err
			}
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
	{"NEW COST", func(p *api.AppliedPolicy) string { return costText(p.GetPreview().GetPath()) }},
	{"NEW SIDS", func(p *api.AppliedPolicy) string { return sidsText(p.GetPreview().GetPath()) }},
	{"NO PATH", func(p *api.AppliedPolicy) string { return p.GetPreview().GetNoPath().GetReason() }},
}

// readPolicies returns the errors of all the files.
func (a *app) readPolicies(names ...string) (*policy.File, error) {
	if len(names) == 0 || slices.Contains(names, "") {
		return nil, errors.New("no policy file: name it with -f")
	}
	file := new(policy.File)
	var errs errlist.List
	for _, name := range names {
		content, err := a.readFile(name)
		if err == nil {
			err = file.Add(name, content, a.limits.YAML)
		}
		errs.Add(err)
	}
	return file, errs.Err()
}

func (a *app) exportPoliciesCommand() *cobra.Command {
	return &cobra.Command{
		Use: "export", Short: "Write all policies and drains as a file that apply reads", Example: "  gobgp-pce policy export > policies.yaml", Args: arguments(0, 0),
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
						return fmt.Errorf("policy %q has settings that this version cannot export; use the same version of gobgp-pce as the PCE", s.GetPolicy().GetName())
					}
				}
				drains, err := c.storedDrains(cmd.Context())
				if err != nil {
					return err
				}
				text, err := policy.Export(policies, a.json, drains...)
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
	var errs errlist.List
	for _, detail := range status.Convert(err).Details() {
		bad, _ := detail.(*errdetails.BadRequest)
		for _, violation := range bad.GetFieldViolations() {
			errs.Add(locate(file, violation))
		}
	}
	return applied, cmp.Or(errs.Err(), err)
}

func locate(file *policy.File, violation *errdetails.BadRequest_FieldViolation) error {
	cause := violation.GetDescription()
	if slices.ContainsFunc([]error{ted.ErrUnknownRouter, policy.ErrUnknownLink, policy.ErrUnknownSRLG}, func(err error) bool { return strings.HasPrefix(cause, err.Error()) }) {
		cause += "; if it is down or not deployed yet, add --allow-unknown"
	}
	fault := &policy.Fault{Err: errors.New(cause)}
	if _, err := fmt.Sscanf(strings.ReplaceAll(violation.GetField(), "_", "-"), "policies[%d].%s", &fault.Index, &fault.Key); err != nil {
		return fault.Err
	}
	return file.Locate(fault)
}

func (a *app) deleteCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "delete NAME...",
		Short:   "Delete policies",
		Long:    "Delete policies, all or none. If a head-end has no session, its LSPs are removed when it reconnects.",
		Example: "  gobgp-pce policy delete cheap",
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
