package notify

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"time"

	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/store"
)

// Teams posts 25 messages in five minutes, and drops the rest after it has accepted them.
const (
	teamsLimit  = 25
	teamsPeriod = 5*time.Minute + 5*time.Second
	// teamsReserve is kept for what is urgent.
	teamsReserve = 5
)

func (s *Sender) paceSetting() string { return "notify sent:" + s.name }

// sentLately returns when any replica sent the messages that still count. Its JSON is a stored format.
func (s *Sender) sentLately(ctx context.Context) ([]time.Time, error) {
	stored, err := s.Store.Setting(ctx, s.paceSetting())
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return nil, err
	}
	var times []time.Time
	_ = json.Unmarshal([]byte(stored), &times) // none is none
	return slices.DeleteFunc(times, func(sent time.Time) bool { return s.Now().Sub(sent) >= teamsPeriod }), nil
}

func (s *Sender) hasRoomFor(ctx context.Context, n store.Notification) (bool, error) {
	if s.endpoint.Format != config.FormatTeams {
		return true, nil
	}
	limit := teamsLimit
	if n.Priority != urgent {
		limit -= teamsReserve
	}
	times, err := s.sentLately(ctx)
	return err == nil && len(times) < limit, err
}

// countSent must be called under the lease.
func (s *Sender) countSent(ctx context.Context) error {
	if s.endpoint.Format != config.FormatTeams {
		return nil
	}
	times, err := s.sentLately(ctx)
	if err != nil {
		return err
	}
	encoded, _ := json.Marshal(append(times, s.Now())) // cannot fail for this type
	return s.Store.Write(ctx, func(tx *store.Tx) error {
		tx.PutSetting(s.paceSetting(), string(encoded))
		return nil
	})
}
