package main

import (
	"github.com/spf13/cobra"

	"github.com/rolefob/rolefob/internal/keyfile"
)

func newKeyCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "new-key",
		Short: "Print a new key file, for a secret store",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, err := cmd.OutOrStdout().Write(keyfile.New().Encode())
			return err
		},
	}
}
