//go:build !unix

package run

import (
	"os"
	"os/exec"
	"os/signal"
)

// Exec runs the program and exits with its code. It returns only if the program
// cannot start.
func Exec(path string, argv, env []string) error {
	// The console sends Ctrl-C to the child too, which decides what it means.
	signal.Notify(make(chan os.Signal, 1), os.Interrupt)

	cmd := &exec.Cmd{
		Path:   path,
		Args:   argv,
		Env:    env,
		Stdin:  os.Stdin,
		Stdout: os.Stdout,
		Stderr: os.Stderr,
	}
	err := cmd.Run()
	if cmd.ProcessState == nil {
		return err
	}
	os.Exit(cmd.ProcessState.ExitCode())
	return nil
}
