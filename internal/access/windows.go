package access

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/audit"
	"github.com/rolefob/rolefob/internal/login"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/requests"
	"github.com/rolefob/rolefob/internal/store"
)

// EndRequest withdraws a pending request, or ends a window early and stops its sessions.
func (s *Service) EndRequest(ctx context.Context, c *login.Caller, id string) (api.Request, error) {
	seen, err := s.requests.Get(ctx, c, id)
	if err != nil {
		return api.Request{}, err
	}
	actor, err := s.actor(ctx, c, false)
	if err != nil {
		return api.Request{}, err
	}
	if !seen.Own && seen.CanEnd {
		if err := s.checkRecentSignIn(ctx, c); err != nil {
			return api.Request{}, err
		}
	}
	err = s.ledger.write(ctx, actor, func(t task) ([]audit.Entry, error) { return t.endRequest(seen) })
	if err != nil {
		entry := c.Entry(api.ActionEndRequest)
		entry.Request = seen.ID
		s.ledger.recordRefusal(ctx, actor, entry, err)
		return api.Request{}, err
	}
	if err := s.requests.EndExtensions(ctx, id); err != nil {
		return api.Request{}, err
	}
	return s.requests.Get(ctx, c, id)
}

func (t task) endRequest(seen api.Request) ([]audit.Entry, error) {
	if err := t.lock(store.Who{}); err != nil {
		return nil, err
	}
	// Each session is handed out under this lock, so stopWindow finds them all.
	r, err := requests.Lock(t.tx, seen.ID, t.now)
	if err != nil {
		return nil, err
	}
	isStoppedAgain := seen.CanEnd && seen.State == api.Ended && seen.Revocation == r.Revocation
	if !r.IsLive() && !isStoppedAgain {
		return nil, requests.ErrSettled(r)
	}
	if !seen.CanEnd {
		return nil, problem.New(problem.Forbidden,
			"Only its requester or an admin can withdraw a request, and they or an approver end its window.",
			"An approver can deny it instead.")
	}
	if r.State == api.Pending {
		return []audit.Entry{t.close(r, "Withdrawn.")}, nil
	}
	// An approver's is never refused, or others could use up their limit by having windows ended.
	if seen.Own {
		if err := t.checkShare(api.RevocationRequest{}, nil); err != nil {
			return nil, err
		}
	}
	entries := t.stopWindow(r)
	return append(entries, t.close(r, "Ended early.")), nil
}

// stopWindow makes a revocation of a window's sessions, if it has any.
func (t task) stopWindow(r *requests.Record) []audit.Entry {
	c := census{requests: []*requests.Record{r}}
	c.addSessions(t.tx.SessionsInWindow(r.ID, t.now))
	if len(c.sessions) == 0 {
		return nil
	}
	var stops []rankedStop
	for _, s := range c.sessions {
		stops = append(stops, t.rank(s, s.inIAM.ByName())...) // which is the window's alone
	}
	e := effect{sessions: c.sessions}
	e.setStops(tidy(stops))
	details := t.report(api.RevocationRequest{Reason: "Its window was ended early."}, e)
	details.Request = r.ID
	made := t.add(details, e)
	r.Revocation = made.row.ID
	return made.entries
}

func (t task) close(r *requests.Record, why string) audit.Entry {
	r.Close(t.tx, t.actor.Entry.Person, why, t.now)
	entry := t.actor.entry(api.ActionEndRequest)
	entry.Detail = why
	entry.Revocation = r.Revocation
	r.Describe(&entry)
	return entry
}

func (p people) asked(r *requests.Record) bool { return p.include(r.RequesterID, r.IdentityProvider) }

func (p people) approved(r *requests.Record) bool {
	return slices.ContainsFunc(r.ApproverIDs(), func(id string) bool { return p.include(id, r.IdentityProvider) })
}

// addRequests adds to a revocation of people what it does to requests.
func (e *effect) addRequests(live []*requests.Record, now time.Time) {
	for _, r := range live {
		switch {
		case e.who.asked(r):
			e.requests = append(e.requests, r)
		case !e.who.approved(r):
		case r.State == api.Pending:
			e.unapproved = append(e.unapproved, r)
		case r.IsOpen(now):
			e.notes = append(e.notes, fmt.Sprintf(noteWindow, r.ID, r.Requester))
		default:
			e.requests = append(e.requests, r)
		}
	}
}

// endRequests returns a record for each request that the revocation ends, or takes an approval from.
func (t task) endRequests(e effect, revocationID string) []audit.Entry {
	var entries []audit.Entry
	for _, r := range e.unapproved {
		names := r.DropApprovals(t.tx, func(id string) bool { return e.who.include(id, r.IdentityProvider) })
		entry := t.actor.entry(api.ActionUnapprove)
		entry.Detail = "The approval of " + strings.Join(names, " and ") + " no longer counts, since they were revoked."
		entry.Revocation = revocationID
		r.Describe(&entry)
		entries = append(entries, entry)
	}
	for _, r := range e.requests {
		why := "Its approver was revoked before it opened."
		if e.who.asked(r) {
			why = "Its requester was revoked."
			r.Revocation = revocationID
		}
		entries = append(entries, t.close(r, why))
	}
	return entries
}
