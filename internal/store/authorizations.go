package store

import (
	"context"
	"time"

	"github.com/rolefob/rolefob/internal/store/internal/engine"
)

// Authorization is a client's login on its way from the browser.
type Authorization struct {
	ID          string
	UserCode    string
	State       string
	Challenge   string
	RedirectURI string
	// Renews is the ID of the login to renew, or empty for a new one.
	Renews    string
	Label     string
	Address   string
	Expires   time.Time
	PublicKey []byte
	// Proof is sealed to PublicKey.
	Proof []byte
	// PersonID is whose proof that is.
	PersonID string
}

// The states of an Authorization.
const (
	Waiting  = "waiting"
	Approved = "approved"
	Denied   = "denied"
)

const authorizationColumns = `
	id, user_code, state, challenge, redirect_uri,
	renews, label, address, expires, public_key, proof, person_id`

func (a *Authorization) fields() []any {
	return []any{
		&a.ID, &a.UserCode, &a.State, &a.Challenge, &a.RedirectURI,
		&a.Renews, &a.Label, &a.Address, asTime(&a.Expires), &a.PublicKey, &a.Proof, &a.PersonID,
	}
}

// AddAuthorization stores an authorization. Of callers with the same ID or user
// code, one gets true.
func (t *Tx) AddAuthorization(a Authorization) bool {
	const query = `
		INSERT INTO authorizations (` + authorizationColumns + `)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12)
		ON CONFLICT DO NOTHING`
	added := t.sql.Exec(query,
		a.ID, a.UserCode, a.State, a.Challenge, a.RedirectURI,
		engine.FitText(a.Renews), engine.FitText(a.Label), a.Address,
		millis(a.Expires), a.PublicKey, a.Proof, a.PersonID)
	return added == 1
}

// CountAuthorizations counts the rows, expired ones included.
func (s *Store) CountAuthorizations(ctx context.Context) (int, error) {
	return engine.QueryValue[int](ctx, s.db, `SELECT COUNT(*) FROM authorizations`)
}

// Authorization returns a live authorization.
func (s *Store) Authorization(ctx context.Context, id string, now time.Time) (Authorization, error) {
	const query = `
		SELECT ` + authorizationColumns + `
		FROM authorizations
		WHERE id = $1 AND expires > $2`
	return engine.QueryOne(ctx, s.db, (*Authorization).fields, query, id, millis(now))
}

// WaitingAuthorization returns the live, undecided authorization with the user code.
func (s *Store) WaitingAuthorization(ctx context.Context, userCode string, now time.Time) (Authorization, error) {
	const query = `
		SELECT ` + authorizationColumns + `
		FROM authorizations
		WHERE user_code = $1 AND state = $2 AND expires > $3`
	return engine.QueryOne(ctx, s.db, (*Authorization).fields, query, userCode, Waiting, millis(now))
}

// DecideAuthorization stores a decision. One statement tests that the authorization
// is waiting and changes it, so only the first decision counts and gets true.
func (t *Tx) DecideAuthorization(a Authorization) bool {
	const query = `
		UPDATE authorizations
		SET state = $3, proof = $4, renews = $5, expires = $6, person_id = $7
		WHERE id = $1 AND state = $2`
	return t.sql.Exec(query, a.ID, Waiting, a.State, a.Proof, a.Renews, millis(a.Expires), a.PersonID) == 1
}

// SpendAuthorization deletes an authorization. Of racing callers, one gets true.
func (t *Tx) SpendAuthorization(id string) bool {
	const query = `
		DELETE FROM authorizations
		WHERE id = $1`
	return t.sql.Exec(query, id) == 1
}
