package eventindex

import (
	"context"
	"strings"

	"github.com/rolefob/rolefob/internal/store/internal/engine"
)

// WithoutKeys returns the newest events that AddKeys has yet to be called for.
func (x Index) WithoutKeys(ctx context.Context, limit int) ([]Event, error) {
	const query = `
		SELECT id, body
		FROM events
		WHERE keyed = 0
		ORDER BY id DESC
		LIMIT $1`
	return engine.QueryAll(ctx, x.DB, (*Event).fields, query, limit)
}

// AddKeys stores the keys that an event can be found by. Of racing callers, the
// first one's stay. It does nothing to an event that has been deleted.
func AddKeys(t *engine.Tx, id int64, keys []int64) {
	const claim = `
		UPDATE events
		SET keyed = 1
		WHERE id = $1 AND keyed = 0`
	claimed := t.Exec(claim, id) == 1
	if !claimed || len(keys) == 0 {
		return
	}

	args := engine.Arguments{id}
	var rows []string
	for _, key := range keys {
		rows = append(rows, "("+args.AddNumber(key)+", $1)")
	}
	t.Exec(`INSERT INTO event_keys (hash, event_id) VALUES `+strings.Join(rows, ", "), args...)
}

// CountWithKeys counts, from one ID to just before another, the events that have one of
// some keys. No event may have two of them.
func (x Index) CountWithKeys(ctx context.Context, keys []int64, from, before int64) (int, error) {
	args := engine.Arguments{from, before}
	hashes := strings.Join(keyLookup(&args, keys).placeholders, ", ")
	query := `SELECT COUNT(*) FROM event_keys WHERE hash IN (` + hashes + `) AND event_id >= $1 AND event_id < $2`
	return engine.QueryValue[int](ctx, x.DB, query, args...)
}
