package login

import (
	"context"
	"time"

	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/seal"
	"github.com/rolefob/rolefob/internal/store"
)

// TripTime is how long a trip through the identity provider may take.
const TripTime = 15 * time.Minute

// How many requests may wait at once.
const (
	maxWaitingPerPerson    = 100
	maxWaitingForStrangers = 5000
)

// KeepWaiting seals a request for the length of a trip through the identity
// provider. Only the person whose ID is owner can take it, or anyone if that is
// empty. If too many are waiting, the token is empty, and the sign-in can go
// ahead without it.
func (s *Service) KeepWaiting(ctx context.Context, owner string, request []byte) (seal.Token, error) {
	limit := maxWaitingPerPerson
	if owner == "" {
		limit = maxWaitingForStrangers
	}
	token := seal.NewToken()
	sealed := token.Seal(sealedIntent, request)
	kept, err := s.try(ctx, func(tx *store.Tx) bool {
		return tx.AddIntent(token.Hash(), owner, sealed, s.now().Add(TripTime), limit)
	})
	if !kept {
		return "", err
	}
	return token, nil
}

// TakeWaiting returns a kept request, once, and only to the person who made it.
func (s *Service) TakeWaiting(ctx context.Context, c *Caller, token seal.Token) ([]byte, error) {
	var owner string
	var sealed []byte
	found, err := s.try(ctx, func(tx *store.Tx) (found bool) {
		owner, sealed, found = tx.TakeIntent(token.Hash(), s.now())
		return found
	})
	if err != nil {
		return nil, err
	}
	if !found {
		return nil, problem.New(problem.Gone,
			"What you asked for before signing in has been done already, or has expired.",
			"Choose it again.")
	}
	if owner != "" && owner != c.Login.PersonID {
		return nil, problem.New(problem.Forbidden,
			"You came back from the identity provider as "+c.Person.Name+
				", who is not the person that made the request.",
			"Nothing was issued. Choose again as this person, "+
				"or sign out at the identity provider and sign in as the first.")
	}
	return token.Open(sealedIntent, sealed)
}

// TakeAttempt reports whether this is the first reply matched to a sign-in
// attempt. It is for replies that do not name their attempt.
func (s *Service) TakeAttempt(ctx context.Context, id string) (first bool, err error) {
	return s.try(ctx, func(tx *store.Tx) bool {
		return tx.Spend(attemptKey(id), s.now().Add(TripTime))
	})
}

// ReturnAttempt undoes TakeAttempt, for a reply that was then refused.
func (s *Service) ReturnAttempt(ctx context.Context, id string) error {
	return s.store.Write(ctx, func(tx *store.Tx) error {
		tx.Unspend(attemptKey(id))
		return nil
	})
}

func attemptKey(id string) string { return "attempt " + id }
