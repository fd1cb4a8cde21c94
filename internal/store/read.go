package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
)

// ErrNotFound means that no live row matched.
var ErrNotFound = errors.New("not found")

// queryAll returns every row of a query. fields says where in a T each column goes.
func queryAll[T any](ctx context.Context, s *Store, fields func(*T) []any, query string, args ...any) ([]T, error) {
	leave, err := enterLane(ctx)
	if err != nil {
		return nil, fmt.Errorf("reading the database: %w", err)
	}
	defer leave()

	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()

	rows, err := s.reader.QueryContext(ctx, query, args...)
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

// queryOne returns the first row of a query, or ErrNotFound.
func queryOne[T any](ctx context.Context, s *Store, fields func(*T) []any, query string, args ...any) (T, error) {
	var none T
	found, err := queryAll(ctx, s, fields, query, args...)
	if err != nil {
		return none, err
	}
	if len(found) == 0 {
		return none, ErrNotFound
	}
	return found[0], nil
}

// queryValue is queryOne for a query with one column.
func queryValue[T any](ctx context.Context, s *Store, query string, args ...any) (T, error) {
	return queryOne(ctx, s, whole[T], query, args...)
}

// whole is the fields of a row with one column.
func whole[T any](v *T) []any { return []any{v} }

// Read lets fn use those methods of Tx that only read. It is no transaction: it locks
// nothing, waits for no writer, and may see several moments.
func (s *Store) Read(ctx context.Context, fn func(*Tx) error) error {
	leave, err := enterLane(ctx)
	if err != nil {
		return fmt.Errorf("reading the database: %w", err)
	}
	defer leave()

	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	tx := &Tx{store: s, ctx: ctx, db: s.reader, readOnly: true}
	refusal := fn(tx)
	if tx.err != nil {
		return fmt.Errorf("reading the database: %w", tx.err)
	}
	return refusal
}
