package store

import (
	"context"
	"time"

	"github.com/rolefob/rolefob/internal/store/internal/engine"
)

// Login is a person's state with us.
type Login struct {
	ID           string
	PersonID     string
	Kind         string
	Label        string
	Address      string
	Created      time.Time
	Expires      time.Time
	ProofExpires time.Time
	// StepUpAsked is when the login was last refused for want of a step-up.
	StepUpAsked time.Time

	// These three are sealed.
	Person  []byte
	Proof   []byte
	Refresh []byte
}

const (
	loginSummaryColumns = `id, person_id, kind, label, address, created, expires, proof_expires`
	loginColumns        = loginSummaryColumns + `, refresh, person, proof`
)

func (l *Login) summaryFields() []any {
	return []any{
		&l.ID, &l.PersonID, &l.Kind, &l.Label, &l.Address,
		asTime(&l.Created), asTime(&l.Expires), asTime(&l.ProofExpires),
	}
}

func (l *Login) fields() []any {
	return append(l.summaryFields(), &l.Refresh, &l.Person, &l.Proof, asTime(&l.StepUpAsked))
}

// Login returns a live login.
func (s *Store) Login(ctx context.Context, id string, now time.Time) (Login, error) {
	const query = `
		SELECT ` + loginColumns + `, step_up_asked
		FROM logins
		WHERE id = $1 AND expires > $2`
	return engine.QueryOne(ctx, s.db, (*Login).fields, query, engine.FitText(id), millis(now))
}

// Logins lists a person's live logins, newest first, without their sealed parts.
func (s *Store) Logins(ctx context.Context, personID string, now time.Time) ([]Login, error) {
	const query = `
		SELECT ` + loginSummaryColumns + `
		FROM logins
		WHERE person_id = $1 AND expires > $2
		ORDER BY created DESC`
	return engine.QueryAll(ctx, s.db, (*Login).summaryFields, query, personID, millis(now))
}

// AddLogin stores a new login. An ID that is taken fails the whole transaction.
func (t *Tx) AddLogin(l Login) {
	const query = `
		INSERT INTO logins (` + loginColumns + `)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11)`
	t.sql.Exec(query,
		l.ID, l.PersonID, l.Kind, engine.FitText(l.Label), l.Address,
		millis(l.Created), millis(l.Expires), millis(l.ProofExpires),
		l.Refresh, l.Person, l.Proof)
}

// TrimLogins ends all but a person's newest logins.
func (t *Tx) TrimLogins(personID string, keep int) {
	const query = `
		DELETE FROM logins
		WHERE id IN (
			SELECT id FROM logins
			WHERE person_id = $1
			ORDER BY created DESC
			LIMIT 1000000 OFFSET $2)`
	t.sql.Exec(query, personID, keep)
}

// RenewLogin replaces a login's expiry and sealed parts, and ends any lease, in one
// statement. It reports false if the login is another person's, or has been ended,
// which it does not undo.
func (t *Tx) RenewLogin(l Login) bool {
	const query = `
		UPDATE logins
		SET expires = $3, proof_expires = $4, refresh = $5, person = $6, proof = $7, refresh_lease = 0
		WHERE id = $1 AND person_id = $2`
	changed := t.sql.Exec(query,
		l.ID, l.PersonID,
		millis(l.Expires), millis(l.ProofExpires), l.Refresh, l.Person, l.Proof)
	return changed == 1
}

// LockLogin reports whether a login is still there, and keeps it there until the
// transaction ends.
func (t *Tx) LockLogin(id string) bool {
	query := `SELECT 1 FROM logins WHERE id = $1` + t.sql.LockClause("FOR KEY SHARE")
	return t.sql.QueryRow([]any{new(int)}, query, id)
}

// AskStepUp notes that the login's next trip is to be a step-up. The zero time says that it is not.
func (t *Tx) AskStepUp(id string, now time.Time) {
	const query = `
		UPDATE logins
		SET step_up_asked = $2
		WHERE id = $1`
	t.sql.Exec(query, id, millis(now))
}

// EndLogin deletes one of a person's logins, and its hubs with it. Of racing
// callers, one gets true.
func (t *Tx) EndLogin(personID, id string) bool {
	const query = `
		DELETE FROM logins
		WHERE id = $1 AND person_id = $2`
	return t.sql.Exec(query, engine.FitText(id), personID) == 1
}

// LeaseRefresh gives one caller the right to spend the login's refresh token,
// provided that it is still the one that they read. The test and the lease are one
// statement, so no other caller gets true until the lease ends.
func (t *Tx) LeaseRefresh(l Login, now, until time.Time) bool {
	const query = `
		UPDATE logins
		SET refresh_lease = $4
		WHERE id = $1 AND refresh = $2 AND refresh_lease <= $3`
	return t.sql.Exec(query, l.ID, l.Refresh, millis(now), millis(until)) == 1
}

// DropProof erases all that could get new credentials for a login. Its proof,
// refresh token and hubs go together.
func (t *Tx) DropProof(id string) {
	const eraseProof = `
		UPDATE logins
		SET refresh = NULL, proof = NULL, proof_expires = 0, refresh_lease = 0
		WHERE id = $1`
	t.sql.Exec(eraseProof, id)
	t.DropHubs(id)
}
