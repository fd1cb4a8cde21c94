// Command rolefob gets AWS credentials in the terminal from a rolefob server.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	_ "github.com/rolefob/rolefob/cmd/rolefob/internal/shortcut"
	"github.com/rolefob/rolefob/internal/client"
	"github.com/rolefob/rolefob/internal/client/disk"
	"github.com/rolefob/rolefob/internal/client/profiles"
	"github.com/rolefob/rolefob/internal/util/termtext"
	"github.com/rolefob/rolefob/internal/version"
)

// Exit codes beyond 1 follow the shell's.
const (
	exitNotFound    = 127
	exitInterrupted = 130
)

func main() {
	cmd, err := rootCommand().ExecuteC()
	if err == nil {
		return
	}
	if errors.Is(err, context.Canceled) {
		os.Exit(exitInterrupted)
	}

	fmt.Fprintln(os.Stderr, "rolefob:", withIdentity(client.Explain(err), cmd))
	if _, notRun := errors.AsType[commandNotFound](err); notRun {
		os.Exit(exitNotFound)
	}
	os.Exit(1)
}

// withIdentity makes advice to sign in name the login that needs it.
func withIdentity(message string, cmd *cobra.Command) string {
	identity, _ := cmd.Flags().GetString("identity")
	if identity == "" || identity == client.DefaultIdentity {
		return message
	}
	return strings.ReplaceAll(message, "`rolefob login`", "`rolefob login --identity "+termtext.OneLine(identity)+"`")
}

func rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "rolefob",
		Short:         "AWS credentials from your company's sign-in",
		Version:       version.String(),
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w; see `%s --help`", err, cmd.CommandPath())
	})

	g := &globals{}
	g.addFlags(root.PersistentFlags())
	cobra.CheckErr(root.RegisterFlagCompletionFunc("identity", cobra.NoFileCompletions))

	root.AddCommand(
		loginCommand(g),
		logoutCommand(g),
		statusCommand(g),
		rolesCommand(g),
		useCommand(g),
		initCommand(),
		promptCommand(),
		credentialsCommand(g),
		execCommand(g),
		shareCommand(g),
		consoleCommand(g),
		profilesCommand(g),
		claimCommand(g),
		requestCommand(g),
		extendCommand(g),
		requestsCommand(g),
		approveCommand(g),
		denyCommand(g),
		withdrawCommand(g),
		renewCommand(g),
		whichCommand(),
	)
	return root
}

// globals are the flags of every command.
type globals struct {
	server         string
	identity       string
	nonInteractive bool
}

func (g *globals) addFlags(flags *pflag.FlagSet) {
	flags.StringVar(&g.server, "server", "",
		"the server's `URL` (default: ROLEFOB_SERVER, else the last one signed in to)")
	flags.StringVar(&g.identity, "identity", "",
		"use a second login at that server, under this `NAME` (also ROLEFOB_IDENTITY)")
	flags.BoolVar(&g.nonInteractive, "non-interactive", false,
		"fail at once instead of signing in or asking (also ROLEFOB_NON_INTERACTIVE=1)")
}

// chosenIdentity keeps ROLEFOB_IDENTITY from changing whose a profile is.
func (g *globals) chosenIdentity() string {
	inherited := os.Getenv("ROLEFOB_IDENTITY")
	if g.identity != "" || inherited == "" || profiles.IsAProfilesCommand(os.Args[1:]) {
		return g.identity
	}
	return inherited
}

func (g *globals) newClient() (*client.Client, error) {
	if err := disk.OpenKeyring(); err != nil {
		return nil, err
	}
	return g.newLockedClient()
}

// newLockedClient is for the commands that must work while the keyring is locked.
func (g *globals) newLockedClient() (*client.Client, error) {
	c, err := client.New(g.server, g.chosenIdentity(), os.Stderr)
	if err != nil {
		return nil, err
	}
	c.NonInteractive = g.nonInteractive || isOn(os.Getenv("ROLEFOB_NON_INTERACTIVE"))
	c.StartRenewal = func(isNewLogin bool) error { return startRenewal(c, isNewLogin) }
	return c, nil
}

func isOn(setting string) bool { return setting != "" && setting != "0" && setting != "false" }

// withClient adapts a command that needs a client.
func (g *globals) withClient(
	run func(cmd *cobra.Command, c *client.Client, args []string) error,
) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		c, err := g.newClient()
		if err != nil {
			return err
		}
		return run(cmd, c, args)
	}
}
