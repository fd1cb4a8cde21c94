package client

import (
	"context"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/client/disk"
)

const (
	fetchesAtOnce = 8
	// prefetchMinRemaining is long, so that a session about to run out is replaced too.
	prefetchMinRemaining = 30 * time.Minute
)

// Prefetch redeems every role that matches a pattern, while the sign-in is
// fresh. It returns how many it got.
func (c *Client) Prefetch(ctx context.Context, patterns []string, in api.Intent) (int, error) {
	l := c.savedLogin()
	roles := c.CachedRoles()

	var errs []error
	for _, pattern := range patterns {
		if len(rolesMatching(roles, []string{pattern})) == 0 {
			errs = append(errs, fmt.Errorf("no role matches %q; `rolefob roles` lists them", pattern))
		}
	}

	var wanted []api.Intent
	labels := map[string]string{}
	for _, role := range rolesMatching(roles, patterns) {
		if role.RequireReason && in.Reason == "" {
			c.Say("Skipped %s, which needs --reason.", Describe(role, roles))
			continue
		}
		wanted = append(wanted, intentFor(in, role, roles))
		labels[role.RoleARN] = role.Label()
	}

	got, err := fetchEach(ctx, wanted, func(ctx context.Context, in api.Intent) error {
		err := c.prefetchOne(ctx, l, in)
		if err == nil {
			return nil
		}
		named := errors.New(labels[in.Role] + ": " + Explain(err))
		if isOutage(err) {
			return outage{named}
		}
		return named
	})
	return got, errors.Join(append(errs, err)...)
}

// fetchEach returns how many succeeded. Once the server is out of reach, it starts no more.
func fetchEach(ctx context.Context, all []api.Intent, fetch func(context.Context, api.Intent) error) (int, error) {
	errs := make([]error, len(all))
	var got atomic.Int64
	var isHopeless atomic.Bool
	var fetching sync.WaitGroup
	slots := make(chan struct{}, fetchesAtOnce)
	for i, in := range all {
		slots <- struct{}{}
		if isHopeless.Load() {
			break
		}
		fetching.Go(func() {
			defer func() { <-slots }()
			errs[i] = fetch(ctx, in)
			if errs[i] == nil {
				got.Add(1)
			} else if isOutage(errs[i]) {
				isHopeless.Store(true)
			}
		})
	}
	fetching.Wait()
	return int(got.Load()), errors.Join(errs...)
}

// prefetchOne caches one session, which counts as a use of it.
func (c *Client) prefetchOne(ctx context.Context, l login, in api.Intent) error {
	willDo := func(s cached) bool { return c.Now().Before(ServeUntil(s.Session, prefetchMinRemaining)) }
	s, err := c.fetchSession(ctx, l, in, willDo)
	if err != nil {
		return err
	}

	// It also answers those who name no duration, as profiles do.
	if in.DurationSeconds != nil {
		found, _ := disk.Read[cached](c.sessionPath(l, in))
		in.DurationSeconds = nil
		c.keep(c.sessionPath(l, in), found)
	}
	c.noteUse(in, s)
	return nil
}

func (c *Client) rememberedPrefetch() disk.Prefetch {
	return disk.LoadSettings().Logins[c.loginKey()].Prefetch
}

// RememberPrefetch has each later login get these roles too. With no patterns, it forgets them.
func (c *Client) RememberPrefetch(patterns []string, in api.Intent) error {
	return c.remember(func(s *disk.LoginSettings) {
		s.Prefetch = disk.Prefetch{Patterns: patterns, Seconds: in.DurationSeconds, Scope: in.Scope}
	})
}

// withPrefetchDuration makes each later session of a prefetched role as long as its first.
func (c *Client) withPrefetchDuration(in api.Intent) api.Intent {
	prefetch := c.rememberedPrefetch()
	isLikePrefetch := in.Scope == prefetch.Scope && in.Policy == "" && len(in.PolicyARNs) == 0
	if in.DurationSeconds != nil || prefetch.Seconds == nil || !isLikePrefetch {
		return in
	}
	role := rolesWhere(c.CachedRoles(), func(r api.Role) bool { return r.RoleARN == in.Role && !needsAPerson(r) })
	if len(rolesMatching(role, prefetch.Patterns)) > 0 {
		in.DurationSeconds = prefetch.Seconds
	}
	return in
}

func rolesMatching(roles []api.Role, patterns []string) []api.Role {
	return rolesWhere(roles, func(r api.Role) bool {
		return slices.ContainsFunc(patterns, func(pattern string) bool { return matchesGlob(r, pattern) })
	})
}

// matchesGlob reports whether any of the role's names matches, in any case.
func matchesGlob(r api.Role, pattern string) bool {
	// Hiding the slashes lets * cross the one in account/name.
	flatten := func(s string) string { return strings.ToLower(strings.ReplaceAll(s, "/", "\x00")) }
	for _, name := range []string{r.Label(), r.AccountID + "/" + r.Name, r.RoleARN, r.Name} {
		if ok, _ := path.Match(flatten(pattern), flatten(name)); ok {
			return true
		}
	}
	return false
}
