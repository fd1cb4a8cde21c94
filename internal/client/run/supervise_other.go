//go:build !unix

package run

import (
	"os"
	"os/exec"
	"os/signal"
)

// supervise runs a command, and returns its exit code.
func supervise(cmd *exec.Cmd) (int, error) {
	// The console sends Ctrl-C to the child too, which decides what it means.
	signal.Notify(make(chan os.Signal, 1), os.Interrupt)

	err := cmd.Run()
	if cmd.ProcessState == nil {
		return 0, err
	}
	return cmd.ProcessState.ExitCode(), nil
}
