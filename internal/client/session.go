package client

import (
	"context"
	"errors"
	"os"
	"slices"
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

// Freshness says which cached sessions will do.
type Freshness struct {
	MinRemaining time.Duration
	// IsFirm takes none with less, even while no other can be had.
	IsFirm bool
	// New takes none at all.
	New bool
}

// Session returns a session, from the cache if it can. in.Role may be an ARN, account/name, or
// any part that only one role has. If it is empty, the person picks at the terminal.
func (c *Client) Session(ctx context.Context, in api.Intent, want Freshness) (api.Session, error) {
	c.servedBy = c.savedLogin().Stamp
	s, err := c.findSession(ctx, &in, want)
	if isOutage(err) && !want.New && !want.IsFirm {
		if last, ok := c.cachedSession(c.savedLogin(), in); ok {
			c.Say("Using a session that ends at %s, since no new one can be had: %s",
				clockTime(last.Expiration), Explain(err))
			s, err = last.Session, nil
		}
	}
	if err != nil {
		return api.Session{}, err
	}
	c.noteUse(in, s)
	return profiles.WithRegion(s, in.Region), nil
}

func clockTime(t time.Time) string { return t.Local().Format("15:04") }

// findSession tries the cheapest source first, and makes in.Role exact.
func (c *Client) findSession(ctx context.Context, in *api.Intent, want Freshness) (api.Session, error) {
	willDo := func(s cached) bool { return !want.New && c.Now().Before(ServeUntil(s.Session, want.MinRemaining)) }

	// A role that is named exactly needs no list of roles.
	l := c.savedLogin()
	if s, ok := c.cachedSession(l, *in); ok && willDo(s) {
		return s.Session, nil
	}

	chosen, err := c.chooseRole(ctx, *in)
	if err != nil {
		return api.Session{}, err
	}
	*in = chosen
	if s, ok := c.cachedSession(l, *in); ok && willDo(s) {
		return s.Session, nil
	}

	// No lock is held during a sign-in, so a non-interactive caller never queues behind one.
	var s api.Session
	err = c.withReason(ctx, in, func(l login) (err error) {
		s, err = c.fetchSession(ctx, l, *in, willDo)
		return err
	})
	return s, err
}

// fetchSession gets a session from the server, unless another process caches one that will do, or
// finds the server out of reach, while this one waits its turn.
func (c *Client) fetchSession(
	ctx context.Context, l login, in api.Intent, willDo func(cached) bool,
) (api.Session, error) {
	var s api.Session
	waitingSince := time.Now()
	err := disk.WithLock(ctx, c.sessionPath(l, c.withPrefetchDuration(in)), func() (err error) {
		if found, ok := c.cachedSession(l, in); ok && willDo(found) {
			s = found.Session
			return nil
		}
		if err := c.failureSince(outageFile, waitingSince); err != nil {
			return err
		}
		s, err = c.requestSession(ctx, l, in)
		if _, isSilent := errors.AsType[outage](err); isSilent {
			c.shareFailure(outageFile, err)
		}
		return err
	})
	return s, err
}

// requestSession asks the server for a session, and caches it.
func (c *Client) requestSession(ctx context.Context, l login, in api.Intent) (api.Session, error) {
	asked := c.withPrefetchDuration(in)
	asked.Region = "" // so that the cache keeps the account's own
	s, err := post[api.Session](ctx, c, l.Token, "credentials", asked)
	if err != nil {
		return api.Session{}, err
	}
	if err := credfmt.Check(s); err != nil {
		return api.Session{}, err
	}
	for _, note := range s.Notes {
		c.Say("%s: %s", termtext.OneLine(s.Label()), note)
	}
	c.keepSession(l, asked, s)
	return s, nil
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
	args := os.Args[1:]
	if len(args) > 2 && args[1] == "--shell" { // which the shell's function adds
		args = slices.Concat(args[:1], args[3:])
	}
	for _, arg := range args {
		words = append(words, credfmt.QuotePOSIX(arg))
	}
	return strings.Join(words, " ")
}
