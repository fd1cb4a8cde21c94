package run

import (
	"os/exec"
	"syscall"

	"golang.org/x/sys/windows"
)

// detach puts a command beyond the console's Ctrl-C. It inherits only the handles that it is given.
func detach(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{CreationFlags: windows.CREATE_NEW_PROCESS_GROUP | windows.DETACHED_PROCESS}
}
