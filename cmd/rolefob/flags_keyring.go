package main

import (
	"github.com/spf13/cobra"

	"github.com/rolefob/rolefob/internal/client/disk"
)

// addKeyringFlag acts before the command does, so that a new token is never saved
// in the old way.
func (g *globals) addKeyringFlag(cmd *cobra.Command) {
	on := cmd.Flags().Bool("keyring", false,
		"encrypt the cache under a key in the system's keyring; remembered until --keyring=false")

	cmd.PreRunE = func(cmd *cobra.Command, _ []string) error {
		if !cmd.Flags().Changed("keyring") {
			return nil
		}
		c, err := g.newLockedClient()
		if err != nil {
			return err
		}
		if *on {
			return disk.StartKeyring(cmd.Context())
		}
		return disk.StopKeyring(cmd.Context(), c.Say)
	}
}
