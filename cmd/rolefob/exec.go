package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"

	"github.com/spf13/cobra"

	"github.com/rolefob/rolefob/internal/client"
	"github.com/rolefob/rolefob/internal/client/run"
)

// commandNotFound is about the command that exec was given, and no other program.
type commandNotFound struct{ error }

func execCommand(g *globals) *cobra.Command {
	cmd := &cobra.Command{
		Use:     "exec [ROLE] [-- COMMAND...]",
		Short:   "Run a command, or your shell, with a role's credentials in its environment",
		Example: "  rolefob exec prod/ReadOnly -- terraform plan",
		Args:    checkExecArgs,
	}
	wanted := addRoleFlags(cmd, g)
	freshness := addFreshnessFlags(cmd)
	cmd.SetFlagErrorFunc(func(_ *cobra.Command, err error) error {
		return fmt.Errorf("%w; put -- before the command and its own flags, or see `rolefob exec --help`", err)
	})
	refresh := cmd.Flags().Bool("refresh", false, "keep renewing the credentials for as long as the command runs")

	cmd.RunE = g.withClient(func(cmd *cobra.Command, c *client.Client, args []string) error {
		role, command := args, []string{run.Shell()}
		if dash := cmd.ArgsLenAtDash(); dash >= 0 {
			role, command = args[:dash], args[dash:]
		}
		path, err := exec.LookPath(command[0])
		if err != nil {
			return commandNotFound{err}
		}

		in, err := wanted.intent(role)
		if err != nil {
			return err
		}
		if cmd.ArgsLenAtDash() < 0 {
			c.Say("Starting a new shell. Leave it with exit.")
		}
		if *refresh {
			code, err := c.ExecRefreshing(cmd.Context(), in, freshness(), path, command)
			if err != nil {
				return err
			}
			os.Exit(code)
		}

		session, err := c.Session(cmd.Context(), in, freshness())
		if err != nil {
			return err
		}

		return run.Exec(path, command, run.Environ(os.Environ(), session))
	})
	return cmd
}

// checkExecArgs wants at most one word before any --, and at least one after it.
func checkExecArgs(cmd *cobra.Command, args []string) error {
	dash := cmd.ArgsLenAtDash()
	if dash < 0 && len(args) > 1 || dash > 1 || dash == len(args) {
		return errors.New("give a role, then -- and a command, as in `rolefob exec prod/ReadOnly -- aws s3 ls`")
	}
	return nil
}
