package cli

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apiconv"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

func (a *app) algorithmsCommand(capture *string) *cobra.Command {
	return &cobra.Command{
		Use:     "algorithms",
		Short:   "Show each SR algorithm, its winning definition (FAD) and the participating routers",
		Example: `  gobgp-pce ted algorithms -j | jq '.[] | select(.algorithm == 128) | .participants'`,
		Args:    arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			if *capture == "" {
				return showList(cmd.Context(), a, client.algorithms, algorithmColumns, "no router takes part in Segment Routing")
			}
			snapshot, err := a.loadCapture(*capture, nil)
			if err != nil {
				return err
			}
			return writeList(a, apiconv.Algorithms(snapshot), algorithmColumns)
		},
	}
}

func (c client) algorithms(ctx context.Context) ([]*api.Algorithm, error) {
	stream, err := c.ListAlgorithms(ctx, new(api.ListAlgorithmsRequest))
	return gather(stream, err, (*api.ListAlgorithmsResponse).GetAlgorithms)
}

var algorithmColumns = []column[*api.Algorithm]{
	{"ALGORITHM", func(a *api.Algorithm) string { return number(a.GetAlgorithm()) }},
	{"AREA", (*api.Algorithm).GetArea},
	{"DEFINITION", func(a *api.Algorithm) string { return definitionText(a.GetDefinition()) }},
	{"ADVERTISED BY", func(a *api.Algorithm) string {
		return when(a.GetDefinition() != nil, fmt.Sprintf("%s, priority %d", a.GetAdvertiser(), a.GetDefinition().GetPriority()))
	}},
	{"PARTICIPANTS", func(a *api.Algorithm) string {
		const shown = 12
		names := a.GetParticipants()
		return strings.Join(names[:min(shown, len(names))], " ") + when(len(names) > shown, fmt.Sprintf(" and %d more", len(names)-shown))
	}},
	{"UNUSABLE", (*api.Algorithm).GetUnusable},
}

func definitionText(d *api.Definition) string {
	if d == nil {
		return ""
	}
	rule := func(name string, mask bgpls.AdminGroups) string { return keyed(name, groupsText(mask)) }
	metric, known := pathcomp.MetricOf(bgpls.MetricType(d.GetMetricType()))
	return list(when(known, metric.String()), when(!known, "metric type "+number(d.GetMetricType())),
		rule("exclude-any", d.GetExcludeAny()), rule("include-any", d.GetIncludeAny()), rule("include-all", d.GetIncludeAll()),
		when(len(d.GetExcludeSrlgs()) > 0, "exclude SRLGs "+joined(d.GetExcludeSrlgs(), " ", number)))
}
