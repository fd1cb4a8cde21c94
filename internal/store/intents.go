package store

import "time"

// AddIntent stores a sealed request, unless its owner already has limit of them.
// The count and the insert are two statements, so on PostgreSQL racing callers can
// together pass the limit.
func (t *Tx) AddIntent(id, owner string, request []byte, expires time.Time, limit int) bool {
	const count = `
		SELECT COUNT(*)
		FROM intents
		WHERE owner = $1`
	var stored int
	t.sql.QueryRow([]any{&stored}, count, owner)
	if stored >= limit {
		return false
	}

	const insert = `
		INSERT INTO intents (id, owner, expires, request)
		VALUES ($1, $2, $3, $4)`
	return t.sql.Exec(insert, id, owner, millis(expires), request) == 1
}

// TakeIntent deletes and returns a live request in one statement. Of racing
// callers, one gets it.
func (t *Tx) TakeIntent(id string, now time.Time) (owner string, request []byte, ok bool) {
	const query = `
		DELETE FROM intents
		WHERE id = $1 AND expires > $2
		RETURNING owner, request`
	ok = t.sql.QueryRow([]any{&owner, &request}, query, id, millis(now))
	return owner, request, ok
}
