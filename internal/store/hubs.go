package store

import (
	"context"
	"time"

	"github.com/rolefob/rolefob/internal/store/internal/engine"
)

// A hub is a sealed session that a login keeps for a role that chains start from.

// Hub returns the login's sealed session for a role, if it lasts past the time.
func (s *Store) Hub(ctx context.Context, loginID, role string, lastsPast time.Time) ([]byte, error) {
	const query = `
		SELECT session
		FROM hubs
		WHERE login_id = $1 AND role = $2 AND expires > $3`
	return engine.QueryValue[[]byte](ctx, s.db, query, loginID, role, millis(lastsPast))
}

// PutHub keeps a sealed session until it expires or the login ends. Of racing
// callers, the last one's stays. A login that has ended fails the whole transaction.
func (t *Tx) PutHub(loginID, role string, session []byte, expires time.Time) {
	const query = `
		INSERT INTO hubs (login_id, role, expires, session)
		VALUES ($1, $2, $3, $4)
		ON CONFLICT (login_id, role) DO UPDATE
		SET expires = excluded.expires, session = excluded.session`
	t.sql.Exec(query, loginID, role, millis(expires), session)
}

// DropHub erases a session that AWS no longer accepts. It spares another that a
// racing caller has put in its place.
func (t *Tx) DropHub(loginID, role string, session []byte) {
	const query = `
		DELETE FROM hubs
		WHERE login_id = $1 AND role = $2 AND session = $3`
	t.sql.Exec(query, loginID, role, session)
}

// DropHubs erases all of a login's sessions.
func (t *Tx) DropHubs(loginID string) {
	const query = `
		DELETE FROM hubs
		WHERE login_id = $1`
	t.sql.Exec(query, loginID)
}
