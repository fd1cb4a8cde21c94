package run

import (
	"cmp"
	"os"
	"os/exec"
	"runtime"
)

// Detached starts a program that outlives us. It gets none of our streams: holding one open would
// hang an SDK that reads to their end. The channel says how it ended.
func Detached(program string, args ...string) (<-chan error, error) {
	cmd := exec.Command(program, args...) //nolint:noctx // nothing of ours may end it
	detach(cmd)
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	ended := make(chan error, 1)
	go func() { ended <- cmd.Wait() }()
	return ended, nil
}

// Shell names the person's own.
func Shell() string {
	if runtime.GOOS == "windows" {
		return cmp.Or(os.Getenv("SHELL"), os.Getenv("COMSPEC"), "cmd")
	}
	return cmp.Or(os.Getenv("SHELL"), "sh")
}
