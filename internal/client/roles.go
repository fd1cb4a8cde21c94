package client

import (
	"context"
	"errors"
	"slices"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/client/disk"
	"github.com/rolefob/rolefob/internal/util/termtext"
)

// Roles asks the server for the person's roles.
func (c *Client) Roles(ctx context.Context) (api.Roles, error) {
	var roles api.Roles
	err := c.withLogin(ctx, func(l login) (err error) {
		roles, err = c.fetchRoles(ctx, l)
		return err
	})
	return roles, err
}

// fetchRoles also caches them.
func (c *Client) fetchRoles(ctx context.Context, l login) (api.Roles, error) {
	roles, err := get[api.Roles](ctx, c, l.Token, "roles")
	if err != nil {
		return api.Roles{}, err
	}
	c.warnIfNotKept(errors.Join(disk.Write(c.cacheFile("roles"), roles), disk.ForgetAnswers()))
	return roles, nil
}

// CachedRoles returns the roles as last seen, with no network call.
func (c *Client) CachedRoles() []api.Role { return c.cachedRoles().Roles }

// CachedRequestable returns the roles that could be asked for, as last seen.
func (c *Client) CachedRequestable() []api.Role {
	return HeldOrRequestable(api.Roles{Requestable: c.cachedRoles().Requestable})
}

// cachedRoles leaves out those whose window has since run out.
func (c *Client) cachedRoles() api.Roles {
	roles, _ := disk.Read[api.Roles](c.cacheFile("roles"))
	roles.Roles = slices.DeleteFunc(roles.Roles, func(r api.Role) bool {
		return !r.Until.IsZero() && c.Now().After(r.Until)
	})
	return roles
}

// CachedScopes returns the named scopes as last seen.
func (c *Client) CachedScopes() []string {
	roles, _ := disk.Read[api.Roles](c.cacheFile("roles"))
	return roles.Scopes
}

// Describe writes a role as it would be typed.
func Describe(role api.Role, all []api.Role) string {
	if provider := role.ProviderAmong(all); provider != "" {
		return termtext.OneLine(role.Label() + " --provider " + provider)
	}
	return termtext.OneLine(role.Label())
}
