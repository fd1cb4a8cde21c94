package access

import (
	"context"
	"errors"
	"slices"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/audit"
	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/store"
)

var errLiftedAlready = errors.New("the revocation has been lifted already")

// Lift ends a revocation's suspension, and takes its stops out of the policy. The logins
// and grants that it ended stay ended.
func (l *Ledger) Lift(ctx context.Context, actor Actor, id string) (api.Revocation, error) {
	err := l.lift(ctx, actor, id)
	if problem.Is(err, problem.Forbidden) {
		entry := actor.entry(api.ActionLift)
		entry.Revocation = audit.Clip(id)
		l.recordRefusal(ctx, actor, entry, err)
	}
	if err != nil && !errors.Is(err, errLiftedAlready) {
		return api.Revocation{}, err
	}
	return l.Revocation(ctx, id)
}

func (l *Ledger) lift(ctx context.Context, actor Actor, id string) error {
	if actor.selfService {
		return problem.New(problem.Forbidden, "Only an admin can lift a revocation.", "Ask one.")
	}
	return l.write(ctx, actor, func(t task) ([]audit.Entry, error) {
		if err := t.lock(store.Who{}); err != nil {
			return nil, err
		}
		row, found := t.tx.Revocation(id)
		if !found {
			return nil, errNoSuchRevocation()
		}
		if row.State == api.Lifted {
			return nil, errLiftedAlready
		}
		details, err := readDetails(row)
		if err != nil {
			return nil, err
		}
		if err := t.checkSparesTheActor(row, details.Revocation); err != nil {
			return nil, err
		}

		return []audit.Entry{t.lift(details.Revocation)}, nil
	})
}

func (t task) lift(r api.Revocation) audit.Entry {
	t.tx.SetStanding(r.ID, store.Standing{State: api.Lifted})
	t.tx.EndSuspensions(r.ID)
	entry := t.actor.entry(api.ActionLift)
	describeTarget(&entry, r)
	return entry
}

// checkSparesTheActor refuses an admin who would give themselves back what another took.
func (t task) checkSparesTheActor(row store.Revocation, r api.Revocation) error {
	if t.actor.caller == nil || slices.Contains(t.self.IDs, row.AuthorID) {
		return nil
	}
	stored, err := readStops(row)
	if err != nil {
		return err
	}
	own, err := t.censusOf(t.self)
	if err != nil {
		return err
	}
	set := iam.NewStopSet(plain(stored.Stops))
	isHit := func(s session) bool { return t.self.answerFor(s) && set.Hits(s.inIAM) }
	if t.isOfTheActor(r, stored) || slices.ContainsFunc(own.sessions, isHit) {
		return problem.New(problem.Forbidden,
			"You cannot lift a revocation of your own access that someone else made.",
			"Ask another admin, or run `rolefobd revoke --lift` on the server.")
	}
	return nil
}

func (t task) isOfTheActor(r api.Revocation, stored storedStops) bool {
	if !isOfPeople(r.RevocationRequest) || r.Request != "" {
		return false
	}
	if r.Person == "" {
		isThere := func(record store.Person) bool { return record.Provider == r.IdentityProvider }
		return r.IdentityProvider == "" || slices.ContainsFunc(t.self.records, isThere)
	}
	isTheirs := func(id string) bool { return slices.Contains(t.self.IDs, id) }
	return slices.ContainsFunc(stored.People, isTheirs) || t.self.goBy(r.IdentityProvider, r.Person)
}
