package login

import (
	"bytes"
	"context"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/identity"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/store"
	"github.com/rolefob/rolefob/internal/util/poll"
)

// refreshLease outlasts the provider's time-outs, and frees the refresh token if
// the replica that holds it dies.
const refreshLease = 45 * time.Second

// RefreshIfExpired renews an OpenID Connect login whose ID token has run out,
// which also re-reads its roles and groups. Of parallel callers on any replica,
// one spends the refresh token and the rest use the result.
func (s *Service) RefreshIfExpired(ctx context.Context, c *Caller) error {
	if !s.needsRefresh(c) {
		return nil
	}
	firstSeen := c.Login.Refresh
	return poll.Until(ctx, func() (bool, error) {
		if !s.needsRefresh(c) {
			return true, nil
		}
		// Every attempt seals the token anew. One that failed may still have spent
		// it, so those who waited do not each send it again.
		if !bytes.Equal(c.Login.Refresh, firstSeen) {
			return true, problem.New(problem.Unavailable,
				"Your identity provider did not renew your sign-in just now.",
				"Try again in a moment.")
		}
		return s.refreshOrReread(ctx, c)
	})
}

func (s *Service) needsRefresh(c *Caller) bool {
	return len(c.Login.Refresh) > 0 && !s.now().Before(c.Login.ProofExpires)
}

// refreshOrReread spends the refresh token, unless another request is doing so.
// Either way it reads the login again.
func (s *Service) refreshOrReread(ctx context.Context, c *Caller) (spent bool, err error) {
	leased, err := s.try(ctx, func(tx *store.Tx) bool {
		return tx.LeaseRefresh(c.Login, s.now(), s.now().Add(refreshLease))
	})
	if err != nil {
		return false, err
	}
	if leased {
		// The token may rotate, so its successor is saved even if the caller leaves.
		if err := s.spendRefresh(context.WithoutCancel(ctx), c); err != nil {
			return true, err
		}
	}
	return leased, s.Authenticate(ctx, c, c.Token, c.Login.Kind)
}

// spendRefresh asks the provider for a new ID token, and stores its answer.
func (s *Service) spendRefresh(ctx context.Context, c *Caller) error {
	token, err := c.Token.Open(sealedRefresh, c.Login.Refresh)
	if err != nil {
		return err
	}
	id, err := s.providers.Refresh(ctx, c.Person, string(token))
	if err == nil {
		err = checkSamePerson(c, id)
	}

	switch {
	case err == nil:
		// A refresh is not a trip through the provider.
		id.Person.SignedInAt = c.Person.SignedInAt
		id.Person.Authentication = c.Person.Authentication
		id.Person.Basis.Device = c.Person.Basis.Device
		return s.store.Write(ctx, func(tx *store.Tx) error {
			s.remember(tx, &id.Person) // whose name may have changed
			renew(tx, c, id)
			return nil
		})
	case problem.Is(err, problem.Forbidden):
		return s.disown(ctx, c, err)
	case problem.Is(err, problem.Reauthenticate) && id.RefreshToken == "":
		// This provider does not renew ID tokens, so its refresh token is of no use.
		return s.saveRefreshed(ctx, c, identity.Identity{Person: *c.Person})
	}

	// The fault may pass, so keep the newest refresh token for another try.
	kept := identity.Identity{Person: *c.Person, RefreshToken: id.RefreshToken}
	if err := s.saveRefreshed(ctx, c, kept); err != nil {
		return err
	}
	return err
}

func checkSamePerson(c *Caller, refreshed identity.Identity) error {
	if refreshed.Person.ID() != c.Login.PersonID {
		return problem.New(problem.Forbidden, "The refreshed ID token is for another person.", "Sign in again.")
	}
	return nil
}

// saveRefreshed also ends the lease. A login that has ended meanwhile stays ended.
func (s *Service) saveRefreshed(ctx context.Context, c *Caller, id identity.Identity) error {
	_, err := s.try(ctx, func(tx *store.Tx) bool { return renew(tx, c, id) })
	return err
}

// disown takes the groups, hub sessions and refresh token from a login for which
// the provider has refused to vouch.
func (s *Service) disown(ctx context.Context, c *Caller, refusal error) error {
	person := *c.Person
	person.Groups = nil
	err := s.store.Write(ctx, func(tx *store.Tx) error {
		renew(tx, c, identity.Identity{Person: person})
		tx.DropProof(c.Login.ID)
		return nil
	})
	if err != nil {
		return err
	}
	s.trail.RecordRefusal(ctx, c.Entry(api.ActionSignIn), refusal)
	return nil
}
