package requests

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/audit"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/login"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/store"
)

// decision is an approver's answer to one request.
type decision struct {
	action api.Action
	need   login.Need
	// apply changes the locked request, and says in words what it did.
	apply func(r *Record, who login.Authority, offer config.Offer) (detail string, err error)
}

// Approve counts the caller's approval, and opens the window if that is enough.
func (s *Service) Approve(ctx context.Context, c *login.Caller, id string, in api.Approval) (api.Request, error) {
	return s.decide(ctx, c, id, decision{
		action: api.ActionApprove,
		need:   login.Need{RecentSignIn: true},
		apply: func(r *Record, who login.Authority, offer config.Offer) (string, error) {
			if err := r.shorten(in.DurationSeconds); err != nil {
				return "", err
			}
			if err := r.keepToPlan(s.Now()); err != nil {
				return "", err
			}
			r.Approvals = append(r.Approvals, approval{
				PersonID: c.Login.PersonID,
				Name:     c.Person.Name,
				Names:    namesOf(c.Person),
				Approver: who.Record(slices.Concat(offer.Operators, offer.Requests.Approvers), ""),
			})
			r.ApprovalsNeeded = max(r.ApprovalsNeeded, approvalsNeeded(offer, r.BreakGlass))
			if missing := r.ApprovalsNeeded - len(r.Approvals); missing > 0 {
				return "It needs " + api.Count(missing, "more approval") + ".", nil
			}
			r.open(s.Now())
			return "The request is approved.", nil
		},
	})
}

func (r *Record) shorten(seconds *int) error {
	if seconds == nil {
		return nil
	}
	if err := checkDuration(*seconds, r.duration()); err != nil {
		return err
	}
	if *seconds < r.DurationSeconds {
		r.AskedSeconds = cmp.Or(r.AskedSeconds, r.DurationSeconds)
	}
	r.DurationSeconds = *seconds
	return nil
}

// Deny settles a request. One approver's no is enough.
func (s *Service) Deny(ctx context.Context, c *login.Caller, id string, in api.Denial) (api.Request, error) {
	reason := audit.TidyReason(in.Reason)
	return s.decide(ctx, c, id, decision{
		action: api.ActionDeny,
		apply: func(r *Record, _ login.Authority, _ config.Offer) (string, error) {
			r.deny(c.Person.Name, reason, s.Now())
			return reason, audit.CheckReason(reason, true)
		},
	})
}

func (s *Service) decide(ctx context.Context, c *login.Caller, id string, d decision) (api.Request, error) {
	if err := s.Logins.Throttle(c); err != nil {
		return api.Request{}, err
	}
	refusal := c.Entry(d.action)
	refusal.Request = audit.Clip(id)
	if err := s.decideOnce(ctx, c, id, d); err != nil {
		return api.Request{}, s.refuse(ctx, refusal, err)
	}
	return s.Get(ctx, c, id)
}

// decideOnce holds the request's lock from its last look to its write, so of decisions and
// withdrawals that race, each sees what the one before has done.
func (s *Service) decideOnce(ctx context.Context, c *login.Caller, id string, d decision) error {
	seen, who, err := s.find(ctx, c, id)
	if err != nil {
		return err
	}
	offer := s.offerOf(seen)
	if err := checkDecider(c, who, seen, offer, d.action); err != nil {
		return err
	}
	if _, err := s.Logins.Authority(ctx, c, d.need); err != nil {
		return err
	}

	entry := c.Entry(d.action)
	return s.Trail.Commit(ctx, &entry, func(tx *store.Tx) error {
		if err := c.LockLogin(tx); err != nil {
			return err
		}
		r, err := Lock(tx, id, s.Now())
		if err != nil {
			return err
		}
		if err := checkDecider(c, who, r, offer, d.action); err != nil {
			return err
		}
		entry.Detail, err = d.apply(r, who, offer)
		if err != nil {
			return err
		}
		r.Describe(&entry)
		tx.SaveRequest(r.row())
		return nil
	})
}

// checkDecider makes sure that the request is pending, and that the caller is one of its
// approvers, is not its requester under any login, and approves only once.
func checkDecider(c *login.Caller, who login.Authority, r *Record, offer config.Offer, action api.Action) error {
	hasApproved := func(given approval) bool { return isSamePerson(c.Person, given.PersonID, given.Names) }
	switch {
	case isSamePerson(c.Person, r.RequesterID, r.RequesterNames):
		return problem.New(problem.Forbidden, "Nobody decides their own request.",
			"Wait for another approver, or withdraw it.")
	case r.State != api.Pending:
		return ErrSettled(r)
	case !isApprover(who, r, offer):
		return problem.New(problem.Forbidden,
			"Only the approvers of "+r.Label()+" at "+r.IdentityProvider+" decide this.",
			who.HintOr("Ask one of them."))
	case action == api.ActionApprove && slices.ContainsFunc(r.Approvals, hasApproved):
		return problem.New(problem.Forbidden, "You have approved this already, and one person counts once.",
			"It needs another approver.")
	}
	return nil
}

func isApprover(who login.Authority, r *Record, offer config.Offer) bool {
	// An offer that has since been pointed at another account has that account's approvers.
	role, err := iam.ParseRole(offer.Role)
	isInItsAccount := err == nil && role.Account == r.AccountID
	return who.Provider() == r.IdentityProvider && isInItsAccount && who.Approves(offer)
}

// ErrSettled explains a request that can no longer be changed in the way that was tried.
func ErrSettled(r *Record) error {
	return problem.New(problem.Gone,
		"The request is already "+r.State+".",
		"The Requests page and `rolefob requests` show how it stands.")
}

// Lock reads a request, and keeps other transactions from it until this one ends.
func Lock(tx *store.Tx, id string, now time.Time) (*Record, error) {
	row, found := tx.LockRequest(id)
	if !found {
		return nil, errNoSuchRequest()
	}
	return Read(row, now)
}
