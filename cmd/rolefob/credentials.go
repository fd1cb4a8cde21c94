package main

import (
	"github.com/spf13/cobra"

	"github.com/rolefob/rolefob/internal/client"
	"github.com/rolefob/rolefob/internal/credfmt"
)

func credentialsCommand(g *globals) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "credentials [ROLE]",
		Short: "Print credentials for a role",
		Long: "Print credentials for a role. " +
			"ROLE is an ARN, account/name, or any part that only one of your roles has.",
		Example: `  eval "$(rolefob credentials prod/ReadOnly --format env)"`,
		Args:    cobra.MaximumNArgs(1),
	}
	wanted := addRoleFlags(cmd, g)
	freshness := addFreshnessFlags(cmd)
	output := addOutputFlags(cmd)

	cmd.RunE = g.withClient(func(cmd *cobra.Command, c *client.Client, args []string) error {
		// The AWS CLI hides a credential process's standard error.
		if output.format == credfmt.Process && output.profile == "" {
			c.Messages = client.Terminal{}
		}

		in, err := wanted.intent(args)
		if err != nil {
			return err
		}
		session, err := c.Session(cmd.Context(), in, freshness())
		if err != nil {
			return err
		}
		printed, err := output.deliver(cmd, c, session)

		// Only a command line that says everything can be answered by repeating it.
		saysEverything := len(args) == 1 && wanted.policyFile == "" && wanted.contextsFile == ""
		dependsOnAWSConfig := session.RegionIsDefault && output.format != credfmt.Process
		if printed != "" && saysEverything && !dependsOnAWSConfig && !freshness().New {
			c.KeepAnswer(printed, client.ServeUntil(session, freshness().MinRemaining))
		}
		return err
	})
	return cmd
}
