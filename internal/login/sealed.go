package login

import (
	"time"

	"github.com/rolefob/rolefob/internal/identity"
	"github.com/rolefob/rolefob/internal/seal"
	"github.com/rolefob/rolefob/internal/store"
)

// What a token seals. The names are part of the stored format.
const (
	sealedPerson  = "person"
	sealedProof   = "proof"
	sealedRefresh = "refresh token"
	sealedIntent  = "intent"
)

// sealLogin makes the row for an identity. It ends at the given time, or sooner
// if the identity provider says so.
func sealLogin(token seal.Token, id identity.Identity, expires time.Time) store.Login {
	if end := id.Person.SessionEnd; !end.IsZero() {
		expires = earlier(expires, end)
	}
	return store.Login{
		ID:           token.Hash(),
		PersonID:     id.Person.ID(),
		Expires:      expires,
		ProofExpires: id.ProofExpires,
		Person:       seal.Value(token, sealedPerson, id.Person),
		Proof:        token.Seal(sealedProof, id.Proof),
		Refresh:      token.Seal(sealedRefresh, []byte(id.RefreshToken)),
	}
}

// add stores a new login, and returns its token. It ends the oldest of a person who has too many.
func (s *Service) add(tx *store.Tx, c *Caller, id identity.Identity, kind, label string) seal.Token {
	token := seal.NewToken()
	start := s.now()
	if kind == Terminal {
		// It runs from the browser's last trip, or one login could beget another for ever.
		start = earlier(start, id.Person.SignedInAt)
	}
	row := sealLogin(token, id, start.Add(s.cfg.SessionLifetime))
	row.Kind = kind
	row.Label = label
	row.Address = c.Address
	row.Created = s.now()
	tx.TrimLogins(row.PersonID, maxLogins-1)
	tx.AddLogin(row)
	return token
}

// renew puts a newer identity in the caller's login. It never extends the login,
// which bounds a stolen token. It reports false if the login has ended, or is
// another person's.
func renew(tx *store.Tx, c *Caller, id identity.Identity) bool {
	return tx.RenewLogin(sealLogin(c.Token, id, c.Login.Expires))
}
