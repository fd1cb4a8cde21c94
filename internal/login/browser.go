package login

import (
	"context"
	"fmt"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/identity"
	"github.com/rolefob/rolefob/internal/idp"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/seal"
	"github.com/rolefob/rolefob/internal/store"
)

// replayMemory outlasts an assertion's five minutes, and any likely difference
// between the clocks of replicas.
const replayMemory = 30 * time.Minute

// SignIn turns a verified identity into a browser login, once, and returns its
// token. label describes the browser.
func (s *Service) SignIn(ctx context.Context, c *Caller, id identity.Identity, label string) (seal.Token, error) {
	arriving := Caller{Address: c.Address, Reference: c.Reference, Person: &id.Person}
	entry := arriving.Entry(api.ActionSignIn)

	var token seal.Token
	err := s.trail.Commit(ctx, &entry, func(tx *store.Tx) error {
		if err := s.checkFirstUse(tx, id); err != nil {
			return err
		}
		// This comes second, so that replays cannot use up their owner's share.
		if err := s.signIns.Take(id.Person.ID(), s.now()); err != nil {
			return err
		}
		if err := s.admit(tx, &id.Person); err != nil {
			return err
		}
		token = s.renewOrAdd(tx, c, id, label)
		entry.Login = api.ShortLoginID(token.Hash())
		return nil
	})
	isRefused := problem.Is(err, problem.Forbidden) || problem.Is(err, problem.RateLimited)
	if isRefused && id.Encrypted {
		cause := fmt.Errorf("%s: %w", id.Person.Name, err)
		return "", s.RefuseSignIn(ctx, c, "", idp.Conceal(id.Person.Provider, cause))
	}
	if isRefused {
		// Whoever replays an assertion need not be its owner, so this counts as a
		// stranger's refusal, although it names them.
		entry.Readers = c.Entry(api.ActionSignIn).Readers
		return "", s.trail.RefuseStranger(ctx, entry, err, s.signInFailures)
	}
	if err != nil {
		s.trail.LogRefusal(entry, err)
		return "", err
	}
	return token, nil
}

// checkFirstUse spends the proof's ID, so that it signs in once on all replicas.
func (s *Service) checkFirstUse(tx *store.Tx, id identity.Identity) error {
	key := seal.Token(id.Person.Issuer + "\x00" + id.OneTimeID).Hash()
	if !tx.Spend(key, s.now().Add(replayMemory)) {
		return problem.New(problem.Forbidden,
			"This sign-in has already been used.",
			"Start again from rolefob's home page. The Back and Reload buttons send the old sign-in again.")
	}
	return nil
}

// renewOrAdd renews the browser's login in place if it is the same person's, so
// that other tabs keep working. Anyone else's is ended.
func (s *Service) renewOrAdd(tx *store.Tx, c *Caller, id identity.Identity, label string) seal.Token {
	if c.Person != nil {
		if renew(tx, c, id) {
			return c.Token
		}
		tx.EndLogin(c.Login.PersonID, c.Login.ID)
	}
	return s.add(tx, c, id, Browser, label)
}

// RefuseSignIn records a failed sign-in, and returns the error to show.
func (s *Service) RefuseSignIn(ctx context.Context, c *Caller, provider string, cause error) error {
	// Whoever is signed in at this browser may read of it, but is not who failed.
	entry := c.Entry(api.ActionSignIn)
	entry.Person = ""
	entry.Subject = ""
	entry.Login = ""
	entry.IdentityProvider = provider
	return s.trail.RefuseStranger(ctx, entry, cause, s.signInFailures)
}
