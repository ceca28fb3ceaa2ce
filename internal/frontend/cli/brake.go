package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/gobgp-pce/gobgp-pce/api"
)

func (a *app) brakeCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "brake", Short: "Let go of updates that were held for emptying too many paths", Args: arguments(0, 0)}
	cmd.AddCommand(&cobra.Command{
		Use:   "release",
		Short: "Send the held updates",
		Long: `When one change would empty too many paths, the PCE holds those updates, since a faulty feed is the
likelier cause. They are dropped if the topology returns. Release them if the network really is so.`,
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
