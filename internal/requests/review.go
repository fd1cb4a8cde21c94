package requests

import (
	"context"
	"errors"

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
	if objection := s.objectionOfOffer(r); objection != "" {
		return objection, nil
	}
	isLost, err := s.hasLostItsWindow(ctx, r)
	if err != nil {
		return "", err
	}
	if isLost {
		return "The window that it extends was ended.", nil
	}
	for _, given := range r.Approvals {
		approver, err := s.Logins.Recall(ctx, given.Approver)
		if err != nil && !problem.Is(err, problem.Unauthenticated) {
			return "", err
		}
		if err != nil {
			return "The sign-in with which " + given.Name + " approved it is no longer trusted.", nil
		}
		if !approver.Approves(s.offerOf(r)) {
			return given.Name + ", who approved it, is no longer one of its approvers.", nil
		}
	}
	return "", nil
}

func (s *Service) objectionOfOffer(r *Record) string {
	written, _ := s.Config.Offer(r.Offer)
	offer := written.In(r.AccountID)
	if offer.Requests == nil || !offer.IsFor(r.IdentityProvider) {
		return "Its offer no longer takes this request."
	}
	standsOnHook := r.Hook.Decision == api.HookApprove && offer.HookMayApprove()
	switch {
	case offer.Role != r.Role || s.Config.OfferHash(offer) != r.OfferHash:
		return "Its offer has changed."
	case !s.Config.Reaches(written, r.AccountID):
		return "Its offer is no longer for that account."
	case r.duration() > offer.MaxDuration:
		return "Its offer no longer allows so long a window."
	case r.State == api.Approved && !standsOnHook && len(r.Approvals) < approvalsNeeded(offer, r.BreakGlass):
		return "Its offer now needs more approvals."
	}
	return ""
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

// Review judges one person's live requests, or with no ID everyone's. So what the config no longer
// allows stays ended if the config is put back.
func (s *Service) Review(ctx context.Context, requesterID string) error {
	rows, err := s.Store.UnsettledRequests(ctx, requesterID)
	for _, row := range rows {
		_, failure := s.load(ctx, row)
		err = errors.Join(err, failure)
	}
	return err
}
