package store

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/store/internal/engine"
)

// AddStoppedKeys notes, for their holders' terminals, that sessions have been stopped. It takes
// them in one order, since two transactions may have the same ones.
func (t *Tx) AddStoppedKeys(sessions []Session) {
	const query = `
		INSERT INTO stopped_keys (id, person_id, expires)
		VALUES ($1, $2, $3)
		ON CONFLICT DO NOTHING`
	slices.SortFunc(sessions, func(a, b Session) int { return strings.Compare(a.AccessKeyID, b.AccessKeyID) })
	for _, s := range sessions {
		t.sql.Exec(query, s.AccessKeyID, s.PersonID, millis(s.Expiration))
	}
}

// StoppedKeys lists a person's stopped access keys, the last to expire first.
func (s *Store) StoppedKeys(ctx context.Context, personID string, now time.Time, limit int) ([]string, error) {
	const query = `
		SELECT id
		FROM stopped_keys
		WHERE person_id = $1 AND expires > $2
		ORDER BY expires DESC
		LIMIT $3`
	return engine.QueryAll(ctx, s.db, engine.Whole[string], query, personID, millis(now), limit)
}
