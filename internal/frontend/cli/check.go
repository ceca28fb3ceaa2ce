package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/analysis/audit"
)

func (a *app) checkCommand(capture *string) *cobra.Command {
	const nothing = "nothing to fix"
	return &cobra.Command{
		Use:     "check",
		Short:   "List the problems in the topology, and their effect on paths",
		Example: "  gobgp-pce ted check\n  gobgp-pce ted check --feed network.hex",
		Args:    arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			if *capture == "" {
				return showList(cmd.Context(), a, client.findings, findingColumns, nothing)
			}
			result, err := a.replay(*capture, nil)
			if err != nil {
				return err
			}
			report := audit.Topology(result.Snapshot)
			for _, fault := range result.Faults {
				report.LeftOut(*capture, fault)
			}
			return writeListOr(a, report.Findings(), findingColumns, nothing)
		},
	}
}

func (c client) findings(ctx context.Context) ([]*api.Finding, error) {
	stream, err := c.CheckTopology(ctx, new(api.CheckTopologyRequest))
	return gather(stream, err, (*api.CheckTopologyResponse).GetFindings)
}

var findingColumns = []column[*api.Finding]{
	{"KIND", func(f *api.Finding) string { return word(f.GetKind()) }},
	{"SUBJECT", (*api.Finding).GetSubject},
	{"PROBLEM", (*api.Finding).GetProblem},
	{"CONSEQUENCE", (*api.Finding).GetConsequence},
}
