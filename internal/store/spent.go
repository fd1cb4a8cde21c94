package store

import "time"

// Spend records a one-time ID. Of any number of callers, on any replicas, one gets
// true. The ID stays spent until a Sweep after it expires.
func (t *Tx) Spend(id string, expires time.Time) bool {
	const query = `
		INSERT INTO spent (id, expires)
		VALUES ($1, $2)
		ON CONFLICT DO NOTHING`
	return t.sql.Exec(query, id, millis(expires)) == 1
}

// Unspend lets an ID be spent again.
func (t *Tx) Unspend(id string) { t.sql.Exec(`DELETE FROM spent WHERE id = $1`, id) }
