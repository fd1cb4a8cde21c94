package client

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/client/disk"
)

// inUseFor is how long after its end a session that was used still counts as in use. It spans a night.
const inUseFor = 24 * time.Hour

// use is a file that exists from when a session is used until it is next renewed unasked.
type use struct {
	Intent     api.Intent `json:"intent"`
	Expiration time.Time  `json:"expiration"`
}

func (c *Client) usesDir() string { return filepath.Join(c.dir, "uses") }

func (c *Client) usePath(l login, in api.Intent) string {
	return filepath.Join(c.usesDir(), filepath.Base(c.sessionPath(l, in)))
}

// noteUse writes once for each session. If it fails, the next one costs a tab.
func (c *Client) noteUse(in api.Intent, s api.Session) {
	if len(in.ProvidedContexts) > 0 { // which cannot be used again
		return
	}
	path := c.usePath(c.savedLogin(), in)
	if noted, _ := disk.Read[use](path); noted.Expiration.Equal(s.Expiration) {
		return
	}
	in.Role = s.RoleARN
	in.Reason = ""
	_ = disk.Write(path, use{Intent: in, Expiration: s.Expiration})
}

// inUse lists what has been used since it was last fetched, and erases older notes.
func (c *Client) inUse() []api.Intent {
	var intents []api.Intent
	entries, _ := os.ReadDir(c.usesDir())
	for _, entry := range entries {
		path := filepath.Join(c.usesDir(), entry.Name())
		noted, ok := disk.Read[use](path)
		switch {
		case !ok:
		case c.Now().Sub(noted.Expiration) > inUseFor:
			os.Remove(path)
		default:
			intents = append(intents, noted.Intent)
		}
	}
	return intents
}

// needsAPerson reports whether each of the role's sessions must be asked for.
func needsAPerson(r api.Role) bool { return r.RequireReason || r.RequireStepUp || r.Request != "" }

// isAsGoodAsNew reports whether renewing a session would gain next to nothing.
func (c *Client) isAsGoodAsNew(s cached, l login) bool {
	left := s.Expiration.Sub(c.Now())
	age := time.Duration(s.Seconds)*time.Second - left
	return s.Stamp == l.Stamp || s.Seconds > 0 && age < DefaultMinRemaining && left > prefetchMinRemaining
}

// dueForRenewal lists the sessions in use that come from an earlier sign-in, and for a new login
// those of the remembered prefetch.
func (c *Client) dueForRenewal(l login, isNewLogin bool) []api.Intent {
	roles := c.CachedRoles()
	wanted := c.inUse()
	if isNewLogin {
		prefetch := c.rememberedPrefetch()
		for _, role := range rolesMatching(roles, prefetch.Patterns) {
			wanted = append(wanted, intentFor(api.Intent{Scope: prefetch.Scope}, role, roles))
		}
	}

	canRenew := map[string]bool{}
	for _, role := range roles {
		canRenew[role.RoleARN] = !needsAPerson(role)
	}
	isListed := map[string]bool{}
	var due []api.Intent
	for _, in := range wanted {
		s, _ := c.cachedSession(l, in)
		if path := c.sessionPath(l, in); canRenew[in.Role] && !c.isAsGoodAsNew(s, l) && !isListed[path] {
			isListed[path] = true
			due = append(due, in)
		}
	}
	return due
}

// RenewOthers follows a sign-in by this process. While that is fresh, it has the other sessions
// renewed too, so that none needs a tab of its own. It returns how many, and does not wait.
func (c *Client) RenewOthers() int {
	if c.signedIn == notSignedIn || c.StartRenewal == nil {
		return 0
	}
	isNewLogin := c.signedIn == signedInAnew
	c.signedIn = notSignedIn
	due := c.dueForRenewal(c.savedLogin(), isNewLogin)
	if len(due) == 0 || c.StartRenewal(isNewLogin) != nil {
		return 0
	}
	return len(due)
}

// Renew is the work that RenewOthers starts. It never signs in.
func (c *Client) Renew(ctx context.Context, isNewLogin bool) error {
	l := c.savedLogin()
	renew := func(ctx context.Context, in api.Intent) error { return c.renewOne(ctx, l, in) }
	_, err := fetchEach(ctx, c.dueForRenewal(l, isNewLogin), renew)
	if c.savedLogin().Me.ID != l.Me.ID { // they have signed out meanwhile
		return errors.Join(err, os.RemoveAll(c.sessionsDir()))
	}
	return err
}

// renewOne leaves a session and its note of use as they were, unless it gets one that ends later.
func (c *Client) renewOne(ctx context.Context, l login, in api.Intent) error {
	old, _ := c.cachedSession(l, in)
	noted, wasUsed := disk.Read[use](c.usePath(l, in))
	os.Remove(c.usePath(l, in))

	s, err := c.fetchSession(ctx, l, in, func(s cached) bool { return s.Stamp == l.Stamp })
	if err == nil && !old.Expiration.After(s.Expiration) {
		return nil
	}
	if err == nil {
		c.keep(c.sessionPath(l, in), old)
	}
	if wasUsed && (err == nil || isOutage(err)) {
		err = errors.Join(err, disk.Write(c.usePath(l, in), noted))
	}
	return err
}

// adviceOnTabs says how longer sessions would save sign-ins, if they would.
func (c *Client) adviceOnTabs() string {
	const workingDay = 8 * time.Hour
	l := c.savedLogin()
	couldLast := map[string]bool{}
	for _, r := range c.CachedRoles() {
		needsTabs := r.Via == "" && strings.Contains(r.ProviderARN, ":saml-provider/")
		couldLast[r.RoleARN] = needsTabs && !needsAPerson(r) && r.MaxDurationSeconds >= int(workingDay.Seconds())
	}

	advice := ""
	for _, in := range c.inUse() {
		s, ok := c.cachedSession(l, in)
		isShort := ok && couldLast[in.Role] && s.Seconds > 0 && s.Seconds < int(workingDay.Seconds())/2
		asked := c.withPrefetchDuration(in).DurationSeconds
		switch {
		case isShort && asked == nil:
			return "Short sessions cost a browser tab each time that they end. Where roles allow it, " +
				"`rolefob profiles --duration 8h` makes that one a day."
		case isShort && *asked >= int(workingDay.Seconds()):
			advice = "Sessions of " + s.Label() + " are cut short, " +
				"and cost a browser tab each time that they end. Your " +
				"administrator can raise its maximum in IAM, or the identity provider's SessionDuration."
		}
	}
	return advice
}
