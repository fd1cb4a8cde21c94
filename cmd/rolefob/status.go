package main

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/client"
	"github.com/rolefob/rolefob/internal/client/profiles"
	"github.com/rolefob/rolefob/internal/util/termtext"
)

func statusCommand(g *globals) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "status",
		Short: "Show who you are and your roles, and check this machine for problems",
		Args:  cobra.NoArgs,
	}
	asJSON := addJSONFlag(cmd)

	// It prints what there is even when signed out or the keyring is locked, and only then fails.
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if call, ok := readProfile(profiles.Current()); ok && g.server == "" && g.chosenIdentity() == "" {
			g.server = call.globals.server
			if err := cmd.Flags().Set("identity", call.globals.identity); err != nil {
				return err
			}
		}
		c, err := g.newLockedClient()
		if err != nil {
			return err
		}
		status, noLogin := c.Status(cmd.Context())
		if *asJSON {
			return cmp.Or(printJSON(statusAsJSON(c, status, noLogin == nil)), noLogin)
		}
		return cmp.Or(printStatus(c, status, noLogin == nil), noLogin)
	}
	return cmd
}

func printStatus(c *client.Client, status client.Status, isSignedIn bool) error {
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "Server:\t%s\n", c.Server)
	if c.Identity != "" {
		fmt.Fprintf(table, "Identity:\t%s\n", c.Identity)
	}
	if isSignedIn {
		left := api.Span(time.Until(status.Me.LoginExpiration))
		fmt.Fprintf(table, "Signed in as:\t%s, for another %s\n", termtext.OneLine(status.Me.Name), left)
		fmt.Fprintf(table, "Roles:\t%s\n", summariseRoles(status.Roles))
	}
	for _, s := range status.Sessions {
		name := s.Label()
		if s.Scope != "" {
			name += " (" + s.Scope + ")"
		}
		fmt.Fprintf(table, "Session:\t%s, %s left\n", termtext.OneLine(name), api.Span(time.Until(s.Expiration)))
	}
	printDiagnosis(table, status)

	if status.Unconfirmed != nil {
		c.Say("This is from the cache, since the server did not confirm the login.")
	}
	return table.Flush()
}

func printDiagnosis(table io.Writer, status client.Status) {
	reach := "the server answers"
	if status.Unreachable != nil {
		reach = termtext.OneLine(client.Explain(status.Unreachable))
	}
	fmt.Fprintf(table, "Reach:\t%s\n", reach)
	if status.Clock != "" {
		fmt.Fprintf(table, "Clock:\t%s\n", status.Clock)
	}
	for _, override := range status.Overrides {
		fmt.Fprintf(table, "Warning:\t%s\n", termtext.OneLine(override))
	}
	if status.Advice != "" {
		fmt.Fprintf(table, "Advice:\t%s\n", termtext.OneLine(status.Advice))
	}
}

func summariseRoles(roles []api.Role) string {
	const most = 10
	if len(roles) == 0 {
		return "none"
	}

	var names []string
	for _, role := range roles[:min(len(roles), most)] {
		names = append(names, client.Describe(role, roles))
	}
	if len(roles) > most {
		names = append(names, fmt.Sprintf("and %d more (see `rolefob roles`)", len(roles)-most))
	}
	return strings.Join(names, ", ")
}
