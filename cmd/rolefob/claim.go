package main

import (
	"github.com/spf13/cobra"

	"github.com/rolefob/rolefob/internal/client"
	"github.com/rolefob/rolefob/internal/client/profiles"
)

func claimCommand(g *globals) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "claim URL",
		Short: "Claim a session that the helpdesk issued to you",
		Long: "Claim a session that the helpdesk issued to you. " +
			"Run it again on this machine for another format, or the console.",
		Example: `  eval "$(rolefob claim https://aws.example.com/claim/… --format env)"`,
		Args:    cobra.ExactArgs(1),
	}
	output := addOutputFlags(cmd)
	code := cmd.Flags().String("code", "", "the `CODE` that the helpdesk gave you (default: ask)")
	wantsConsole := cmd.Flags().Bool("console", false, "open the console instead of printing credentials")

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		server, token, err := client.SplitClaimURL(args[0])
		if err != nil {
			return err
		}
		g.server = server
		c, err := g.newClient()
		if err != nil {
			return err
		}
		c.Guest = true

		session, err := c.Claim(cmd.Context(), token, *code)
		if err != nil {
			return err
		}
		if !*wantsConsole {
			_, err := output.deliver(cmd, c, profiles.WithRegion(session, ""))
			return err
		}

		console, err := c.ClaimedConsole(cmd.Context(), token)
		if err != nil {
			return err
		}
		openConsole(cmd.Context(), c, console)
		return nil
	}
	return cmd
}
