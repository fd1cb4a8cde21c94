package store

import (
	"context"
	"errors"
	"fmt"
)

// Tx is a transaction. Its methods keep the first error, skip the work after
// it, and leave Write to return it, so callers check once. After an error, every
// method that reports success reports false.
type Tx struct {
	store *Store
	ctx   context.Context
	db    runner
	err   error
	// readOnly is set by Read.
	readOnly bool
}

// Write runs fn in one transaction, and returns once that is durable. If fn or a
// statement fails, nothing is written. A caller who goes away does not interrupt it.
//
// fn must read through its Tx. The Store may not yet show the transactions just before it.
func (s *Store) Write(ctx context.Context, fn func(*Tx) error) error {
	if s.IsOutdated() {
		return ErrOutdated
	}
	leave, err := enterLane(ctx)
	if err != nil {
		return fmt.Errorf("writing to the database: %w", err)
	}
	defer leave()

	tx := &Tx{store: s, ctx: context.WithoutCancel(ctx)}
	var refusal error
	work := func(db runner) (keep bool) {
		tx.db = db
		refusal = fn(tx)
		return tx.err == nil && refusal == nil
	}

	if s.postgres {
		var cancel context.CancelFunc
		tx.ctx, cancel = context.WithTimeout(tx.ctx, timeout)
		defer cancel()
		err = transactPostgres(tx.ctx, s.pool, work)
	} else {
		// No statement gets a deadline, since to interrupt one would undo its whole batch.
		err = s.writer.transact(work)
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

// exec runs a statement, and returns the number of rows changed.
func (t *Tx) exec(query string, args ...any) int64 {
	if t.err != nil {
		return 0
	}
	result, err := t.db.ExecContext(t.ctx, query, args...)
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

// queryRow scans one row into the fields, and reports whether there was one.
func (t *Tx) queryRow(fields []any, query string, args ...any) bool {
	if t.err != nil {
		return false
	}
	rows, err := t.db.QueryContext(t.ctx, query, args...)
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

// count runs a query for one number.
func (t *Tx) count(query string, args ...any) int {
	n := 0
	t.queryRow([]any{&n}, query, args...)
	return n
}

// rowsOf returns every row of a query. fields says where in a T each column goes.
func rowsOf[T any](t *Tx, fields func(*T) []any, query string, args ...any) []T {
	if t.err != nil {
		return nil
	}
	rows, err := t.db.QueryContext(t.ctx, query, args...)
	if err != nil {
		t.err = err
		return nil
	}
	found, err := scanAll(rows, fields)
	t.err = err
	return found
}

// lockClause ends a SELECT that locks its rows. A SQLite transaction has the only write
// lock already.
func (t *Tx) lockClause(clause string) string {
	if !t.store.postgres || t.readOnly {
		return ""
	}
	return " " + clause
}
