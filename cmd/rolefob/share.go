package main

import (
	"errors"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/client"
	"github.com/rolefob/rolefob/internal/credfmt"
	"github.com/rolefob/rolefob/internal/util/termtext"
)

func shareCommand(g *globals) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "share [ROLE] --dir DIR",
		Short: "Keep a role's session fresh in a folder that a container mounts",
		Long: "Keep a role's session fresh in a folder, with an AWS config file that reads it, until stopped. " +
			"The container needs sh, and no network or rolefob.",
		Example: "  rolefob share dev/Developer --dir ~/.aws-dev",
		Args:    cobra.MaximumNArgs(1),
	}
	wanted := addRoleFlags(cmd, g)
	dir := cmd.Flags().String("dir", "", "a new or empty `FOLDER`, which is emptied at exit")

	cmd.RunE = g.withClient(func(cmd *cobra.Command, c *client.Client, args []string) error {
		if *dir == "" {
			return errors.New("add --dir, with a new or empty folder for the container to mount")
		}
		folder, err := filepath.Abs(*dir)
		if err != nil {
			return err
		}
		in, err := wanted.intent(args)
		if err != nil {
			return err
		}

		want := client.Freshness{MinRemaining: client.DefaultMinRemaining}
		return c.Share(cmd.Context(), in, want, folder, func(s api.Session) {
			c.Say("Sharing %s until you stop this. Start a container like so:\n\n"+
				"    docker run --user \"$(id -u)\" -v %s -e AWS_CONFIG_FILE=/aws/config IMAGE\n",
				termtext.OneLine(s.Label()), credfmt.QuotePOSIX(folder+":/aws:ro"))
		})
	})
	return cmd
}
