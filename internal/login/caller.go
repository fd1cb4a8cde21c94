package login

import (
	"context"
	"errors"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/audit"
	"github.com/rolefob/rolefob/internal/identity"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/seal"
	"github.com/rolefob/rolefob/internal/store"
)

// Caller is who is asking. One Caller serves one request.
type Caller struct {
	Address string
	// Reference ties an error page, the log and the audit trail together.
	Reference string

	// Person is nil, and Token and Login are empty, until Authenticate succeeds.
	Person *identity.Person
	Token  seal.Token
	Login  store.Login

	suspensionKeys []string
}

// ErrSignedOut refuses a caller who has no login.
func ErrSignedOut() error {
	return problem.New(problem.Unauthenticated,
		"You are not signed in, or your login has ended.",
		"Sign in again: open rolefob in the browser, or run `rolefob login`.")
}

// Authenticate finds the token's login and makes it the caller's. The login must be
// live, of the given kind, of someone who is not suspended, and one that the config of this
// moment would still make.
func (s *Service) Authenticate(ctx context.Context, c *Caller, token seal.Token, kind string) error {
	row, person, err := s.open(ctx, token, kind)
	if err != nil {
		return err
	}
	if err := s.review(ctx, person); err != nil {
		return err
	}
	if kind == Terminal { // see add
		row.Expires = earlier(row.Expires, person.SignedInAt.Add(s.cfg.SessionLifetime))
	}
	if !s.now().Before(row.Expires) {
		return ErrSignedOut()
	}
	keys := s.keysOf(person)
	if err := s.checkNotSuspended(ctx, keys); err != nil {
		return err
	}
	c.suspensionKeys = keys
	c.Person = person
	c.Token = token
	c.Login = row
	return nil
}

// open returns the token's live login, if it is of the given kind, and its person.
func (s *Service) open(ctx context.Context, token seal.Token, kind string) (store.Login, *identity.Person, error) {
	if token == "" {
		return store.Login{}, nil, ErrSignedOut()
	}
	row, err := s.liveLogin(ctx, token.Hash())
	if errors.Is(err, store.ErrNotFound) {
		return store.Login{}, nil, ErrSignedOut()
	}
	if err != nil {
		return store.Login{}, nil, err
	}
	if row.Kind != kind {
		return store.Login{}, nil, ErrSignedOut()
	}

	person, err := seal.OpenValue[identity.Person](token, sealedPerson, row.Person)
	if err != nil {
		return store.Login{}, nil, err
	}
	row.Person = nil // it is large, and the request may wait long for STS
	if person.Basis == nil {
		proof, _ := token.Open(sealedProof, row.Proof) // it may have been erased
		person.Basis = s.providers.AssumeBasis(&person, proof)
	}
	return row, &person, nil
}

// liveLogin returns a login that has not ended, by the session_lifetime of this moment.
func (s *Service) liveLogin(ctx context.Context, id string) (store.Login, error) {
	row, err := s.store.Login(ctx, id, s.now())
	if err != nil {
		return store.Login{}, err
	}
	row.Expires = endOf(row, s.cfg.SessionLifetime)
	if !s.now().Before(row.Expires) {
		return store.Login{}, store.ErrNotFound
	}
	return row, nil
}

func endOf(row store.Login, lifetime time.Duration) time.Time {
	return earlier(row.Expires, row.Created.Add(lifetime))
}

func earlier(a, b time.Time) time.Time {
	if a.Before(b) {
		return a
	}
	return b
}

// review returns an unauthenticated problem for a sign-in that the config would
// now refuse.
func (s *Service) review(ctx context.Context, person *identity.Person) error {
	if person.Basis.Device && !*s.cfg.DeviceLogin {
		return problem.New(problem.Unauthenticated,
			"Your login has ended, since signing in with a device code has been switched off.",
			"Run `rolefob login --device=false` on a machine with a browser.")
	}
	return s.providers.Review(ctx, person)
}

// Entry starts the audit record of something that the caller does.
func (c *Caller) Entry(action api.Action) audit.Entry {
	entry := audit.Entry{Event: api.Event{
		Action:    action,
		Outcome:   api.OutcomeOK,
		Address:   c.Address,
		Reference: c.Reference,
		Login:     api.ShortLoginID(c.Login.ID),
	}}
	if c.Person != nil {
		entry.Person = c.Person.Name
		entry.Subject = c.Person.Subject
		entry.IdentityProvider = c.Person.Provider
		entry.Readers = []string{c.Person.ID()}
	}
	return entry
}

// Me describes a caller who is signed in.
func (c *Caller) Me() api.Me {
	freshUntil := c.Login.ProofExpires
	if freshUntil.IsZero() { // its proof has been erased
		freshUntil = c.Person.SignedInAt
	}
	return api.Me{
		Name:             c.Person.Name,
		Subject:          c.Person.Subject,
		SubjectType:      c.Person.SubjectType,
		Issuer:           c.Person.Issuer,
		Groups:           append([]string{}, c.Person.Groups...),
		ID:               c.Login.PersonID,
		IdentityProvider: c.Person.Provider,
		LoginExpiration:  c.Login.Expires,
		Notices:          c.Person.OwnNotices(),
		FreshUntil:       freshUntil,
	}
}
