package main

import (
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
		"also get sessions for the roles that match a `GLOB`, such as 'prod/*'")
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
		err = disk.Remember(func(s *disk.Settings) {
			s.Server = c.Server
			if *device {
				s.Device = device
			} else if deviceGiven {
				s.Device = nil // back to choosing by the surroundings
			}
		})
		if err != nil {
			return err
		}
		left := api.Span(time.Until(me.LoginExpiration))
		c.Say("Signed in as %s for %s. Roles: %d.", termtext.OneLine(me.Name), left, len(c.CachedRoles()))

		if len(*prefetch) == 0 {
			return nil
		}
		got, err := c.Prefetch(cmd.Context(), *prefetch, in)
		c.Say("Sessions ready: %d.", got)
		return err
	})
	return cmd
}
