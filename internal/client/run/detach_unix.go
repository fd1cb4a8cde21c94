//go:build unix

package run

import (
	"os"
	"os/exec"
	"strconv"
	"syscall"
)

// detach puts a command beyond the terminal's signals, and closes for it each descriptor that we
// inherited. Whoever gave us one, as direnv does, waits until every copy is closed.
func detach(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	const standardStreams = 3
	count := standardStreams
	open, _ := os.ReadDir("/dev/fd")
	for _, entry := range open {
		descriptor, _ := strconv.Atoi(entry.Name())
		count = max(count, descriptor+1)
	}
	cmd.ExtraFiles = make([]*os.File, count-standardStreams) // a nil one is closed
}
