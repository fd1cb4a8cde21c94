package main

import (
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/client"
)

// statusJSON is what `status --json` prints. It holds no key.
type statusJSON struct {
	Server   string `json:"server"`
	Identity string `json:"identity,omitempty"`
	SignedIn bool   `json:"signed_in"`
	// Me and Roles are there while signed in.
	Me       api.Me        `json:"me,omitzero"`
	Roles    []api.Role    `json:"roles"`
	Sessions []sessionJSON `json:"sessions"`
	// Unreachable is why the server did not answer.
	Unreachable string   `json:"unreachable,omitempty"`
	Clock       string   `json:"clock,omitempty"`
	Warnings    []string `json:"warnings"`
	Advice      string   `json:"advice,omitempty"`
}

type sessionJSON struct {
	Role       string    `json:"role"`
	RoleARN    string    `json:"role_arn"`
	Scope      string    `json:"scope,omitempty"`
	Expiration time.Time `json:"expiration"`
}

func statusAsJSON(c *client.Client, status client.Status, isSignedIn bool) statusJSON {
	shown := statusJSON{
		Server:   c.Server,
		Identity: c.Identity,
		SignedIn: isSignedIn,
		Roles:    []api.Role{},
		Sessions: []sessionJSON{},
		Clock:    status.Clock,
		Warnings: append([]string{}, status.Overrides...),
		Advice:   status.Advice,
	}
	if isSignedIn {
		shown.Me = status.Me
		shown.Roles = append(shown.Roles, status.Roles...)
	}
	if status.Unreachable != nil {
		shown.Unreachable = client.Explain(status.Unreachable)
	}
	for _, s := range status.Sessions {
		session := sessionJSON{Role: s.Label(), RoleARN: s.RoleARN, Scope: s.Scope, Expiration: s.Expiration}
		shown.Sessions = append(shown.Sessions, session)
	}
	return shown
}
