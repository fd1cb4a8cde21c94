package client

import (
	"context"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/client/disk"
)

const (
	prefetchesAtOnce = 8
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
		if !slices.ContainsFunc(roles, func(r api.Role) bool { return matchesGlob(r, pattern) }) {
			errs = append(errs, fmt.Errorf("no role matches %q; `rolefob roles` lists them", pattern))
		}
	}

	var wanted []api.Role
	for _, role := range roles {
		if !slices.ContainsFunc(patterns, func(p string) bool { return matchesGlob(role, p) }) {
			continue
		}
		if role.RequireReason && in.Reason == "" {
			c.Say("Skipped %s, which needs --reason.", Describe(role, roles))
			continue
		}
		wanted = append(wanted, role)
	}

	results := make(chan error)
	slots := make(chan struct{}, prefetchesAtOnce)
	for _, role := range wanted {
		go func() {
			slots <- struct{}{}
			err := c.prefetchOne(ctx, l, intentFor(in, role, roles))
			<-slots
			if err != nil {
				err = errors.New(role.Label() + ": " + Explain(err))
			}
			results <- err
		}()
	}

	got := 0
	for range wanted {
		if err := <-results; err != nil {
			errs = append(errs, err)
			continue
		}
		got++
	}
	errs = append(errs, disk.ForgetAnswers())
	return got, errors.Join(errs...)
}

// prefetchOne caches one session. It never signs in, or asks a question.
func (c *Client) prefetchOne(ctx context.Context, l login, in api.Intent) error {
	quiet := *c
	quiet.NonInteractive = true
	s, err := quiet.fetchSession(ctx, in, prefetchMinRemaining)
	if err != nil {
		return err
	}

	// It also answers those who name no duration, as profiles do.
	in.DurationSeconds = nil
	return disk.Write(c.sessionPath(l, in), c.forCache(s))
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
