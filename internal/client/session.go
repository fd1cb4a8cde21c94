package client

import (
	"context"
	"errors"
	"os"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/client/disk"
	"github.com/rolefob/rolefob/internal/client/profiles"
	"github.com/rolefob/rolefob/internal/credfmt"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/util/termtext"
)

// DefaultMinRemaining is below botocore's own 15 minutes, so that its early
// refreshes are answered from the cache.
const DefaultMinRemaining = 5 * time.Minute

// Session returns a session with more than the given time left, from the cache
// if it can. in.Role may be an ARN, account/name, or any part that only one role
// has. If it is empty, the person picks at the terminal.
func (c *Client) Session(ctx context.Context, in api.Intent, remaining time.Duration) (api.Session, error) {
	s, err := c.findSession(ctx, in, remaining)
	if err != nil {
		return api.Session{}, err
	}
	return profiles.WithRegion(s, in.Region), nil
}

// findSession tries the cheapest source first.
func (c *Client) findSession(ctx context.Context, in api.Intent, remaining time.Duration) (api.Session, error) {
	l := c.savedLogin()
	c.servedBy = l.Stamp

	// A role that is named exactly needs no list of roles.
	if s, ok := c.cachedSession(l, in, remaining); ok {
		return s, nil
	}

	in, err := c.chooseRole(ctx, in)
	if err != nil {
		return api.Session{}, err
	}
	if s, ok := c.cachedSession(l, in, remaining); ok {
		return s, nil
	}
	return c.fetchSession(ctx, in, remaining)
}

// fetchSession gets a session from the server, unless another process caches one
// while this one waits its turn.
func (c *Client) fetchSession(ctx context.Context, in api.Intent, remaining time.Duration) (api.Session, error) {
	in.Region = "" // so that the cache keeps the account's own

	// The lock is not held during a sign-in, so a non-interactive caller never
	// queues behind one.
	var s api.Session
	err := c.withReason(ctx, &in, func(l login) error {
		return disk.WithLock(ctx, c.sessionPath(l, in), func() (err error) {
			if cached, ok := c.cachedSession(l, in, remaining); ok {
				s = cached
				return nil
			}
			s, err = c.requestSession(ctx, l, in)
			return err
		})
	})
	return s, err
}

// requestSession asks the server for a session, and caches it.
func (c *Client) requestSession(ctx context.Context, l login, in api.Intent) (api.Session, error) {
	s, err := post[api.Session](ctx, c, l.Token, "credentials", in)
	if err != nil {
		return api.Session{}, err
	}
	if err := credfmt.Check(s); err != nil {
		return api.Session{}, err
	}
	for _, note := range s.Notes {
		c.Say("%s: %s", termtext.OneLine(s.Label()), note)
	}
	return s, disk.Write(c.sessionPath(l, in), c.forCache(s))
}

// withReason is withLogin for a role that may need a reason. If the server wants
// one, it asks the person, sets in.Reason and runs fn again.
func (c *Client) withReason(ctx context.Context, in *api.Intent, fn func(login) error) error {
	err := c.withLogin(ctx, fn)
	p, ok := errors.AsType[*problem.Problem](err)
	lacksReason := ok && p.Field == "reason" && in.Reason == ""
	if !lacksReason {
		return err
	}

	if !c.NonInteractive {
		in.Reason = askOnTerminal("This role needs a reason, for the audit trail: ")
	}
	if in.Reason == "" {
		p.Hint = "Add --reason TEXT to `" + commandLine() + "` and run that. The cache then serves AWS tools too."
		return p
	}
	return c.withLogin(ctx, fn)
}

// commandLine returns this run's, as it would be typed.
func commandLine() string {
	words := []string{"rolefob"}
	for _, arg := range os.Args[1:] {
		words = append(words, credfmt.QuotePOSIX(arg))
	}
	return strings.Join(words, " ")
}
