// Package access shows who has access now, and takes it back: it ends logins, cancels
// grants, and keeps the policy that stops sessions in AWS.
package access

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/audit"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/login"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/requests"
	"github.com/rolefob/rolefob/internal/store"
)

// maxStoppedKeys is the most that a terminal is told of.
const maxStoppedKeys = 50

// Ledger makes and keeps revocations, for an actor whose rights are already known. It
// needs neither an identity provider nor AWS.
type Ledger struct {
	Config *config.Config
	Store  *store.Store
	Trail  *audit.Trail
	Now    func() time.Time

	// lastEventRead is how far this process has caught up.
	lastEventRead atomic.Int64
	// caughtUp is what caughtUpSetting would hold if CatchUp stored it each time.
	caughtUp atomic.Int64
}

// Service is the Ledger for people who are signed in.
type Service struct {
	ledger   *Ledger
	logins   *login.Service
	requests *requests.Service
}

// New returns the service.
func New(ledger *Ledger, logins *login.Service, asked *requests.Service) *Service {
	return &Service{ledger: ledger, logins: logins, requests: asked}
}

// actor refuses a caller who is over their rate limit, unless they are an admin or are ending
// all their own access: whoever has stolen a login could use up its owner's limit.
func (s *Service) actor(ctx context.Context, c *login.Caller, isEndingAll bool) (Actor, error) {
	tooFast := s.logins.Throttle(c)
	if tooFast != nil && !isEndingAll && !s.logins.LastKnown(c).IsAdmin() {
		return Actor{}, tooFast
	}
	who, err := s.logins.Authority(ctx, c, login.Need{})
	if err != nil {
		return Actor{}, err
	}
	return Actor{
		Entry:       c.Entry(api.ActionRevoke),
		caller:      c,
		selfService: !who.IsAdmin(),
		isOverLimit: tooFast != nil,
	}, nil
}

// checkRecentSignIn asks of whoever acts on another's access what issuing a grant asks of an
// operator, since their word sets the server's own AWS identity to work.
func (s *Service) checkRecentSignIn(ctx context.Context, c *login.Caller) error {
	_, err := s.logins.Authority(ctx, c, login.Need{RecentSignIn: true})
	return err
}

// Preview says what Revoke would do now, and does nothing. It needs no reason.
func (s *Service) Preview(ctx context.Context, c *login.Caller, r api.RevocationRequest) (api.Revocation, error) {
	r = trimmed(r)
	actor, err := s.actor(ctx, c, namesTheCaller(r, c))
	if err != nil {
		return api.Revocation{}, err
	}
	if err := checkOneTarget(r); err != nil {
		return api.Revocation{}, err
	}
	return s.ledger.Preview(ctx, actor, r)
}

// Revoke ends the access of a person, a grant or an access key.
func (s *Service) Revoke(ctx context.Context, c *login.Caller, r api.RevocationRequest) (api.Revocation, error) {
	r = trimmed(r)
	actor, err := s.actor(ctx, c, namesTheCaller(r, c))
	if err != nil {
		return api.Revocation{}, err
	}
	mayBeAnothers, err := s.ledger.mayBeAnothers(ctx, actor, r)
	if err != nil {
		return api.Revocation{}, err
	}
	if mayBeAnothers {
		if err := s.checkRecentSignIn(ctx, c); err != nil {
			return api.Revocation{}, err
		}
	}
	if err := checkOneTarget(r); err != nil {
		return api.Revocation{}, err
	}
	return s.ledger.Revoke(ctx, actor, r)
}

// checkOneTarget keeps the revocation of everyone for the server's shell.
func checkOneTarget(r api.RevocationRequest) error {
	if r.Person == "" && isOfPeople(r) {
		return problem.Invalid("person", "one of person, grant and access_key_id is required", "Say whose access ends.")
	}
	return nil
}

// Lift takes a revocation's Deny away, and ends its suspension.
func (s *Service) Lift(ctx context.Context, c *login.Caller, id string) (api.Revocation, error) {
	actor, err := s.actor(ctx, c, false)
	if err != nil {
		return api.Revocation{}, err
	}
	if !actor.selfService {
		if err := s.checkRecentSignIn(ctx, c); err != nil {
			return api.Revocation{}, err
		}
	}
	return s.ledger.Lift(ctx, actor, id)
}

// mayReadAll reports whether the caller may see everyone's access.
func (s *Service) mayReadAll(ctx context.Context, c *login.Caller) (bool, error) {
	who, err := s.logins.Authority(ctx, c, login.Need{})
	if err != nil {
		return false, err
	}
	return who.IsAdmin() || who.IsAuditor(), nil
}

// Overview returns who has access now, to an admin or an auditor.
func (s *Service) Overview(ctx context.Context, c *login.Caller, search string) (Overview, error) {
	who, err := s.logins.Authority(ctx, c, login.Need{})
	if err != nil {
		return Overview{}, err
	}
	if !who.IsAdmin() && !who.IsAuditor() {
		return Overview{}, problem.New(problem.Forbidden,
			"Only admins and auditors can see who has access.",
			who.HintOr("Your own logins and sessions are on the Logins page."))
	}
	return s.ledger.overview(ctx, search)
}

// OwnSessions lists the unexpired sessions that the caller got or claimed.
func (s *Service) OwnSessions(ctx context.Context, c *login.Caller) ([]api.LiveSession, error) {
	return s.ledger.sessionsOf(ctx, c.Login.PersonID)
}

// StoppedKeys lists the caller's unexpired access keys that have been stopped.
func (s *Service) StoppedKeys(ctx context.Context, c *login.Caller) ([]string, error) {
	return s.ledger.Store.StoppedKeys(ctx, c.Login.PersonID, s.ledger.Now(), maxStoppedKeys)
}

// Revocations lists them all to an admin or an auditor, and to anyone else their own.
func (s *Service) Revocations(ctx context.Context, c *login.Caller, q Query) (api.Revocations, error) {
	mayRead, err := s.mayReadAll(ctx, c)
	if err != nil {
		return api.Revocations{}, err
	}
	if mayRead {
		return s.ledger.list(ctx, q, "")
	}
	return s.ledger.list(ctx, q, c.Login.PersonID)
}

// Revocation returns one that Revocations would list. Any other looks like none.
func (s *Service) Revocation(ctx context.Context, c *login.Caller, id string) (api.Revocation, error) {
	mayRead, err := s.mayReadAll(ctx, c)
	if err != nil {
		return api.Revocation{}, err
	}
	row, err := s.ledger.find(ctx, id)
	if err != nil {
		return api.Revocation{}, err
	}
	if !mayRead && row.AuthorID != c.Login.PersonID {
		return api.Revocation{}, errNoSuchRevocation()
	}
	return s.ledger.show(row)
}
