package requests

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/login"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/store"
)

const (
	// Beside all that are live, a list has the newest of everyone's, and of any one person's.
	maxOwnListed    = 50
	maxOthersListed = 500
	maxRecent       = 5
)

func errNoSuchRequest() error {
	return problem.New(problem.NotFound,
		"There is no such request, or it is not yours to see.",
		"Check the ID, and who you are signed in as. The audit trail has those of more than 30 days ago.")
}

// maySee lets a request be read by its requester, its approvers, auditors and admins.
func (s *Service) maySee(c *login.Caller, who login.Authority, r *Record) bool {
	offer, _ := s.Config.Offer(r.Offer)
	return r.RequesterID == c.Login.PersonID || isApprover(who, r, offer) || who.IsAuditor() || who.IsAdmin()
}

// show is a request as the caller stands to it.
func (s *Service) show(c *login.Caller, who login.Authority, r *Record) api.Request {
	offer, _ := s.Config.Offer(r.Offer)
	shown := r.Request
	shown.Own = r.RequesterID == c.Login.PersonID
	shown.CanDecide = checkDecider(c, who, r, offer, api.ActionApprove) == nil
	shown.CanDeny = checkDecider(c, who, r, offer, api.ActionDeny) == nil
	// An approver denies a pending request, with a reason, and does not withdraw it.
	endsAsApprover := r.State == api.Approved && isApprover(who, r, offer)
	shown.CanEnd = r.IsLive() && (shown.Own || endsAsApprover || who.IsAdmin())
	return shown
}

// find returns a request that the caller may see. Any other looks like none.
func (s *Service) find(ctx context.Context, c *login.Caller, id string) (*Record, login.Authority, error) {
	who, err := s.Logins.Authority(ctx, c, login.Need{})
	if err != nil {
		return nil, who, err
	}
	row, err := s.Store.Request(ctx, id)
	if errors.Is(err, store.ErrNotFound) {
		return nil, who, errNoSuchRequest()
	}
	if err != nil {
		return nil, who, err
	}
	r, err := s.load(ctx, row)
	if err == nil && !s.maySee(c, who, r) {
		return nil, who, errNoSuchRequest()
	}
	return r, who, err
}

// Get returns one request.
func (s *Service) Get(ctx context.Context, c *login.Caller, id string) (api.Request, error) {
	r, who, err := s.find(ctx, c, id)
	if err != nil {
		return api.Request{}, err
	}
	shown := s.show(c, who, r)
	offer, _ := s.Config.Offer(r.Offer)
	if r.Revocation != "" && !shown.Own && (isApprover(who, r, offer) || who.IsAdmin()) {
		shown.CanEnd, err = s.hasOwnStopFailed(ctx, r)
	}
	return shown, err
}

// hasOwnStopFailed reports whether its requester ended a window with a stop that AWS lacks. They
// may have used up their share on purpose, so someone else may end it again.
func (s *Service) hasOwnStopFailed(ctx context.Context, r *Record) (failed bool, err error) {
	err = s.Store.Read(ctx, func(tx *store.Tx) error {
		stop, _ := tx.Revocation(r.Revocation)
		failed = stop.AuthorID == r.RequesterID && stop.State == api.Failed && s.Now().Before(stop.Expires)
		return nil
	})
	return failed, err
}

// List returns the caller's own requests, and those that they may decide or audit.
func (s *Service) List(ctx context.Context, c *login.Caller) ([]api.Request, error) {
	who, err := s.Logins.Authority(ctx, c, login.Need{})
	if err != nil {
		return nil, err
	}
	own, ownErr := s.Store.RequestsBy(ctx, c.Login.PersonID, maxOwnListed)
	live, liveErr := s.Store.UnsettledRequests(ctx, "")
	latest, latestErr := s.Store.LatestRequests(ctx, maxOthersListed, maxOwnListed)
	if err := errors.Join(ownErr, liveErr, latestErr); err != nil {
		return nil, err
	}
	return s.showAll(ctx, c, who, slices.Concat(own, live, latest))
}

// Recent returns the other requests that the requester of one has lately made, as far as
// the caller may see them.
func (s *Service) Recent(ctx context.Context, c *login.Caller, id string) ([]api.Request, error) {
	r, who, err := s.find(ctx, c, id)
	if err != nil {
		return nil, err
	}
	rows, err := s.Store.RequestsBy(ctx, r.RequesterID, maxOwnListed)
	if err != nil {
		return nil, err
	}
	recent, err := s.showAll(ctx, c, who, slices.DeleteFunc(rows, func(row store.Request) bool { return row.ID == id }))
	return recent[:min(len(recent), maxRecent)], err
}

// showAll returns each once, newest first.
func (s *Service) showAll(
	ctx context.Context, c *login.Caller, who login.Authority, rows []store.Request,
) ([]api.Request, error) {
	slices.SortStableFunc(rows, func(a, b store.Request) int {
		return cmp.Or(b.Created.Compare(a.Created), strings.Compare(a.ID, b.ID))
	})
	shown := []api.Request{}
	for _, row := range slices.CompactFunc(rows, func(a, b store.Request) bool { return a.ID == b.ID }) {
		r, err := Read(row, s.Now())
		if err != nil {
			return nil, err
		}
		if !s.maySee(c, who, r) {
			continue
		}
		// One that cannot be judged just now is listed as it is, and cannot be used.
		if judged, err := s.load(ctx, row); err == nil {
			r = judged
		}
		shown = append(shown, s.show(c, who, r))
	}
	return shown, nil
}

// Waiting counts, for the header, the requests that the caller could decide. It allows nothing.
func (s *Service) Waiting(ctx context.Context, c *login.Caller) (int, error) {
	who := s.Logins.LastKnown(c)
	if !who.IsOperator() || !s.AreTaken() {
		return 0, nil
	}
	rows, err := s.Store.UnsettledRequests(ctx, "")
	count := 0
	for _, row := range rows {
		if r, err := Read(row, s.Now()); err == nil && s.show(c, who, r).CanDecide {
			count++
		}
	}
	return count, err
}
