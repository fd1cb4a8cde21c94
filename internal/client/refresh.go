package client

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/client/run"
)

const (
	// renewalLead is more than the 15 minutes at which botocore asks again.
	renewalLead  = 16 * time.Minute
	renewalRetry = 30 * time.Second
)

// refresher keeps one person's session for one role fresh. It renews ahead of
// time, since SDKs wait only two seconds for an answer.
type refresher struct {
	client  *Client
	intent  api.Intent
	person  string
	lead    time.Duration
	current atomic.Pointer[api.Session]
}

// ExecRefreshing runs a program with a session that is renewed, and returns its exit code.
func (c *Client) ExecRefreshing(
	ctx context.Context, in api.Intent, remaining time.Duration, path string, argv []string,
) (int, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	r, err := c.newRefresher(ctx, in, remaining)
	if err != nil {
		return 0, err
	}
	go r.run(ctx)
	return run.Serving(ctx, func() api.Session { return *r.current.Load() }, path, argv, c.Say)
}

// newRefresher gets the first session. It asks every question now, because the
// terminal will belong to the command.
func (c *Client) newRefresher(ctx context.Context, in api.Intent, remaining time.Duration) (*refresher, error) {
	in, err := c.chooseRole(ctx, in)
	if err != nil {
		return nil, err
	}

	needsReason := slices.ContainsFunc(c.CachedRoles(), func(r api.Role) bool {
		return r.Is(in.Role) && r.RequireReason
	})
	if needsReason && in.Reason == "" && !c.NonInteractive {
		in.Reason = askOnTerminal("This role needs a reason, for the audit trail: ")
	}
	if needsReason && in.Reason == "" {
		return nil, errors.New("this role needs a reason for each renewal; add --reason TEXT")
	}

	first, err := c.Session(ctx, in, remaining)
	if err != nil {
		return nil, err
	}
	r := &refresher{client: c, intent: in, person: c.savedLogin().Me.ID, lead: max(renewalLead, remaining)}
	r.current.Store(&first)
	return r, nil
}

// run renews until the context ends.
func (r *refresher) run(ctx context.Context) {
	due := renewalTime(time.Now(), r.current.Load().Expiration, r.lead)
	failing := false
	var tried login
	// After a failure, a new login is a reason to try again at once.
	isDue := func() bool { return time.Now().After(due.Round(0)) || (failing && r.client.isReplaced(tried)) }
	for waitUntil(ctx, isDue) {
		tried = r.client.savedLogin()

		// Only the first try may sign in, or an absent person would return to many tabs.
		c := *r.client
		c.NonInteractive = c.NonInteractive || failing

		err := r.renew(ctx, &c)
		expiration := r.current.Load().Expiration
		if err == nil {
			failing = false
			due = renewalTime(time.Now(), expiration, r.lead)
			continue
		}
		if !failing && ctx.Err() == nil {
			c.Say("rolefob could not renew the session that ends at %s, and will keep trying: %s",
				expiration.Local().Format(time.TimeOnly), Explain(err))
		}
		failing = true
		due = time.Now().Add(renewalRetry)
	}
}

// renew takes a later session from the cache, or else from the server.
func (r *refresher) renew(ctx context.Context, c *Client) error {
	left := max(time.Until(r.current.Load().Expiration), 0)
	s, err := c.Session(ctx, r.intent, left+time.Second)
	if err != nil {
		return err
	}
	if c.savedLogin().Me.ID != r.person {
		return errors.New("someone else has signed in since the command started; run `rolefob login` as yourself")
	}
	if time.Now().After(s.Expiration) {
		return fmt.Errorf("the new session ended at %s; check this machine's clock", s.Expiration)
	}
	r.current.Store(&s)
	return nil
}

// renewalTime is the lead before a session ends, or halfway there if that is later.
func renewalTime(now, expiration time.Time, lead time.Duration) time.Time {
	return expiration.Add(-min(lead, expiration.Sub(now)/2))
}

// waitUntil reports false if the context ends first. It polls,
// since timers stand still while a laptop sleeps.
func waitUntil(ctx context.Context, isDue func() bool) bool {
	for {
		select {
		case <-ctx.Done():
			return false
		case <-time.After(time.Second):
		}
		if isDue() {
			return true
		}
	}
}
