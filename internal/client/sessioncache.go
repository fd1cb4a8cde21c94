package client

import (
	"encoding/json"
	"errors"
	"net/http"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/client/disk"
	"github.com/rolefob/rolefob/internal/credfmt"
)

func (c *Client) sessionsDir() string { return filepath.Join(c.dir, "sessions") }

// sessionPath keys the cache by all that changes what a session is. The reason
// and the region do not.
func (c *Client) sessionPath(l login, in api.Intent) string {
	// A role's name is unique in its account, so its two exact forms share a key.
	if fields := strings.SplitN(in.Role, ":", 6); len(fields) == 6 {
		in.Role = fields[4] + "/" + path.Base(fields[5])
	}
	if in.Provider != "" {
		in.Provider = path.Base(in.Provider)
	}
	in.Reason = ""
	in.Region = ""

	key, _ := json.Marshal(in) // cannot fail for this type
	return filepath.Join(c.sessionsDir(), disk.FileName(l.Me.ID, string(key))+".json")
}

// cached is a session's file.
type cached struct {
	api.Session
	// Stamp is that of the sign-in that it came from, and Seconds how long it was then to last.
	Stamp   string `json:"login_stamp,omitempty"`
	Seconds int    `json:"seconds,omitempty"`
}

// keepSession also answers those who name no duration, if a remembered prefetch gives them this one.
func (c *Client) keepSession(l login, asked api.Intent, s api.Session) {
	kept := cached{Session: c.forCache(s), Stamp: l.Stamp, Seconds: int(s.Expiration.Sub(c.Now()).Seconds())}
	path := c.sessionPath(l, asked)
	c.keep(path, kept)

	plain := asked
	plain.DurationSeconds = nil
	if asked.DurationSeconds != nil && c.sessionPath(l, c.withPrefetchDuration(plain)) == path {
		c.keep(c.sessionPath(l, plain), kept)
	}
}

func (c *Client) keep(path string, s cached) {
	c.warnIfNotKept(errors.Join(disk.Write(path, s), disk.ForgetAnswers()))
}

// warnIfNotKept is for what is only cached, whose loss must not fail a command.
func (c *Client) warnIfNotKept(err error) {
	if err != nil {
		c.Say("Warning: the cache was not updated: %v", err)
	}
}

// cachedSession returns the session for the intent, if the cache has one that has not ended.
func (c *Client) cachedSession(l login, in api.Intent) (cached, bool) {
	s, _ := disk.Read[cached](c.sessionPath(l, in))
	// The key leaves out an ARN's partition and path.
	if !c.isUsable(s.Session) || strings.HasPrefix(in.Role, "arn:") && s.RoleARN != in.Role {
		return cached{}, false
	}
	return s, true
}

// Peek returns a role's label, and when its cached session ends, which is zero if there is none.
// It makes no call, and is no use of the session.
func (c *Client) Peek(in api.Intent) (label string, end time.Time) {
	l := c.savedLogin()
	s, ok := c.cachedSession(l, in)
	if !ok {
		roles := c.CachedRoles()
		found := candidates(roles, in)
		if len(found) != 1 {
			return "", time.Time{}
		}
		if s, ok = c.cachedSession(l, intentFor(in, found[0], roles)); !ok {
			return credfmt.RoleName(found[0].AccountName, found[0].AccountID, found[0].Name), time.Time{}
		}
	}
	return credfmt.RoleOf(s.Session), ServeUntil(s.Session, 0)
}

// isUsable reports whether a session is whole, safe to print, and has not ended.
func (c *Client) isUsable(s api.Session) bool {
	if s.AccessKeyID == "" || s.SecretAccessKey == "" || s.SessionToken == "" {
		return false
	}
	return c.Now().Before(ServeUntil(s, 0)) && credfmt.Check(s) == nil
}

// ServeUntil is when the cache stops serving a session. One that reaches the end
// of its window is served to that end, since no other could last longer.
func ServeUntil(s api.Session, remaining time.Duration) time.Time {
	if s.Until.IsZero() || s.Expiration.Before(s.Until.Truncate(time.Second)) {
		return s.Expiration.Add(-remaining)
	}
	return s.Until.Truncate(time.Second)
}

// forgetRole erases a role's cached sessions.
func (c *Client) forgetRole(arn string) error {
	return c.forgetSessions(func(s api.Session) bool { return s.RoleARN == arn })
}

// forgetStopped erases the cached sessions whose keys a reply says have been stopped.
func (c *Client) forgetStopped(header http.Header) error {
	listed := header.Get(api.StoppedKeysHeader)
	if listed == "" || c.forgotten.Swap(listed) == listed {
		return nil
	}
	keys := strings.Fields(listed)
	return c.forgetSessions(func(s api.Session) bool { return slices.Contains(keys, s.AccessKeyID) })
}

// forgetIfEndedEarly is for a token that the server has refused. If its login had time left,
// someone ended it, and may have stopped its sessions too.
func (c *Client) forgetIfEndedEarly(token string) {
	if l := c.savedLogin(); l.Token == token && c.Now().Before(l.Me.LoginExpiration) {
		_ = c.forgetSessions(func(api.Session) bool { return true }) // the next login tries again, and says so
	}
}

func (c *Client) forgetSessions(isUnwanted func(api.Session) bool) error {
	entries, _ := os.ReadDir(c.sessionsDir())
	for _, entry := range entries {
		file := filepath.Join(c.sessionsDir(), entry.Name())
		if s, _ := disk.Read[api.Session](file); !isUnwanted(s) {
			continue
		}
		os.Remove(filepath.Join(c.usesDir(), entry.Name())) // so that it is not renewed unasked
		if err := os.Remove(file); err != nil && !os.IsNotExist(err) {
			return err
		}
	}
	return disk.ForgetAnswers()
}

// sweepSessions erases the cached sessions that have expired, and returns the
// valid ones, each once.
func (c *Client) sweepSessions() []api.Session {
	var sessions []api.Session
	entries, _ := os.ReadDir(c.sessionsDir())
	for _, entry := range entries {
		file := filepath.Join(c.sessionsDir(), entry.Name())
		s, ok := disk.Read[api.Session](file)
		if !ok {
			continue
		}
		if c.isUsable(s) && filepath.Ext(file) == ".json" {
			sessions = append(sessions, s)
		} else if c.Now().After(s.Expiration) {
			os.Remove(file)
		}
	}

	slices.SortFunc(sessions, func(a, b api.Session) int {
		return strings.Compare(a.RoleARN+a.AccessKeyID, b.RoleARN+b.AccessKeyID)
	})
	return slices.CompactFunc(sessions, func(a, b api.Session) bool { return a.AccessKeyID == b.AccessKeyID })
}
