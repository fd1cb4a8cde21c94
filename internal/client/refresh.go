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
	"github.com/rolefob/rolefob/internal/util/poll"
)

const (
	// renewalLead is more than the 15 minutes at which botocore asks again.
	renewalLead = 16 * time.Minute
	// The wait after a failure doubles from the first of these to the second.
	firstRetry   = time.Second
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
	// publish, if set, is given each later session.
	publish func(api.Session) error
}

// ExecRefreshing runs a program with a session that is renewed, and returns its exit code.
func (c *Client) ExecRefreshing(
	ctx context.Context, in api.Intent, want Freshness, path string, argv []string,
) (int, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	r, err := c.newRefresher(ctx, in, want)
	if err != nil {
		return 0, err
	}
	go r.run(ctx)
	return run.Serving(ctx, func() api.Session { return *r.current.Load() }, path, argv, c.Say)
}

// newRefresher gets the first session. It asks every question now, because the
// terminal will belong to the command.
func (c *Client) newRefresher(ctx context.Context, in api.Intent, want Freshness) (*refresher, error) {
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

	first, err := c.Session(ctx, in, want)
	if err != nil {
		return nil, err
	}
	r := &refresher{client: c, intent: in, person: c.savedLogin().Me.ID, lead: max(renewalLead, want.MinRemaining)}
	r.current.Store(&first)
	return r, nil
}

// run renews until the context ends.
func (r *refresher) run(ctx context.Context) {
	now := r.client.Now
	due := renewalTime(now(), r.current.Load().Expiration, r.lead)
	// retry is zero unless the last try failed.
	var retry time.Duration
	var tried login
	maySignIn := true
	// After a failure, a new login is a reason to try again at once.
	isDue := func() bool { return now().After(due.Round(0)) || (retry > 0 && r.client.isReplaced(tried)) }
	for waitUntil(ctx, isDue) {
		tried = r.client.savedLogin()
		c := *r.client
		c.NonInteractive = c.NonInteractive || !maySignIn

		err := r.renew(ctx, &c)
		expiration := r.current.Load().Expiration
		if err == nil {
			retry = 0
			maySignIn = true
			due = renewalTime(now(), expiration, r.lead)
			continue
		}
		if retry == 0 && ctx.Err() == nil {
			c.Say("rolefob could not renew the session that ends at %s, and will keep trying: %s",
				clockTime(expiration), Explain(err))
		}
		retry = min(max(2*retry, firstRetry), renewalRetry)
		// There is one try at signing in, or an absent person would return to many tabs.
		if !isOutage(err) {
			maySignIn = false
			retry = renewalRetry
		}
		due = now().Add(retry)
	}
}

// renew takes a later session from the cache, or else from the server.
func (r *refresher) renew(ctx context.Context, c *Client) error {
	current := r.current.Load()
	left := max(current.Expiration.Sub(c.Now()), 0)
	s, err := c.Session(ctx, r.intent, Freshness{MinRemaining: left + time.Second, IsFirm: true})
	if err != nil {
		return err
	}
	if c.savedLogin().Me.ID != r.person {
		return errors.New("someone else has signed in since the command started; run `rolefob login` as yourself")
	}
	if c.Now().After(s.Expiration) {
		return fmt.Errorf("the new session ended at %s; check this machine's clock", s.Expiration)
	}
	if r.publish != nil {
		if err := r.publish(s); err != nil {
			return err
		}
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
	for poll.Sleep(ctx, time.Second) {
		if isDue() {
			return true
		}
	}
	return false
}
