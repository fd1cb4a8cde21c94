package store

import "github.com/rolefob/rolefob/internal/store/internal/engine"

// Suspend suspends each of the keys until the revocation is lifted.
func (t *Tx) Suspend(keys []string, revocationID string) {
	const query = `
		INSERT INTO suspensions (who, revocation_id)
		VALUES ($1, $2)
		ON CONFLICT DO NOTHING`
	for _, key := range keys {
		t.sql.Exec(query, engine.FitText(key), revocationID)
	}
}

// EndSuspensions ends those of one revocation.
func (t *Tx) EndSuspensions(revocationID string) {
	const query = `
		DELETE FROM suspensions
		WHERE revocation_id = $1`
	t.sql.Exec(query, revocationID)
}

// IsSuspended reports whether any of the keys is. It reports true after an error.
func (t *Tx) IsSuspended(keys []string) bool {
	var args engine.Arguments
	count := t.sql.Count(`SELECT COUNT(*) FROM suspensions WHERE `+t.sql.AddList(&args, keys).Has("who"), args...)
	return count > 0 || t.sql.HasFailed()
}

// SuspendedBy returns the keys that a revocation suspends.
func (t *Tx) SuspendedBy(revocationID string) []string {
	const query = `SELECT who FROM suspensions WHERE revocation_id = $1`
	return engine.RowsOf(t.sql, engine.Whole[string], query, revocationID)
}

// Unsuspend takes some keys out of a revocation's suspension.
func (t *Tx) Unsuspend(keys []string, revocationID string) {
	for _, key := range keys {
		t.sql.Exec(`DELETE FROM suspensions WHERE who = $1 AND revocation_id = $2`, key, revocationID)
	}
}
