package main

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/client"
	"github.com/rolefob/rolefob/internal/client/profiles"
)

func profilesCommand(g *globals) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "profiles",
		Short: "Keep a profile for each role in the AWS config file",
		Args:  cobra.NoArgs,
	}
	dryRun := cmd.Flags().Bool("dry-run", false, "print the block, and change nothing")
	remove := cmd.Flags().Bool("remove", false, "remove this server's profiles")
	template := cmd.Flags().String("template", "",
		"name profiles by this `TEXT`, with {account}, {account_id} and {role}; "+
			`remembered (default "`+profiles.DefaultTemplate+`")`)
	var duration durationFlag
	cmd.Flags().Var(&duration, "duration",
		"have profiles ask for sessions this long; remembered until 0 (default: the role's)")

	cmd.RunE = g.withClient(func(cmd *cobra.Command, c *client.Client, _ []string) error {
		var roles []api.Role
		if !*remove {
			fresh, err := c.Roles(cmd.Context())
			if err != nil {
				return err
			}
			roles = client.HeldOrRequestable(fresh)
		}

		style := c.Profiles().Style(slices.Concat(roles, c.CachedRoles()))
		style.Template = cmp.Or(*template, style.Template)
		if cmd.Flags().Changed("duration") {
			style.Seconds = duration.seconds()
		}

		path, changes, err := c.Profiles().Set(cmd.Context(), roles, style, *dryRun)
		if err != nil {
			return err
		}
		for _, name := range changes.Added {
			c.Say("+ %s", name)
		}
		for _, name := range changes.Removed {
			c.Say("- %s", name)
		}

		if *dryRun {
			c.Say("Dry run: %s was not changed.", path)
			fmt.Print(changes.Block)
			return nil
		}
		switch {
		case *remove:
			c.Say("%s has none of this server's profiles now.", path)
		case len(changes.Taken) > 0:
			c.Say("%s lacks %s. Under those names, AWS tools get what was there before, and not this server's roles.",
				path, api.Count(len(changes.Taken), "profile"))
		default:
			c.Say("%s is up to date. Use a profile with `aws --profile NAME`.", path)
		}
		return c.Profiles().RememberStyle(style)
	})
	return cmd
}
