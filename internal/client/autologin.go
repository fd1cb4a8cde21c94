package client

import (
	"context"
	"errors"
	"time"

	"github.com/rolefob/rolefob/internal/client/disk"
	"github.com/rolefob/rolefob/internal/problem"
)

func needsSignIn(err error) bool {
	return errors.Is(err, ErrSignedOut) || problem.NeedsSignIn(err)
}

// withLogin runs fn with a login. If there is none, or the server wants a
// sign-in, it signs in and runs fn with the new login.
func (c *Client) withLogin(ctx context.Context, fn func(login) error) error {
	started := time.Now()
	l := c.savedLogin()
	refusal := ErrSignedOut
	if l.Token != "" {
		refusal = fn(l)
		if !needsSignIn(refusal) {
			return refusal
		}
	}

	defer c.RenewOthers()
	l, err := c.signInAfter(ctx, refusal, l, started)
	if err != nil {
		return err
	}
	// Only now may it turn out that a plain sign-in was not enough.
	refusal = fn(l)
	if problem.StepUpOf(refusal) != problem.StepUpNeeded {
		return refusal
	}
	l, err = c.signInAfter(ctx, refusal, l, time.Now())
	if err != nil {
		return err
	}
	return fn(l)
}

// signInAfter returns a login in place of one that was refused.
func (c *Client) signInAfter(ctx context.Context, refusal error, stale login, since time.Time) (login, error) {
	if problem.StepUpOf(refusal) != "" {
		c.Say("This needs you to prove who you are again, at your identity provider.")
	}
	if c.NonInteractive {
		return login{}, errors.New("a sign-in is needed, and this run is non-interactive; run `rolefob login` first")
	}
	if !canReachPerson() {
		return login{}, errNobodyToAsk
	}
	err := c.withSignInLock(ctx, func() error { return c.signInOrShare(ctx, stale, since) })
	return c.savedLogin(), err
}

// signInOrShare replaces a stale login, under the sign-in lock. Callers who
// waited share the outcome of the one who went first, good or bad, instead of
// each opening a tab.
func (c *Client) signInOrShare(ctx context.Context, stale login, waitingSince time.Time) error {
	if c.isReplaced(stale) {
		return nil
	}
	if err := c.failureSince(signInFailureFile, waitingSince); err != nil {
		return err
	}

	err := c.signInUnasked(ctx, stale)
	if err != nil && ctx.Err() == nil {
		c.shareFailure(signInFailureFile, err)
	}
	return err
}

// withSignInLock runs fn when no other process is signing in, and says so if
// that takes a while.
func (c *Client) withSignInLock(ctx context.Context, fn func() error) error {
	notice := time.AfterFunc(3*time.Second, func() {
		c.Say("Waiting for another rolefob, which is signing in. Finish that sign-in, or run `rolefob login`.")
	})
	defer notice.Stop()

	return disk.WithLock(ctx, c.loginKey(), func() error {
		notice.Stop()
		return fn()
	})
}
