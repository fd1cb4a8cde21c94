package main

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/client"
	"github.com/rolefob/rolefob/internal/client/disk"
	"github.com/rolefob/rolefob/internal/util/termtext"
)

func loginCommand(g *globals) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "login",
		Short: "Sign in through your browser",
		Args:  cobra.NoArgs,
	}
	device := cmd.Flags().Bool("device", false,
		"sign in by typing a code in any browser; remembered until --device=false")
	prefetch := cmd.Flags().StringArray("prefetch", nil,
		"also get sessions for the roles that match a `GLOB`, such as 'prod/*'; remembered until --prefetch=")
	g.addKeyringFlag(cmd)
	wanted := addIntentFlags(cmd, g)

	cmd.RunE = g.withClient(func(cmd *cobra.Command, c *client.Client, _ []string) error {
		deviceGiven := cmd.Flags().Changed("device")
		if deviceGiven {
			c.Device = device
		}
		in, err := wanted.intent(nil)
		if err != nil {
			return err
		}

		me, err := c.Login(cmd.Context())
		if err != nil {
			return err
		}
		err = disk.Remember(func(s *disk.Settings) { s.Server = c.Server })
		if deviceGiven {
			err = errors.Join(err, c.RememberDevice(*device))
		}
		if err != nil {
			return err
		}
		left := api.Span(time.Until(me.LoginExpiration))
		c.Say("Signed in as %s for %s. Roles: %d.", termtext.OneLine(me.Name), left, len(c.CachedRoles()))
		if count := len(c.CachedRequestable()); count > 0 {
			c.Say("You can ask for %s with `rolefob request`.", api.Count(count, "role"))
		}

		if cmd.Flags().Changed("prefetch") {
			err = prefetchAndRemember(cmd.Context(), c, *prefetch, in)
		}
		if renewing := c.RenewOthers(); renewing > 0 {
			c.Say("Renewing %s in the background.", api.Count(renewing, "session"))
		}
		return err
	})
	return cmd
}

func prefetchAndRemember(ctx context.Context, c *client.Client, patterns []string, in api.Intent) error {
	patterns = slices.DeleteFunc(patterns, func(pattern string) bool { return pattern == "" })
	if len(patterns) == 0 {
		return c.RememberPrefetch(nil, api.Intent{})
	}
	got, err := c.Prefetch(ctx, patterns, in)
	c.Say("Sessions ready: %d.", got)
	if got == 0 { // a mistake must not replace what works
		return err
	}
	return errors.Join(err, c.RememberPrefetch(patterns, in))
}
