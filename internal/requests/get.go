package requests

import (
	"cmp"
	"context"
	"errors"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/login"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/store"
)

func errNoSuchRequest() error {
	return problem.New(problem.NotFound,
		"There is no such request, or it is not yours to see.",
		"Check the ID, which `rolefob requests` lists, and who you are signed in as.")
}

// maySee lets a request be read by its requester, its approvers, auditors and admins.
func (s *Service) maySee(c *login.Caller, who login.Authority, r *Record) bool {
	return r.RequesterID == c.Login.PersonID || isApprover(who, r, s.offerOf(r)) || who.IsAuditor() || who.IsAdmin()
}

// show is a request as the caller stands to it.
func (s *Service) show(c *login.Caller, who login.Authority, r *Record) api.Request {
	offer := s.offerOf(r)
	shown := r.Request
	shown.Own = r.RequesterID == c.Login.PersonID
	shown.CanDecide = checkDecider(c, who, r, offer, api.ActionApprove) == nil
	shown.CanDeny = checkDecider(c, who, r, offer, api.ActionDeny) == nil
	// An approver denies a pending request, with a reason, and does not withdraw it.
	endsAsApprover := r.State == api.Approved && isApprover(who, r, offer)
	shown.CanEnd = r.IsLive() && (shown.Own || endsAsApprover || who.IsAdmin())
	shown.CanExtend = checkExtendable(c, r) == nil && who.MayRequest(offer)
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
	return s.showInFull(ctx, c, who, r)
}

// Details is a request, with what its page shows beside it.
type Details struct {
	Request api.Request
	// Recent are its requester's other requests.
	Recent []api.Request
	// Extension is the ID of the live request that extends it, or empty.
	Extension string
}

// Details is Get for a request's page.
func (s *Service) Details(ctx context.Context, c *login.Caller, id string) (Details, error) {
	r, who, err := s.find(ctx, c, id)
	if err != nil {
		return Details{}, err
	}
	shown, showErr := s.showInFull(ctx, c, who, r)
	recent, recentErr := s.recentBeside(ctx, c, who, r)
	extension, extensionErr := s.extensionOf(ctx, r)
	return Details{Request: shown, Recent: recent, Extension: extension}, cmp.Or(showErr, recentErr, extensionErr)
}

// showInFull is show with a look at the request's revocation, which lists spare themselves.
func (s *Service) showInFull(
	ctx context.Context, c *login.Caller, who login.Authority, r *Record,
) (shown api.Request, err error) {
	shown = s.show(c, who, r)
	if r.Revocation != "" && !shown.Own && (isApprover(who, r, s.offerOf(r)) || who.IsAdmin()) {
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
