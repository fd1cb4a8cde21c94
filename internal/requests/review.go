package requests

import (
	"context"
	"errors"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/audit"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/store"
)

// load reads a request, and judges a live one by the config of this moment. One that the
// config would no longer allow is ended.
func (s *Service) load(ctx context.Context, row store.Request) (*Record, error) {
	r, err := Read(row, s.Now())
	if err != nil || !r.IsLive() {
		return r, err
	}
	objection, err := s.objectionTo(ctx, r)
	if err != nil || objection == "" {
		return r, err
	}
	return s.settle(ctx, r.ID, func(tx *store.Tx, r *Record, entry *audit.Entry) bool {
		if !r.IsLive() {
			return false
		}
		r.Close(tx, "rolefob", objection, s.Now())
		entry.Action = api.ActionEndRequest
		entry.Detail = objection
		return true
	})
}

// objectionTo says why the config no longer allows a request, or nothing if it does. Whether
// its requester is still eligible is asked of their login, for each session.
func (s *Service) objectionTo(ctx context.Context, r *Record) (string, error) {
	offer, _ := s.Config.Offer(r.Offer)
	switch {
	case offer.Requests == nil || !offer.IsFor(r.IdentityProvider):
		return "Its offer no longer takes this request.", nil
	case offer.Role != r.Role || s.Config.TermsOf(offer) != r.Terms:
		return "Its offer has changed.", nil
	case time.Duration(r.DurationSeconds)*time.Second > offer.MaxDuration:
		return "Its offer no longer allows so long a window.", nil
	case r.State == api.Approved && len(r.Approvals) < approvalsNeeded(offer, r.BreakGlass):
		return "Its offer now needs more approvals.", nil
	}
	for _, given := range r.Approvals {
		approver, err := s.Logins.Recall(ctx, given.Approver)
		if err != nil && !problem.Is(err, problem.Unauthenticated) {
			return "", err
		}
		if err != nil {
			return "The sign-in with which " + given.Name + " approved it is no longer trusted.", nil
		}
		if !approver.Operates(offer) {
			return given.Name + ", who approved it, no longer operates its offer.", nil
		}
	}
	return "", nil
}

var errNoChange = errors.New("another transaction has settled the request")

// settle makes a change that is nobody's doing, and records it once. change reports
// whether there was still one to make.
func (s *Service) settle(
	ctx context.Context, id string, change func(*store.Tx, *Record, *audit.Entry) bool,
) (r *Record, err error) {
	entry := audit.Entry{Event: api.Event{Outcome: api.OutcomeOK}}
	err = s.Trail.Commit(ctx, &entry, func(tx *store.Tx) (err error) {
		r, err = Lock(tx, id, s.Now())
		if err != nil {
			return err
		}
		if !change(tx, r, &entry) {
			return errNoChange
		}
		r.Describe(&entry)
		return nil
	})
	if errors.Is(err, errNoChange) {
		return r, nil
	}
	return r, err
}

// Review judges every live request by the config, so that what it no longer allows stays
// ended if the config is put back.
func (s *Service) Review(ctx context.Context) error {
	rows, err := s.Store.UnsettledRequests(ctx, "")
	for _, row := range rows {
		_, failure := s.load(ctx, row)
		err = errors.Join(err, failure)
	}
	return err
}

// Sweep records the requests that have lapsed and the windows that have run out. Neither
// waits for that to take effect.
func (s *Service) Sweep(ctx context.Context) error {
	rows, err := s.Store.UnsettledRequests(ctx, "")
	for _, row := range rows {
		if !s.Now().Before(row.Expires) {
			_, failure := s.settle(ctx, row.ID, recordRunningOut)
			err = errors.Join(err, failure)
		}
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
