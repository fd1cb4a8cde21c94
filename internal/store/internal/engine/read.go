package engine

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
)

// ErrNotFound means that no live row matched.
var ErrNotFound = errors.New("not found")

// QueryAll returns every row of a query. fields says where in a T each column goes.
func QueryAll[T any](ctx context.Context, db *DB, fields func(*T) []any, query string, args ...any) ([]T, error) {
	leave, err := enterLane(ctx)
	if err != nil {
		return nil, fmt.Errorf("reading the database: %w", err)
	}
	defer leave()

	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()

	rows, err := db.reader.QueryContext(ctx, query, args...)
	if err != nil {
		return nil, fmt.Errorf("reading the database: %w", err)
	}
	return scanAll(rows, fields)
}

// scanAll reads the rows, and closes them.
func scanAll[T any](rows *sql.Rows, fields func(*T) []any) ([]T, error) {
	defer rows.Close()

	var found []T
	for rows.Next() {
		var v T
		if err := rows.Scan(fields(&v)...); err != nil {
			return nil, fmt.Errorf("reading the database: %w", err)
		}
		found = append(found, v)
	}
	return found, rows.Err()
}

// QueryOne returns the first row of a query, or ErrNotFound.
func QueryOne[T any](ctx context.Context, db *DB, fields func(*T) []any, query string, args ...any) (T, error) {
	var none T
	found, err := QueryAll(ctx, db, fields, query, args...)
	if err != nil {
		return none, err
	}
	if len(found) == 0 {
		return none, ErrNotFound
	}
	return found[0], nil
}

// QueryValue is QueryOne for a query with one column.
func QueryValue[T any](ctx context.Context, db *DB, query string, args ...any) (T, error) {
	return QueryOne(ctx, db, Whole[T], query, args...)
}

// Whole is the fields of a row with one column.
func Whole[T any](v *T) []any { return []any{v} }

// Read lets fn use those methods of Tx that only read. It is no transaction: it locks
// nothing, waits for no writer, and may see several moments.
func (db *DB) Read(ctx context.Context, fn func(*Tx) error) error {
	leave, err := enterLane(ctx)
	if err != nil {
		return fmt.Errorf("reading the database: %w", err)
	}
	defer leave()

	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	tx := &Tx{postgres: db.postgres, ctx: ctx, runner: db.reader, readOnly: true}
	refusal := fn(tx)
	if tx.err != nil {
		return fmt.Errorf("reading the database: %w", tx.err)
	}
	return refusal
}
