package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/gobgp-pce/gobgp-pce/api"
)

func (a *app) brakeCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "brake", Short: "Release the updates that were held because they would withdraw too many paths", Args: arguments(0, 0)}
	cmd.AddCommand(&cobra.Command{
		Use:   "release",
		Short: "Send the held updates",
		Long: `When one topology change would withdraw too many paths (PCUpd with an empty ERO), the PCE holds those
updates, because a faulty BGP-LS feed is more likely than such an outage. It discards them if the
topology recovers. Release them if the outage is real.`,
		Example: "  gobgp-pce brake release",
		Args:    arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			return a.call(func(c client) error {
				released, err := c.ReleaseBrake(cmd.Context(), new(api.ReleaseBrakeRequest))
				if err != nil {
					return err
				}
				return a.confirm(released, fmt.Sprintf("released %d updates", released.GetUpdates()))
			})
		},
	})
	return cmd
}
