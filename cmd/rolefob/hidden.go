package main

import (
	"cmp"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/rolefob/rolefob/internal/client"
	"github.com/rolefob/rolefob/internal/client/profiles"
	"github.com/rolefob/rolefob/internal/client/run"
)

// The commands here are those that rolefob runs itself.

const renewName = "__renew"

func renewCommand(g *globals) *cobra.Command {
	cmd := &cobra.Command{Use: renewName, Hidden: true}
	isNewLogin := cmd.Flags().Bool("new-login", false, "")
	cmd.RunE = g.withClient(func(cmd *cobra.Command, c *client.Client, _ []string) error {
		return c.Renew(cmd.Context(), *isNewLogin)
	})
	return cmd
}

// startRenewal is a variable so that a test can wait for what it starts.
var startRenewal = func(c *client.Client, isNewLogin bool) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	identity := cmp.Or(c.Identity, client.DefaultIdentity)
	newLogin := fmt.Sprint("--new-login=", isNewLogin)
	_, err = run.Detached(self, renewName, "--server", c.Server, "--identity", identity, newLogin)
	return err
}

func whichCommand() *cobra.Command {
	return &cobra.Command{
		Use:    profiles.WhichCommand,
		Hidden: true,
		RunE: func(*cobra.Command, []string) error {
			self, err := os.Executable()
			fmt.Println(self)
			return err
		},
	}
}
