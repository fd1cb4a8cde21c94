package store

import (
	"context"
	"strings"
)

// EventsWithoutKeys returns the newest events that KeyEvent has yet to be called for.
func (s *Store) EventsWithoutKeys(ctx context.Context, limit int) ([]Event, error) {
	const query = `
		SELECT id, body
		FROM events
		WHERE keyed = 0
		ORDER BY id DESC
		LIMIT $1`
	return queryAll(ctx, s, (*Event).fields, query, limit)
}

// KeyEvent stores the keys that an event can be found by. Of racing callers, the
// first one's stay. It does nothing to an event that has been deleted.
func (t *Tx) KeyEvent(id int64, keys []int64) {
	const claim = `
		UPDATE events
		SET keyed = 1
		WHERE id = $1 AND keyed = 0`
	claimed := t.exec(claim, id) == 1
	if !claimed || len(keys) == 0 {
		return
	}

	args := arguments{id}
	var rows []string
	for _, key := range keys {
		rows = append(rows, "("+args.addNumber(key)+", $1)")
	}
	t.exec(`INSERT INTO event_keys (hash, event_id) VALUES `+strings.Join(rows, ", "), args...)
}

// CountEventsWithKeys counts, from one ID to just before another, the events that have one of
// some keys. No event may have two of them.
func (s *Store) CountEventsWithKeys(ctx context.Context, keys []int64, from, before int64) (int, error) {
	args := arguments{from, before}
	hashes := strings.Join(keyLookup(&args, keys).placeholders, ", ")
	query := `SELECT COUNT(*) FROM event_keys WHERE hash IN (` + hashes + `) AND event_id >= $1 AND event_id < $2`
	return queryValue[int](ctx, s, query, args...)
}
