package store

import (
	"context"
	"math"
	"path"
	"time"

	"github.com/rolefob/rolefob/internal/store/internal/engine"
)

// Session is what is known of credentials that were handed out. It holds no secret.
type Session struct {
	AccessKeyID    string
	PersonID       string
	Provider       string
	Person         string
	Action         string
	Role           string
	ARN            string
	UserID         string
	SourceIdentity string
	Reason         string
	// RequestID is set for one in a window.
	RequestID  string
	Issued     time.Time
	Expiration time.Time
	// LastUse is when no console made from it can still be alive.
	LastUse time.Time
}

const sessionColumns = `
	id, person_id, provider, person, action, role, arn,
	user_id, source_identity, reason, issued, expiration, expires, request_id`

func (s *Session) fields() []any {
	return []any{
		&s.AccessKeyID, &s.PersonID, &s.Provider, &s.Person, &s.Action, &s.Role, &s.ARN,
		&s.UserID, &s.SourceIdentity, &s.Reason, asTime(&s.Issued), asTime(&s.Expiration), asTime(&s.LastUse),
		&s.RequestID,
	}
}

// AddSession stores a session, unless it is there already.
func (t *Tx) AddSession(s Session) {
	const query = `
		INSERT INTO sessions (` + sessionColumns + `)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14)
		ON CONFLICT DO NOTHING`
	t.sql.Exec(query,
		s.AccessKeyID, s.PersonID, s.Provider, engine.FitText(s.Person), s.Action, s.Role, s.ARN,
		s.UserID, s.SourceIdentity, engine.FitText(s.Reason), millis(s.Issued), millis(s.Expiration), millis(s.LastUse),
		s.RequestID)
}

// sessionName is what follows the last slash of the ARN. An index has the same expression.
const sessionName = `substr(arn, length(rtrim(arn, replace(arn, '/', ''))) + 1)`

// liveSessions selects those that may be alive at $1. The sum keeps the planner from
// choosing the index by expiry, which has everyone's.
const liveSessions = `SELECT ` + sessionColumns + ` FROM sessions WHERE expires + 0 > $1 AND `

// CountSessionsOf counts a person's that may be alive.
func (s *Store) CountSessionsOf(ctx context.Context, personID string, now time.Time) (int, error) {
	const query = `SELECT COUNT(*) FROM sessions WHERE person_id = $1 AND expires > $2`
	return engine.QueryValue[int](ctx, s.db, query, personID, millis(now))
}

// SessionsOf returns some people's that may be alive.
func (t *Tx) SessionsOf(personIDs []string, now time.Time) []Session {
	args := engine.Arguments{millis(now)}
	query := liveSessions + t.sql.AddList(&args, personIDs).Has("person_id")
	return engine.RowsOf(t.sql, (*Session).fields, query, args...)
}

// SessionsWithKey returns the one with the access key, if it may be alive.
func (t *Tx) SessionsWithKey(accessKeyID string, now time.Time) []Session {
	return engine.RowsOf(t.sql, (*Session).fields, liveSessions+`id = $2`, millis(now), engine.FitText(accessKeyID))
}

// SessionsInWindow returns those of a request that may be alive.
func (t *Tx) SessionsInWindow(requestID string, now time.Time) []Session {
	const query = liveSessions + `request_id = $2 AND request_id <> ''`
	return engine.RowsOf(t.sql, (*Session).fields, query, millis(now), requestID)
}

// Period is the times of issue between two moments. Either may be zero, for no bound.
type Period struct {
	After  time.Time
	Before time.Time
}

func (p Period) arguments(now time.Time) engine.Arguments {
	before := millis(p.Before)
	if p.Before.IsZero() {
		before = math.MaxInt64
	}
	return engine.Arguments{millis(now), millis(p.After), before}
}

const isInPeriod = `issued >= $2 AND issued <= $3`

// SessionsNamed returns those that may be alive, and have one of the names as their own or as
// their source identity. It leaves out some people's.
func (t *Tx) SessionsNamed(names []string, issued Period, exceptIDs []string, now time.Time) []Session {
	args := issued.arguments(now)
	given := t.sql.AddList(&args, names)
	others := liveSessions + isInPeriod + ` AND NOT ` + t.sql.AddList(&args, exceptIDs).Has("person_id")
	query := others + ` AND ` + given.Has(sessionName) +
		` UNION ` + others + ` AND source_identity <> '' AND ` + given.Has("source_identity")
	return engine.RowsOf(t.sql, (*Session).fields, query, args...)
}

// SessionsBeside returns the newest of its holder's other sessions with the same role and name.
func (t *Tx) SessionsBeside(s Session, issued Period, limit int, now time.Time) []Session {
	const query = liveSessions + isInPeriod + ` AND ` + sessionName + ` = $4
		AND arn = $5 AND person_id || '' = $6 AND id <> $7
		ORDER BY issued DESC
		LIMIT $8`
	args := append(issued.arguments(now), path.Base(s.ARN), s.ARN, s.PersonID, s.AccessKeyID, limit)
	return engine.RowsOf(t.sql, (*Session).fields, query, args...)
}
