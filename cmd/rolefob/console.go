package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/client"
	"github.com/rolefob/rolefob/internal/client/browser"
	"github.com/rolefob/rolefob/internal/util/termtext"
)

func consoleCommand(g *globals) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "console [ROLE]",
		Short: "Open the AWS console as a role",
		Args:  cobra.MaximumNArgs(1),
	}
	wanted := addRoleFlags(cmd, g)
	cmd.Flags().StringVar(&wanted.Destination, "destination", "",
		"the console `PAGE` to land on: a service such as s3, a path, or a link")
	cmd.Flags().BoolVar(&wanted.LogoutFirst, "logout-first", false, "sign out of the console first")
	printOnly := cmd.Flags().Bool("print", false, "print the link instead of opening it")
	isolate := cmd.Flags().Bool("isolate", false, "open it in a browser profile of this role's own")
	cmd.MarkFlagsMutuallyExclusive("print", "isolate")

	cmd.RunE = g.withClient(func(cmd *cobra.Command, c *client.Client, args []string) error {
		in, err := wanted.intent(args)
		if err != nil {
			return err
		}
		if *isolate {
			return openIsolated(cmd.Context(), c, in)
		}
		console, err := c.Console(cmd.Context(), in)
		if err != nil {
			return err
		}

		if *printOnly {
			printConsole(c, console)
		} else {
			openConsole(cmd.Context(), c, console)
		}
		return nil
	})
	return cmd
}

// openConsole opens a console link, or prints it where there is no browser to open.
func openConsole(ctx context.Context, c *client.Client, console api.Console) {
	if !browser.Exists() {
		printConsole(c, console)
		return
	}
	reportOpening(c, console, browser.Open(ctx, console.URL))
}

func openIsolated(ctx context.Context, c *client.Client, in api.Intent) error {
	console, isolated, err := c.IsolatedConsole(ctx, in)
	if err != nil {
		return err
	}
	reportOpening(c, console, isolated.Open(ctx, console.URL))
	return nil
}

// reportOpening prints the link if the browser failed.
func reportOpening(c *client.Client, console api.Console, failure error) {
	if failure != nil {
		c.Say("The browser did not start (%v). Set BROWSER, or open this link yourself.", failure)
		printConsole(c, console)
		return
	}
	c.Say("Opened the console. The session ends at %s.", console.Expiration.Local().Format("15:04"))
}

func printConsole(c *client.Client, console api.Console) {
	c.Say("Anyone with this link can sign in as you for the next 15 minutes.")
	fmt.Println(termtext.OneLine(console.URL))
}
