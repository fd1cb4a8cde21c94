package client

import (
	"context"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/client/disk"
)

const statusPatience = 10 * time.Second

// Status is what the client has.
type Status struct {
	Me    api.Me
	Roles []api.Role
	// Sessions are the cached ones that are still valid.
	Sessions []api.Session
	// Unconfirmed is why the server could not say whether the login is live.
	Unconfirmed error
	// Unreachable is why the server did not answer as rolefob does.
	Unreachable error
	// Clock compares this machine's with the server's. It is empty if that is unknown.
	Clock string
	// Overrides describe what AWS tools would prefer to our profiles.
	Overrides []string
	// Advice says how to need fewer tabs, if there is a way.
	Advice string
}

// Status never signs in. With ErrSignedOut it still lists the sessions.
func (c *Client) Status(ctx context.Context) (Status, error) {
	ctx, cancel := context.WithTimeout(ctx, statusPatience)
	defer cancel()

	l := c.savedLogin()
	status := Status{
		Me:        l.Me,
		Roles:     c.CachedRoles(),
		Sessions:  c.sweepSessions(),
		Overrides: c.Profiles().Overrides(),
		Advice:    c.adviceOnTabs(),
	}
	if l.Token == "" {
		status.Unreachable = c.checkIsRolefob(ctx)
		status.Clock = c.clock.String()
		if err := disk.OpenKeyring(); err != nil {
			return status, err
		}
		return status, ErrSignedOut
	}

	me, err := get[api.Me](ctx, c, l.Token, "me")
	status.Sessions = c.sweepSessions() // the reply may have said that some are stopped
	status.Clock = c.clock.String()
	if !needsSignIn(err) {
		status.Unreachable = err
	}
	if err == nil {
		status.Me = me
		return status, nil
	}
	if needsSignIn(err) || c.Now().After(l.Me.LoginExpiration) {
		return status, ErrSignedOut
	}
	status.Unconfirmed = err
	return status, nil
}
