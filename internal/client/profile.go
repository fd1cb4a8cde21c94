package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/client/profiles"
)

// Profiles returns the editor of this login's AWS profiles.
func (c *Client) Profiles() profiles.Editor {
	return profiles.Editor{Server: c.Server, Identity: c.Identity, Person: c.savedLogin().Me, Say: c.Say}
}

// ProfileFor returns the name of a role's profile. It writes the profiles if that one is missing.
func (c *Client) ProfileFor(ctx context.Context, in api.Intent) (string, error) {
	in, err := c.chooseRole(ctx, in)
	if err != nil {
		return "", err
	}
	roles := HeldOrRequestable(c.cachedRoles())
	found := candidates(roles, in)
	if len(found) == 0 {
		return "", errors.New("your roles could not be cached; run `rolefob status`")
	}
	editor := c.Profiles()
	if name, err := editor.NameOf(found[0], roles); name != "" || err != nil {
		return name, cmp.Or(err, editor.CheckOwner())
	}

	path, changes, err := editor.Set(ctx, roles, editor.Style(roles), false)
	if err != nil {
		return "", err
	}
	c.Say("Added %s to %s.", api.Count(len(changes.Added), "profile"), path)
	name, err := editor.NameOf(found[0], roles)
	if name == "" && err == nil {
		err = fmt.Errorf("%s has no profile of its own; choose other names with `rolefob profiles --template`",
			Describe(found[0], roles))
	}
	return name, err
}
