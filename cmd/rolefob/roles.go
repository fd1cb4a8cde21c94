package main

import (
	"fmt"
	"os"
	"path"
	"slices"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/client"
	"github.com/rolefob/rolefob/internal/util/termtext"
)

func rolesCommand(g *globals) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "roles",
		Short: "List your roles",
		Args:  cobra.NoArgs,
	}
	asJSON := addJSONFlag(cmd)

	cmd.RunE = g.withClient(func(cmd *cobra.Command, c *client.Client, _ []string) error {
		roles, err := c.Roles(cmd.Context())
		if err != nil {
			return err
		}
		if *asJSON {
			return printJSON(roles)
		}

		for _, notice := range roles.Notices {
			c.Say("Warning: %s", notice)
		}
		sayRequestable(c, roles.Requestable)
		if len(roles.Roles) == 0 && len(roles.Requestable) == 0 {
			c.Say("You have no AWS roles. Ask your administrator for one, then run `rolefob login`. " +
				"If you approve requests, `rolefob requests` lists them.")
		}
		return printRoles(roles.Roles)
	})
	return cmd
}

// sayRequestable has one line for each offer, however many accounts it is for.
func sayRequestable(c *client.Client, offers []api.Offer) {
	accounts := map[string]int{}
	for _, offer := range offers {
		accounts[offer.Name]++
	}
	haveOneName := func(a, b api.Offer) bool { return a.Name == b.Name }
	for _, offer := range slices.CompactFunc(slices.Clone(offers), haveOneName) {
		role := offer.AsRole()
		if count := accounts[offer.Name]; count > 1 {
			c.Say("By request: %s in %d accounts, such as with `%s`",
				termtext.OneLine(role.Name), count, client.HowToAsk(offer))
		} else {
			c.Say("By request: %s, with `%s`", termtext.OneLine(role.Label()), client.HowToAsk(offer))
		}
	}
}

func printRoles(roles []api.Role) error {
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	for _, role := range roles {
		details := termtext.OneLine(role.RoleARN)
		if role.Via != "" {
			details += "  chained via " + termtext.OneLine(path.Base(role.Via)) + ", up to an hour"
		}
		if role.RequireReason {
			details += "  needs a reason"
		}
		if !role.Until.IsZero() {
			details += "  until " + localTime(role.Until)
		}
		if role.BreakGlass {
			details += "  break-glass"
		}
		fmt.Fprintf(table, "%s\t%s\n", client.Describe(role, roles), details)
	}
	return table.Flush()
}
