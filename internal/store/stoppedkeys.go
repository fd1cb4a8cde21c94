package store

import (
	"context"
	"time"
)

// AddStoppedKey notes, for its holder's terminals, that a session has been stopped.
func (t *Tx) AddStoppedKey(s Session) {
	const query = `
		INSERT INTO stopped_keys (id, person_id, expires)
		VALUES ($1, $2, $3)
		ON CONFLICT DO NOTHING`
	t.exec(query, s.AccessKeyID, s.PersonID, millis(s.Expiration))
}

// StoppedKeys lists a person's stopped access keys, the last to expire first.
func (s *Store) StoppedKeys(ctx context.Context, personID string, now time.Time, limit int) ([]string, error) {
	const query = `
		SELECT id
		FROM stopped_keys
		WHERE person_id = $1 AND expires > $2
		ORDER BY expires DESC
		LIMIT $3`
	return queryAll(ctx, s, whole[string], query, personID, millis(now), limit)
}
