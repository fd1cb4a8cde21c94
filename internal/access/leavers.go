package access

import (
	"context"
	"slices"
	"strings"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/audit"
	"github.com/rolefob/rolefob/internal/directory"
	"github.com/rolefob/rolefob/internal/identity"
	"github.com/rolefob/rolefob/internal/store"
)

// Leavers ends and restores access on the word of a SCIM client, within one transaction. Each of
// the client's users is the author of their own revocations, so it can lift no other.
type Leavers struct {
	task    task
	entries []audit.Entry
}

// WithLeavers makes a change durable together with the revocations and lifts that it asks for.
// who starts their audit records.
func (l *Ledger) WithLeavers(ctx context.Context, who audit.Entry, change func(*store.Tx, *Leavers) error) error {
	if err := l.learnLatest(ctx); err != nil {
		return err
	}
	return l.write(ctx, Actor{Entry: who}, func(t task) ([]audit.Entry, error) {
		leavers := &Leavers{task: t}
		err := change(t.tx, leavers)
		return leavers.entries, err
	})
}

// Suspend revokes and suspends whoever matches a SCIM user, and whoever later comes as them.
func (s *Leavers) Suspend(userID string, leaver directory.Leaver, reason string) error {
	t := s.task
	t.actor.scimUser = userID
	t.actor.leaver = &leaver
	made, err := t.revoke(api.RevocationRequest{
		Reason:           reason,
		Person:           leaver.Names[0],
		IdentityProvider: leaver.Provider,
		Suspend:          true,
	})
	s.entries = append(s.entries, made.entries...)
	return err
}

// Restore lifts what Suspend made for a SCIM user.
func (s *Leavers) Restore(userID string) error {
	for _, row := range s.task.tx.SuspensionsBy(store.SCIMAuthor + userID) {
		details, err := readDetails(row)
		if err != nil {
			return err
		}
		entry := s.task.lift(details.Revocation)
		entry.Reason = "Active again at the identity provider."
		s.entries = append(s.entries, entry)
	}
	return nil
}

// Spare lets an active user past what Suspend made for another, whose name they have been given.
// The other's sessions stay stopped, and their other names suspended.
func (s *Leavers) Spare(userID string, successor directory.Leaver) error {
	t := s.task
	against := t.directory.KeysAgainst(successor)
	for _, row := range t.tx.SuspensionsBy(store.SCIMAuthor + userID) {
		isOther := func(key string) bool { return !slices.Contains(against, key) }
		keys := slices.DeleteFunc(t.tx.SuspendedBy(row.ID), isOther)
		if len(keys) == 0 {
			continue
		}
		details, err := readDetails(row)
		if err != nil {
			return err
		}
		t.tx.Unsuspend(keys, row.ID)
		entry := t.actor.entry(api.ActionLift)
		describeTarget(&entry, details.Revocation)
		entry.Reason = "Only for the name " + successor.Names[0] +
			", which the identity provider has given to another user."
		s.entries = append(s.entries, entry)
	}
	return nil
}

func isBySCIM(row store.Revocation) bool { return strings.HasPrefix(row.AuthorID, store.SCIMAuthor) }

func (t task) findLeaver(r *api.RevocationRequest) people {
	who := t.peopleOf(t.directory.Matching(*t.actor.leaver), r.IdentityProvider, r.Person)
	for _, name := range t.actor.leaver.Names {
		who.names = append(who.names, identity.Fold(name))
	}
	if len(who.records) > 0 {
		r.Person = who.records[0].Name
	}
	return who
}

// unmatched lists the people whose leaving SCIM would not report, among the records.
func (t task) unmatched(records []store.Person) []api.PersonAt {
	var people []api.PersonAt
	for _, provider := range t.Config.IdentityProviders {
		if provider.SCIM == nil {
			continue
		}
		for _, record := range t.directory.Unmatched(provider.Name, records) {
			people = append(people, api.PersonAt{Person: record.Name, IdentityProvider: record.Provider})
		}
	}
	slices.SortFunc(people, func(a, b api.PersonAt) int { return strings.Compare(a.Person, b.Person) })
	return people
}
