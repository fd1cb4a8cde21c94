package client

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"golang.org/x/term"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/client/browser"
	"github.com/rolefob/rolefob/internal/client/disk"
	"github.com/rolefob/rolefob/internal/util/poll"
)

var errNobodyToAsk = errors.New("a sign-in is needed, and there is no terminal or display to ask on; " +
	"run `rolefob login`")

// canReachPerson reports whether anyone could see a tab or a code. An AWS tool that
// was started from a desktop has no terminal, but it has a display.
func canReachPerson() bool { return browser.Exists() || hasTerminal() }

func hasTerminal() bool {
	if term.IsTerminal(int(os.Stderr.Fd())) {
		return true
	}
	terminal, err := openTerminal(os.O_WRONLY)
	if err != nil {
		return false
	}
	terminal.Close()
	return true
}

// wasTyped reports whether a person ran this command, rather than a tool that reads its output.
func wasTyped() bool { return hasKeyboard() && term.IsTerminal(int(os.Stdout.Fd())) }

// unanswered counts the sign-ins in a row that nobody finished.
type unanswered struct {
	Count int `json:"count"`
	// Last is when the latest began.
	Last time.Time `json:"last"`
}

// pauseLeft is how long it is until another may begin. One missed tab costs
// nothing. After that the pause doubles, from 15 minutes to 4 hours.
func (u unanswered) pauseLeft(now time.Time) time.Duration {
	if u.Count < 2 || now.Before(u.Last) {
		return 0
	}
	pause := 15 * time.Minute << min(u.Count-2, 4)
	return max(u.Last.Add(pause).Sub(now), 0)
}

// signInUnasked is a sign-in that a command needs, and that nobody may be there to finish.
func (c *Client) signInUnasked(ctx context.Context, stale login) error {
	path := c.cacheFile("unanswered")
	before, _ := disk.Read[unanswered](path)
	if left := before.pauseLeft(time.Now()); left > 0 && !wasTyped() {
		return fmt.Errorf("a sign-in is needed, but the last %d went unanswered, so none will start for %s; "+
			"run `rolefob login`", before.Count, api.Span(left))
	}

	// It is counted first, since an SDK kills a process that keeps it waiting.
	if err := disk.Write(path, unanswered{Count: before.Count + 1, Last: time.Now()}); err != nil {
		return err
	}

	waiting, stop := context.WithCancel(ctx)
	defer stop()
	go c.stopWhenReplaced(waiting, stale, stop)

	err := c.signIn(waiting, renewal{token: stale.Token, isUnasked: true})
	if err == nil || c.isReplaced(stale) {
		return nil
	}
	if errors.Is(err, errSignInTimedOut) {
		return err
	}
	return errors.Join(err, disk.Write(path, before))
}

// isReplaced reports whether a sign-in has succeeded since the login was read.
func (c *Client) isReplaced(stale login) bool {
	current := c.savedLogin()
	return current.Stamp != stale.Stamp && current.Token != ""
}

// stopWhenReplaced ends the wait for a tab once `rolefob login` has made it needless.
func (c *Client) stopWhenReplaced(ctx context.Context, stale login, stop func()) {
	for !c.isReplaced(stale) {
		if !poll.Sleep(ctx, 500*time.Millisecond) {
			return
		}
	}
	stop()
}

// aheadOfWaiters runs fn under the sign-in lock if that is free, and otherwise
// without it: the holder may be waiting for a tab that was closed.
func (c *Client) aheadOfWaiters(ctx context.Context, fn func() error) error {
	ran, err := disk.WithFreeLock(ctx, c.loginKey(), fn)
	if !ran && err == nil {
		return fn()
	}
	return err
}
