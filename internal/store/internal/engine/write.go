package engine

import (
	"context"
	"errors"
	"fmt"
)

// Tx is a transaction. Its methods keep the first error, skip the work after
// it, and leave Write to return it, so callers check once. After an error, every
// method that reports success reports false.
type Tx struct {
	ctx      context.Context
	runner   runner
	postgres bool
	err      error
	// readOnly is set by Read.
	readOnly bool
}

// ErrOutdated refuses each write after SetOutdated.
var ErrOutdated = errors.New("a later release has migrated the database, so this one gives no more access")

// SetOutdated makes Write fail with ErrOutdated, or work again.
func (db *DB) SetOutdated(isOutdated bool) { db.isOutdated.Store(isOutdated) }

// IsOutdated reports whether Write fails with ErrOutdated.
func (db *DB) IsOutdated() bool { return db.isOutdated.Load() }

// Write runs fn in one transaction, and returns once that is durable. If fn or a
// statement fails, nothing is written. A caller who goes away does not interrupt it.
//
// fn must read through its Tx. The DB may not yet show the transactions just before it.
func (db *DB) Write(ctx context.Context, fn func(*Tx) error) error {
	if db.IsOutdated() {
		return ErrOutdated
	}
	leave, err := enterLane(ctx)
	if err != nil {
		return fmt.Errorf("writing to the database: %w", err)
	}
	defer leave()

	tx := &Tx{postgres: db.postgres, ctx: context.WithoutCancel(ctx)}
	var refusal error
	work := func(r runner) (keep bool) {
		tx.runner = r
		refusal = fn(tx)
		return tx.err == nil && refusal == nil
	}

	if db.postgres {
		var cancel context.CancelFunc
		tx.ctx, cancel = context.WithTimeout(tx.ctx, timeout)
		defer cancel()
		err = transactPostgres(tx.ctx, db.pool, work)
	} else {
		// No statement gets a deadline, since to interrupt one would undo its whole batch.
		err = db.writer.transact(work)
	}

	// The database's error comes first: fn may have taken it for a lost race.
	if tx.err != nil {
		err = tx.err
	}
	if err != nil {
		return fmt.Errorf("writing to the database: %w", err)
	}
	return refusal
}

// IsPostgres tells the two databases apart, for SQL that must differ.
func (t *Tx) IsPostgres() bool { return t.postgres }

// HasFailed reports whether a statement has, so that no later one will run.
func (t *Tx) HasFailed() bool { return t.err != nil }

// Exec runs a statement, and returns the number of rows changed.
func (t *Tx) Exec(query string, args ...any) int64 {
	if t.err != nil {
		return 0
	}
	result, err := t.runner.ExecContext(t.ctx, query, args...)
	if err != nil {
		t.err = err
		return 0
	}
	changed, err := result.RowsAffected()
	if err != nil {
		t.err = err
		return 0
	}
	return changed
}

// QueryRow scans one row into the fields, and reports whether there was one.
func (t *Tx) QueryRow(fields []any, query string, args ...any) bool {
	if t.err != nil {
		return false
	}
	rows, err := t.runner.QueryContext(t.ctx, query, args...)
	if err != nil {
		t.err = err
		return false
	}
	defer rows.Close()

	if !rows.Next() {
		t.err = rows.Err()
		return false
	}
	t.err = errors.Join(rows.Scan(fields...), rows.Close())
	return t.err == nil
}

// Count runs a query for one number.
func (t *Tx) Count(query string, args ...any) int {
	n := 0
	t.QueryRow([]any{&n}, query, args...)
	return n
}

// RowsOf returns every row of a query. fields says where in a T each column goes.
func RowsOf[T any](t *Tx, fields func(*T) []any, query string, args ...any) []T {
	if t.err != nil {
		return nil
	}
	rows, err := t.runner.QueryContext(t.ctx, query, args...)
	if err != nil {
		t.err = err
		return nil
	}
	found, err := scanAll(rows, fields)
	t.err = err
	return found
}

// LockClause ends a SELECT that locks its rows. A SQLite transaction has the only write
// lock already.
func (t *Tx) LockClause(clause string) string {
	if !t.postgres || t.readOnly {
		return ""
	}
	return " " + clause
}
