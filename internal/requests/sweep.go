package requests

import (
	"context"
	"errors"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/audit"
	"github.com/rolefob/rolefob/internal/store"
)

// notice is how long before a window ends the trail says that it will.
const notice = 10 * time.Minute

// Sweep records the requests that have lapsed, and the windows that have run out or are about to.
// None waits for that to take effect. It keeps requests for as long as the trail keeps events.
func (s *Service) Sweep(ctx context.Context) error {
	rows, err := s.Store.UnsettledRequests(ctx, "")
	for _, row := range rows {
		err = errors.Join(err, s.sweepOne(ctx, row))
	}
	if keep := s.Config.Audit.Retention; keep > 0 {
		err = errors.Join(err, s.Store.DeleteRequests(ctx, s.Now().Add(-max(keep, listedFor))))
	}
	return err
}

func (s *Service) sweepOne(ctx context.Context, row store.Request) error {
	if s.Now().Add(notice).Before(row.Expires) {
		return nil
	}
	// It is judged before it runs out, since its extension will ask only how it ended.
	r, err := s.load(ctx, row)
	switch {
	case err != nil:
	case !r.IsLive():
		_, err = s.settle(ctx, row.ID, recordRunningOut)
	case s.isNoticeDue(r):
		_, err = s.settle(ctx, row.ID, s.recordExpiring)
	}
	return err
}

func recordRunningOut(tx *store.Tx, r *Record, entry *audit.Entry) bool {
	if r.State == r.storedState {
		return false
	}
	entry.Action = api.ActionExpire
	if r.State == api.Lapsed {
		entry.Action = api.ActionLapse
	}
	tx.SaveRequest(r.row())
	return true
}

func (s *Service) isNoticeDue(r *Record) bool { return r.IsOpen(s.Now()) && !r.IsExpiring }

func (s *Service) recordExpiring(tx *store.Tx, r *Record, entry *audit.Entry) bool {
	if !s.isNoticeDue(r) {
		return false
	}
	r.IsExpiring = true
	entry.Action = api.ActionExpiring
	entry.Detail = "It ends in " + api.Span(r.End.Sub(s.Now())) + "."
	tx.SaveRequest(r.row())
	return true
}
