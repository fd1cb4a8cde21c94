package broker

import (
	"context"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/login"
	"github.com/rolefob/rolefob/internal/util/poll"
)

// hubTurn outlasts a mint, and ends by itself if the replica that has it dies.
const hubTurn = mintTimeout + 5*time.Second

// nextHub returns a hub session other than the unusable one, which may be zero. A login's
// requests take turns on all replicas, so that the first mints it and the rest find it kept.
func (b *Broker) nextHub(
	ctx context.Context, c *login.Caller, hub *HeldRole, unusable api.Session,
) (api.Session, error) {
	var next api.Session
	err := poll.Until(ctx, func() (done bool, err error) {
		isMyTurn, err := b.takeHubTurn(ctx, c, hub)
		if err != nil {
			return false, err
		}
		if isMyTurn {
			defer b.endHubTurn(ctx, c, hub)
		}

		// This comes second, so that it sees the work of every earlier turn.
		kept, err := b.findHub(ctx, c, hub)
		if err != nil {
			return false, err
		}
		if kept != nil && kept.session.AccessKeyID != unusable.AccessKeyID {
			next = kept.session
			return true, nil
		}
		if !isMyTurn {
			return false, nil
		}
		next, err = b.newHub(ctx, c, hub)
		return true, err
	})
	return next, err
}

func hubJob(c *login.Caller, hub *HeldRole) string { return "hub " + c.Login.ID + " " + hub.RoleARN }

func (b *Broker) takeHubTurn(ctx context.Context, c *login.Caller, hub *HeldRole) (taken bool, err error) {
	// Those who wait ask often, and a read costs the database less.
	isBusy, err := b.store.IsLeased(ctx, hubJob(c, hub), b.now())
	if err != nil || isBusy {
		return false, err
	}
	now := b.now()
	return b.store.TakeLease(ctx, hubJob(c, hub), c.Reference, now, now.Add(hubTurn))
}

func (b *Broker) endHubTurn(ctx context.Context, c *login.Caller, hub *HeldRole) {
	if err := b.store.ReleaseLease(ctx, hubJob(c, hub), c.Reference); err != nil {
		b.log.Warn("a turn at a hub is left to run out", "request_id", c.Reference, "error", err)
	}
}
