package client

import (
	"os"
	"path/filepath"
	"time"

	"github.com/rolefob/rolefob/internal/client/answer"
	"github.com/rolefob/rolefob/internal/client/disk"
	"github.com/rolefob/rolefob/internal/util/atomicfile"
)

// KeepAnswer lets this command line be answered with output that was made from
// the last Session. It is only a shortcut, so a failure is not reported.
func (c *Client) KeepAnswer(output string, until time.Time) {
	// An answer is a plain file.
	if disk.LoadSettings().Keyring {
		return
	}
	if c.clock.ahead() > 0 {
		return // it would outlast the session once the clock is put right
	}
	path, err := answer.Path()
	if err != nil {
		return
	}
	if err := atomicfile.MkdirAll(filepath.Dir(path)); err != nil {
		return
	}
	if err := atomicfile.Write(path, answer.Encode(output, until)); err != nil {
		return
	}

	// A login, a logout or a move to the keyring in between has already cleared the others.
	if c.savedLogin().Stamp != c.servedBy || disk.LoadSettings().Keyring {
		os.Remove(path)
	}
}
