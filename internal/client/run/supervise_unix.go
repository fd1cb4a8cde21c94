//go:build unix

package run

import (
	"os"
	"os/exec"
	"os/signal"
	"syscall"

	"golang.org/x/sys/unix"
)

// supervise runs a command, passes signals on to it, and returns its exit code as
// a shell would.
func supervise(cmd *exec.Cmd) (int, error) {
	passed := []os.Signal{unix.SIGHUP, unix.SIGINT, unix.SIGQUIT, unix.SIGTERM, unix.SIGUSR1, unix.SIGUSR2}
	signals := make(chan os.Signal, len(passed))
	for _, sig := range passed {
		// One that is ignored, as under nohup, stays so for the command.
		if !signal.Ignored(sig) {
			signal.Notify(signals, sig)
		}
	}
	defer signal.Stop(signals)

	if err := cmd.Start(); err != nil {
		return 0, err
	}
	ended := make(chan error)
	go func() { ended <- cmd.Wait() }()

	for {
		select {
		case sig := <-signals:
			if !terminalSends(sig) {
				_ = cmd.Process.Signal(sig) // it may just have ended
			}
		case err := <-ended:
			if cmd.ProcessState == nil {
				return 0, err
			}
			return shellCode(cmd.ProcessState), nil
		}
	}
}

// terminalSends reports whether the command gets this signal from the keyboard
// itself. Terraform takes a second interrupt as an order to stop without cleaning up.
func terminalSends(sig os.Signal) bool {
	if sig != unix.SIGINT && sig != unix.SIGQUIT {
		return false
	}
	tty, err := os.Open("/dev/tty")
	if err != nil {
		return false
	}
	defer tty.Close()

	foreground, err := unix.IoctlGetInt(int(tty.Fd()), unix.TIOCGPGRP)
	ours, _ := unix.Getpgid(0) // cannot fail for this process
	return err == nil && foreground == ours
}

func shellCode(state *os.ProcessState) int {
	if status, ok := state.Sys().(syscall.WaitStatus); ok && status.Signaled() {
		return 128 + int(status.Signal())
	}
	return state.ExitCode()
}
