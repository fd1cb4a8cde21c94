package store

import (
	"context"
	"time"

	"github.com/rolefob/rolefob/internal/store/internal/engine"
)

// IsLeased reports whether someone has the job. Only Lease can tell a caller that they have it.
func (s *Store) IsLeased(ctx context.Context, job string, now time.Time) (bool, error) {
	const query = `SELECT COUNT(*) FROM leases WHERE name = $1 AND expires > $2`
	count, err := engine.QueryValue[int](ctx, s.db, query, job, millis(now))
	return count > 0, err
}

// TakeLease is Lease in a transaction of its own.
func (s *Store) TakeLease(ctx context.Context, job, holder string, now, until time.Time) (taken bool, err error) {
	err = s.Write(ctx, func(t *Tx) error {
		taken = t.Lease(job, holder, now, until)
		return nil
	})
	return taken, err
}

// ReleaseLease is Release in a transaction of its own.
func (s *Store) ReleaseLease(ctx context.Context, job, holder string) error {
	return s.Write(ctx, func(t *Tx) error {
		t.Release(job, holder)
		return nil
	})
}

// Lease gives a job to one holder until a time. The test and the lease are one
// statement, so of racing callers one gets true.
func (t *Tx) Lease(job, holder string, now, until time.Time) bool {
	const query = `
		INSERT INTO leases (name, holder, expires)
		VALUES ($1, $2, $4)
		ON CONFLICT (name) DO UPDATE
		SET holder = excluded.holder, expires = excluded.expires
		WHERE leases.expires <= $3`
	return t.sql.Exec(query, job, holder, millis(now), millis(until)) == 1
}

// Release ends a lease early. It reports false if the job has passed to another holder.
func (t *Tx) Release(job, holder string) bool {
	const query = `
		DELETE FROM leases
		WHERE name = $1 AND holder = $2`
	return t.sql.Exec(query, job, holder) == 1
}
