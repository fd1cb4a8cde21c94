package store

import (
	"context"

	"github.com/rolefob/rolefob/internal/store/internal/engine"
)

// EarlierEvent is an event of the first release, and the person whom it concerns.
type EarlierEvent struct {
	Event
	PersonID string
}

// EarlierEvents lists, oldest first, the sign-ins and sessions that the first release
// recorded after an ID. Unlike later ones, they name no login.
func (s *Store) EarlierEvents(ctx context.Context, after int64, limit int) ([]EarlierEvent, error) {
	const query = `
		SELECT e.id, e.body, (
			SELECT COALESCE(MIN(SUBSTR(t.term, 8)), '')
			FROM event_terms t
			WHERE t.event_id = e.id AND t.term LIKE 'person %'
		)
		FROM events e
		WHERE e.id > $1 AND e.body NOT LIKE '%"login":%' AND e.body LIKE '%"outcome":"ok"%'
			AND e.body NOT LIKE '%"revocation":%'
		ORDER BY e.id
		LIMIT $2`
	fields := func(e *EarlierEvent) []any { return []any{&e.ID, &e.Body, &e.PersonID} }
	return engine.QueryAll(ctx, s.db, fields, query, after, limit)
}

// LastEventID is zero if there is no event.
func (s *Store) LastEventID(ctx context.Context) (int64, error) {
	return engine.QueryValue[int64](ctx, s.db, `SELECT COALESCE(MAX(id), 0) FROM events`)
}
