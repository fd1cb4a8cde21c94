package store

import (
	"context"
	"math"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/store/internal/engine"
)

// SCIMAuthor starts the AuthorID of a revocation that SCIM made.
const SCIMAuthor = "scim:"

// Revocation is an ending of access.
type Revocation struct {
	ID       string
	AuthorID string
	Standing
	Created time.Time
	// Expires is when nothing is left for its stops to stop.
	Expires time.Time
	// Stops and Details are JSON with no secret.
	Stops   string
	Details string
	// Target is what it is of, in lower case. It is empty in one that an older release wrote.
	Target string
	// Holder names, in lower case, whose that is if it is no person.
	Holder string
}

// Standing is how a revocation's Deny stands in AWS.
type Standing struct {
	State   string
	Failure string
	// AppliedStops has a 1 for each stop that AWS has and a 0 for each other, where it has only some.
	AppliedStops string
	// Recorded is the state that the trail last gave it.
	Recorded string
}

const (
	stopColumns       = `id, author_id, state, failure, applied_stops, recorded, created, expires, stops`
	revocationColumns = stopColumns + `, details, target, holder`
	// isInForce holds of one that still has something to stop at $1.
	isInForce = `expires > $1 AND state <> 'lifted'`
)

func (r *Revocation) stopFields() []any {
	return []any{
		&r.ID, &r.AuthorID, &r.State, &r.Failure, &r.AppliedStops, &r.Recorded,
		asTime(&r.Created), asTime(&r.Expires), &r.Stops,
	}
}

func (r *Revocation) fields() []any { return append(r.stopFields(), &r.Details, &r.Target, &r.Holder) }

// LockRevocations makes admins' revocations take turns, so that their other locks cannot cross.
func (t *Tx) LockRevocations() { t.PutSetting("revocations lock", "") }

// AddRevocation stores a revocation.
func (t *Tx) AddRevocation(r Revocation) {
	const query = `
		INSERT INTO revocations (` + revocationColumns + `)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12)`
	t.sql.Exec(query,
		r.ID, r.AuthorID, r.State, r.Failure, r.AppliedStops, r.Recorded,
		millis(r.Created), millis(r.Expires), r.Stops, r.Details, engine.FitText(r.Target), engine.FitText(r.Holder))
}

// SetStanding never changes a revocation that has been lifted. It reports whether it
// made the change.
func (t *Tx) SetStanding(id string, s Standing) bool {
	const query = `
		UPDATE revocations
		SET state = $2, failure = $3, applied_stops = $4, recorded = $5
		WHERE id = $1 AND state <> 'lifted'`
	return t.sql.Exec(query, id, s.State, engine.FitText(s.Failure), s.AppliedStops, s.Recorded) == 1
}

// Revocation returns the one with the ID.
func (t *Tx) Revocation(id string) (r Revocation, ok bool) {
	ok = t.sql.QueryRow(r.fields(), `SELECT `+revocationColumns+` FROM revocations WHERE id = $1`, engine.FitText(id))
	return r, ok
}

// RevocationsOf lists, newest first and without their details, those of a target that are
// in force or still suspend it.
func (t *Tx) RevocationsOf(target string, now time.Time) []Revocation {
	const query = `
		SELECT ` + stopColumns + `
		FROM revocations
		WHERE target = $2 AND (` + isInForce + ` OR ` + isSuspending + `)
		ORDER BY created DESC, id`
	return engine.RowsOf(t.sql, (*Revocation).stopFields, query, millis(now), engine.FitText(target))
}

// SuspensionsBy lists an author's that still suspend someone.
func (t *Tx) SuspensionsBy(authorID string) []Revocation {
	const query = `SELECT ` + revocationColumns + ` FROM revocations WHERE author_id = $1 AND ` + isSuspending
	return engine.RowsOf(t.sql, (*Revocation).fields, query, authorID)
}

// CountRevocationsBy counts an author's that are in force.
func (t *Tx) CountRevocationsBy(authorID string, now time.Time) int {
	return t.sql.Count(`SELECT COUNT(*) FROM revocations WHERE author_id = $2 AND `+isInForce, millis(now), authorID)
}

// RevocationsInForce lists, oldest first and without their details, those that are not
// lifted and still have something to stop.
func (s *Store) RevocationsInForce(ctx context.Context, now time.Time) ([]Revocation, error) {
	const query = `
		SELECT ` + stopColumns + `
		FROM revocations
		WHERE ` + isInForce + `
		ORDER BY created, id`
	return engine.QueryAll(ctx, s.db, (*Revocation).stopFields, query, millis(now))
}

// RevocationFilter narrows a list. Its zero value keeps everything.
type RevocationFilter struct {
	AuthorID string
	// Search is an ID, or part of a target or holder. It also keeps those that have no Target.
	Search string
}

const (
	isSuspending = `EXISTS (SELECT 1 FROM suspensions WHERE revocation_id = revocations.id)`
	// A leaver's suspension is not open, since those gather for ever and need nobody.
	isOpen = `(expires > $1 AND state IN ('pending', 'failed') OR
		author_id NOT LIKE '` + SCIMAuthor + `%' AND ` + isSuspending + `)`
	isKept = `$2 IN ('', author_id) AND (target LIKE $3 ESCAPE '!' OR holder LIKE $3 ESCAPE '!' ` +
		`OR target = '' OR id = $4)`
)

var likeEscaper = strings.NewReplacer("!", "!!", "%", "!%", "_", "!_")

func (f RevocationFilter) arguments(now time.Time) engine.Arguments {
	search := engine.FitText(f.Search)
	return engine.Arguments{millis(now), f.AuthorID, "%" + likeEscaper.Replace(search) + "%", search}
}

// OpenRevocations lists all in which an admin still suspends someone, or whose Deny AWS needs and lacks.
func (t *Tx) OpenRevocations(f RevocationFilter, now time.Time) []Revocation {
	const query = `
		SELECT ` + revocationColumns + `
		FROM revocations
		WHERE id IN (
			SELECT id FROM revocations WHERE expires > $1
			UNION
			SELECT revocation_id FROM suspensions
		) AND ` + isOpen + ` AND ` + isKept
	return engine.RowsOf(t.sql, (*Revocation).fields, query, f.arguments(now)...)
}

// OtherRevocations lists, newest first, those that are not open. It starts after the place,
// unless that is zero.
func (t *Tx) OtherRevocations(f RevocationFilter, now time.Time, after Place, limit int) []Revocation {
	const query = `
		SELECT ` + revocationColumns + `
		FROM revocations
		WHERE (created, id) < ($5, $6) AND NOT ` + isOpen + ` AND ` + isKept + `
		ORDER BY created DESC, id DESC
		LIMIT $7`
	created := millis(after.Created)
	if after.Created.IsZero() {
		created = math.MaxInt64
	}
	args := append(f.arguments(now), created, engine.FitText(after.ID), limit)
	return engine.RowsOf(t.sql, (*Revocation).fields, query, args...)
}
