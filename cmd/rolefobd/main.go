// Some identity providers' certificates have a negative serial number.
//go:debug x509negativeserial=1

// Command rolefobd is rolefob's server, and the commands that administer it.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/rolefob/rolefob/internal/version"
)

// The exit codes, other than 0.
const (
	// exitFailure means that the command failed, or found something wrong.
	exitFailure = 1
	// exitBadInput means that a flag, or the input to inspect, could not be read.
	exitBadInput = 2
)

// exitError ends the program with a code of its own. With no cause it prints
// nothing, since the command has said all there is.
type exitError struct {
	code  int
	cause error
}

func (e exitError) Error() string { return fmt.Sprint(e.cause) }

func main() {
	runtime.MemProfileRate = 0 // only the CPU profile is served, and sampling memory has a cost
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal does not wait for the drain

	err := rootCommand().ExecuteContext(ctx)
	if err == nil {
		return
	}

	exit, ok := errors.AsType[exitError](err)
	if !ok {
		exit = exitError{code: exitFailure, cause: err}
	}
	if exit.cause != nil {
		fmt.Fprintln(os.Stderr, "rolefobd:", exit.cause)
	}
	os.Exit(exit.code)
}

func rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "rolefobd",
		Short:         "The rolefob server: from corporate SSO to AWS",
		Version:       version.String(),
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return exitError{
			code:  exitBadInput,
			cause: fmt.Errorf("%w; see `%s --help`", err, cmd.CommandPath()),
		}
	})
	root.AddCommand(
		demoCommand(),
		serveCommand(),
		checkCommand(),
		setupCommand(),
		trustCommand(),
		inspectCommand(),
		revokeCommand(),
		drillCommand(),
		backupCommand(),
		newKeyCommand(),
		rotateKeyCommand(),
		healthCommand(),
	)
	return root
}

// addConfigFlag adds the required --config flag.
func addConfigFlag(cmd *cobra.Command, path *string) {
	cmd.Flags().StringVar(path, "config", "", "the config `FILE`, or env:NAME for the text of a variable")
	cobra.CheckErr(cmd.MarkFlagRequired("config"))
}

// printJSON is for a command's --json.
func printJSON[T any](cmd *cobra.Command, value T) error {
	encoder := json.NewEncoder(cmd.OutOrStdout())
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}
