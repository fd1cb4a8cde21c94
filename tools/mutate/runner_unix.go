//go:build unix

package main

import (
	"os/exec"
	"syscall"
)

// cancelWithChildren gives the command a process group of its own, and ends that
// whole group if the command is cancelled.
func cancelWithChildren(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
}
