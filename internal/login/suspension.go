package login

import (
	"context"
	"time"

	"github.com/rolefob/rolefob/internal/directory"
	"github.com/rolefob/rolefob/internal/identity"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/store"
)

// RememberPeople is how long someone is known after their last sign-in.
const RememberPeople = 180 * 24 * time.Hour

func errSuspended(code problem.Code) error {
	return problem.New(code,
		"Your access to AWS through rolefob has been suspended.",
		"Ask your administrator or your security team, who can lift that.")
}

// remember stores what a provider has just said of a person, and joins it to their records from
// older releases. It waits for a revocation of theirs that is being written.
func (s *Service) remember(tx *store.Tx, person *identity.Person) {
	record := directory.RecordOf(person)
	record.Expires = s.now().Add(RememberPeople)
	if earlier := person.IDsAt(s.earlierProviders); len(earlier) > 0 {
		tx.LockPeople(store.Who{IDs: append(earlier, record.ID)})
		tx.SetSubjectKey(earlier, record.Issuer, record.SubjectKey)
	}
	tx.PutPerson(record, s.now())

	roles := make([]string, len(person.Roles))
	for i, role := range person.Roles {
		roles[i] = role.ARN
	}
	tx.PutRoles(record.ID, roles)
}

// admit notes that a person has signed in, and refuses one who is suspended.
func (s *Service) admit(tx *store.Tx, person *identity.Person) error {
	s.remember(tx, person)
	if tx.IsSuspended(s.keysOf(person)) {
		return errSuspended(problem.Forbidden)
	}
	return nil
}

func (s *Service) keysOf(person *identity.Person) []string {
	return directory.KeysOf(person, s.earlierProviders)
}

// checkNotSuspended refuses a login that a suspension did not find to end, such as one that an
// older release has made since.
func (s *Service) checkNotSuspended(ctx context.Context, keys []string) error {
	return s.store.Read(ctx, func(tx *store.Tx) error {
		if tx.IsSuspended(keys) {
			return errSuspended(problem.Unauthenticated)
		}
		return nil
	})
}

// LockLogin keeps the caller's login from ending before the transaction does, and refuses
// one that has ended, or been suspended, since the request began. Whatever hands out access
// calls it, so that nothing slips past a revocation.
func (c *Caller) LockLogin(tx *store.Tx) error {
	if !tx.LockLogin(c.Login.ID) {
		return ErrSignedOut()
	}
	if tx.IsSuspended(c.suspensionKeys) {
		return errSuspended(problem.Unauthenticated)
	}
	return nil
}
