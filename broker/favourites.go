package broker

import (
	"context"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/login"
	"github.com/rolefob/rolefob/internal/store"
)

const recentFor = 90 * 24 * time.Hour

// Shortcuts are the roles that a person comes back to, by ARN.
type Shortcuts struct {
	Favourites []string
	// Recents are the others that they have used, the most recent first.
	Recents []string
}

// Shortcuts returns the caller's.
func (b *Broker) Shortcuts(ctx context.Context, c *login.Caller) (Shortcuts, error) {
	marks, err := b.store.Marks(ctx, c.Login.PersonID)
	if err != nil {
		return Shortcuts{}, err
	}
	var shortcuts Shortcuts
	for _, mark := range marks {
		if mark.Favourite {
			shortcuts.Favourites = append(shortcuts.Favourites, mark.Role)
		} else if b.now().Sub(mark.Used) < recentFor {
			shortcuts.Recents = append(shortcuts.Recents, mark.Role)
		}
	}
	return shortcuts, nil
}

// SetFavourite marks or unmarks a role that the caller holds, or can ask for.
func (b *Broker) SetFavourite(ctx context.Context, c *login.Caller, name, provider string, favourite bool) error {
	offer, isOffered := b.requests.RequestableAs(c, name)
	arn := offer.Role
	if !isOffered {
		role, err := b.roleFor(ctx, c, name, api.Intent{Provider: provider})
		if err != nil {
			return err
		}
		arn = role.RoleARN
	}
	return b.store.Write(ctx, func(tx *store.Tx) error {
		tx.MarkFavourite(c.Login.PersonID, arn, favourite)
		return nil
	})
}
