package store

import (
	"context"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/store/internal/engine"
)

// Grant is a helpdesk grant.
type Grant struct {
	ID string
	// Link is the hash of the link's token.
	Link       string
	Provider   string
	OperatorID string
	State      string
	Attempts   int
	Created    time.Time
	Expires    time.Time
	// Details is JSON with no secret.
	Details string
	// Session is sealed.
	Session []byte
	GrantTerms
}

// GrantTerms repeat the details that a grant is found by. All are empty in one that an
// older release issued.
type GrantTerms struct {
	// Recipient is folded.
	Recipient      string
	ClaimerID      string
	AccessKeyID    string
	SessionName    string
	SourceIdentity string
}

// longestConsole is how long a console can outlive the grant that it was made from.
const longestConsole = 36 * time.Hour

const grantColumns = `
	id, link, provider, operator_id, state, attempts,
	created, expires, details, session,
	recipient, claimer_id, access_key_id, session_name, source_identity`

func (g *Grant) fields() []any {
	return []any{
		&g.ID, &g.Link, &g.Provider, &g.OperatorID, &g.State, &g.Attempts,
		asTime(&g.Created), asTime(&g.Expires), &g.Details, &g.Session,
		&g.Recipient, &g.ClaimerID, &g.AccessKeyID, &g.SessionName, &g.SourceIdentity,
	}
}

// AddGrant stores a grant. Of callers with the same ID, one gets true.
func (t *Tx) AddGrant(g Grant) bool {
	const query = `
		INSERT INTO grants (` + grantColumns + `)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, '', '', '', '')
		ON CONFLICT DO NOTHING`
	added := t.sql.Exec(query,
		g.ID, g.Link, g.Provider, g.OperatorID, g.State, g.Attempts,
		millis(g.Created), millis(g.Expires), g.Details, g.Session, engine.FitText(g.Recipient))
	return added == 1
}

// LockGrant returns a grant that no other transaction can change until this one
// ends. The empty update takes the row lock in a way that both databases know.
func (t *Tx) LockGrant(id string) (g Grant, ok bool) {
	const query = `
		UPDATE grants
		SET attempts = attempts
		WHERE id = $1
		RETURNING ` + grantColumns
	ok = t.sql.QueryRow(g.fields(), query, id)
	return g, ok
}

// SaveGrant writes the parts of a grant that change. It overwrites whatever is
// there, so it loses no update only after LockGrant in the same transaction.
func (t *Tx) SaveGrant(g Grant) {
	const query = `
		UPDATE grants
		SET state = $2, attempts = $3, expires = $4, details = $5, session = $6,
			recipient = $7, claimer_id = $8, access_key_id = $9, session_name = $10, source_identity = $11
		WHERE id = $1`
	t.sql.Exec(query,
		g.ID, g.State, g.Attempts, millis(g.Expires), g.Details, g.Session,
		engine.FitText(g.Recipient), g.ClaimerID, g.AccessKeyID, g.SessionName, g.SourceIdentity)
}

// DeleteGrant removes a grant that was never issued. It does not test the state.
func (t *Tx) DeleteGrant(id string) {
	const query = `
		DELETE FROM grants
		WHERE id = $1`
	t.sql.Exec(query, id)
}

// Grant returns the grant with the ID, expired or not. It takes no lock.
func (s *Store) Grant(ctx context.Context, id string) (Grant, error) {
	const query = `
		SELECT ` + grantColumns + `
		FROM grants
		WHERE id = $1`
	return engine.QueryOne(ctx, s.db, (*Grant).fields, query, engine.FitText(id))
}

// GrantByLink returns the grant whose link has the hash, expired or not. It takes no lock.
func (s *Store) GrantByLink(ctx context.Context, link string) (Grant, error) {
	const query = `
		SELECT ` + grantColumns + `
		FROM grants
		WHERE link = $1`
	return engine.QueryOne(ctx, s.db, (*Grant).fields, query, link)
}

// Grants lists an operator's newest grants.
func (s *Store) Grants(ctx context.Context, operatorID string, limit int) ([]Grant, error) {
	const query = `
		SELECT ` + grantColumns + `
		FROM grants
		WHERE operator_id = $1
		ORDER BY created DESC, id
		LIMIT $2`
	return engine.QueryAll(ctx, s.db, (*Grant).fields, query, operatorID, limit)
}

// PendingGrants lists those that can be claimed.
func (s *Store) PendingGrants(ctx context.Context, now time.Time) ([]Grant, error) {
	const query = `SELECT ` + grantColumns + ` FROM grants WHERE state = 'pending' AND expires > $1`
	return engine.QueryAll(ctx, s.db, (*Grant).fields, query, millis(now))
}

// CountGrantsBy counts those that an operator has started to issue since a time.
func (t *Tx) CountGrantsBy(operatorID string, since time.Time) int {
	return t.sql.Count(`SELECT COUNT(*) FROM grants WHERE operator_id = $1 AND created > $2`, operatorID, millis(since))
}

// LockGrantsOf returns the grants that some people issued or claimed, or that were sent to
// one of the folded names. It keeps other transactions from them.
func (t *Tx) LockGrantsOf(personIDs, names []string, now time.Time) []Grant {
	args := engine.Arguments{millis(now.Add(-longestConsole))}
	people := t.sql.AddList(&args, personIDs)
	ways := []string{people.Has("operator_id"), people.Has("claimer_id"), t.sql.AddList(&args, names).Has("recipient")}
	return engine.RowsOf(t.sql, (*Grant).fields, recentGrants(ways)+t.sql.LockClause("FOR UPDATE"), args...)
}

// LockGrantsWith is LockGrantsOf for the one with an ID or an access key.
func (t *Tx) LockGrantsWith(idOrKey string, now time.Time) []Grant {
	query := recentGrants([]string{`id = $2`, `access_key_id = $2`}) + t.sql.LockClause("FOR UPDATE")
	return engine.RowsOf(t.sql, (*Grant).fields, query, millis(now.Add(-longestConsole)), engine.FitText(idOrKey))
}

// GrantsTo returns those that were sent to a folded name.
func (t *Tx) GrantsTo(name string, now time.Time) []Grant {
	query := recentGrants([]string{`recipient = $2`})
	return engine.RowsOf(t.sql, (*Grant).fields, query, millis(now.Add(-longestConsole)), engine.FitText(name))
}

// GrantsNamed returns those whose session has one of the names, or has it as its source identity.
func (t *Tx) GrantsNamed(names []string, now time.Time) []Grant {
	args := engine.Arguments{millis(now.Add(-longestConsole))}
	given := t.sql.AddList(&args, names)
	query := recentGrants([]string{given.Has("session_name"), given.Has("source_identity")})
	return engine.RowsOf(t.sql, (*Grant).fields, query, args...)
}

// recentGrants selects the grants that expire after $1 and are found in any of the ways. It
// adds all that have no terms, so its caller must look at the details.
func recentGrants(ways []string) string {
	const selectID = `SELECT id FROM grants WHERE `
	ids := selectID + strings.Join(append(ways, `recipient = '' AND expires > $1`), ` UNION `+selectID)
	return `SELECT ` + grantColumns + ` FROM grants WHERE expires > $1 AND id IN (` + ids + `) ORDER BY id`
}
