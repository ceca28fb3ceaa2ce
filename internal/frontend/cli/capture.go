package cli

import (
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/feeds/replay"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apiconv"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

func feedFlag(cmd *cobra.Command) *string {
	return cmd.PersistentFlags().String("feed", "", "work offline, from a capture `FILE`: pcap, pcapng, MRT, BMP, or BGP in hex; gzipped or not")
}

// A source is where a command's topology comes from: the daemon, unless there is a capture.
type source struct{ capture, config *string }

func sourceFlags(cmd *cobra.Command) *source {
	return &source{capture: feedFlag(cmd), config: cmd.Flags().String("config", "", "with --feed, take the SRGBs and the names of admin groups from this pce.yaml `FILE`")}
}

func (a *app) offline(from *source) (*ted.Snapshot, policy.Completer, error) {
	settings, err := a.readConfig(*from.config)
	if err != nil {
		return nil, nil, err
	}
	snapshot, err := a.loadCapture(*from.capture, settings.Plugin.SRGBs)
	return snapshot, policy.GroupNames(settings.Plugin.AdminGroups).Complete, err
}

func (a *app) replay(name string, srgbs ted.SRGBs) (*replay.Result, error) {
	file, err := a.open(name)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	return replay.Load(name, file, a.limits.CaptureMiB, srgbs)
}

// loadCapture warns of what it has to leave out, and goes on.
func (a *app) loadCapture(name string, srgbs ted.SRGBs) (*ted.Snapshot, error) {
	const mostWarnings = 10
	result, err := a.replay(name, srgbs)
	if err != nil {
		return nil, err
	}
	for _, fault := range result.Faults[:min(mostWarnings, len(result.Faults))] {
		a.note("warning: " + fault)
	}
	if more := len(result.Faults) - mostWarnings; more > 0 {
		a.note(fmt.Sprintf("warning: %s has %d more faults, which 'ted check' lists", name, more))
	}
	return result.Snapshot, nil
}

func (a *app) exportCommand(capture *string) *cobra.Command {
	return &cobra.Command{
		Use:   "export",
		Short: "Write the topology as a capture that --feed reads",
		Long:  "Write the topology with one BGP message per line, in hex, for bug reports and for planning.",
		Example: `  gobgp-pce ted export > network.hex
  gobgp-pce path lisbon warsaw --feed network.hex`,
		Args: arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			export := new(api.ExportTopologyResponse)
			if err := a.export(cmd.Context(), *capture, export); err != nil {
				return err
			}
			if a.json {
				return a.writeJSON(export)
			}
			_, err := io.WriteString(a.stdout, "# BGP-LS written by gobgp-pce: one UPDATE a line.\n"+
				joined(export.GetUpdates(), "", func(update []byte) string { return fmt.Sprintf("%x\n", update) }))
			return err
		},
	}
}

func (a *app) export(ctx context.Context, capture string, into *api.ExportTopologyResponse) error {
	if capture == "" {
		return a.query(ctx, func(c client) error {
			stream, err := c.ExportTopology(ctx, new(api.ExportTopologyRequest))
			into.Updates, err = gather(stream, err, (*api.ExportTopologyResponse).GetUpdates)
			return err
		})
	}
	snapshot, err := a.loadCapture(capture, nil)
	if err == nil {
		into.Updates, err = apiconv.Export(snapshot)
	}
	return err
}
