package main

import (
	"fmt"
	"os"
	"path"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/client"
	"github.com/rolefob/rolefob/internal/util/termtext"
)

func rolesCommand(g *globals) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "roles [WORD...]",
		Short: "List your roles",
		Long:  "List your roles, and those that you can ask for. Each WORD must be in a role's account or name.",
	}
	asJSON := addJSONFlag(cmd)

	cmd.RunE = g.withClient(func(cmd *cobra.Command, c *client.Client, words []string) error {
		roles, err := c.Roles(cmd.Context())
		if err != nil {
			return err
		}
		isSearch := len(words) > 0
		if isSearch {
			roles = client.RolesWithWords(roles, strings.Join(words, " "))
		}
		if *asJSON {
			return printJSON(roles)
		}

		for _, notice := range roles.Notices {
			c.Say("Warning: %s", notice)
		}
		if isSearch {
			return printMatches(c, roles)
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

// printMatches names every match, even of an offer for many accounts.
func printMatches(c *client.Client, roles api.Roles) error {
	if len(roles.Roles) == 0 && len(roles.Requestable) == 0 {
		c.Say("No role has all those words.")
	}
	for _, offer := range roles.Requestable {
		sayHowToAsk(c, offer)
	}
	return printRoles(roles.Roles)
}

func sayHowToAsk(c *client.Client, offer api.Offer) {
	c.Say("By request: %s, with `%s`", termtext.OneLine(offer.AsRole().Label()), client.HowToAsk(offer))
}

// sayRequestable has one line for each offer, however many accounts it is for.
func sayRequestable(c *client.Client, offers []api.Offer) {
	accounts := map[string]int{}
	for _, offer := range offers {
		accounts[offer.Name]++
	}
	haveOneName := func(a, b api.Offer) bool { return a.Name == b.Name }
	for _, offer := range slices.CompactFunc(slices.Clone(offers), haveOneName) {
		if count := accounts[offer.Name]; count > 1 {
			c.Say("By request: %s in %d accounts, such as with `%s`; `rolefob roles WORD` finds the others",
				termtext.OneLine(offer.AsRole().Name), count, client.HowToAsk(offer))
		} else {
			sayHowToAsk(c, offer)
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
