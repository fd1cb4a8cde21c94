package store

import (
	"context"

	"github.com/rolefob/rolefob/internal/store/internal/engine"
)

// Tx is a transaction. Its methods keep the first error, skip the work after
// it, and leave Write to return it, so callers check once. After an error, every
// method that reports success reports false.
type Tx struct {
	store *Store
	sql   *engine.Tx
}

// Write runs fn in one transaction, and returns once that is durable. If fn or a
// statement fails, nothing is written. A caller who goes away does not interrupt it.
//
// fn must read through its Tx. The Store may not yet show the transactions just before it.
func (s *Store) Write(ctx context.Context, fn func(*Tx) error) error {
	return s.db.Write(ctx, func(tx *engine.Tx) error { return fn(&Tx{store: s, sql: tx}) })
}

// Read lets fn use those methods of Tx that only read. It is no transaction: it locks
// nothing, waits for no writer, and may see several moments.
func (s *Store) Read(ctx context.Context, fn func(*Tx) error) error {
	return s.db.Read(ctx, func(tx *engine.Tx) error { return fn(&Tx{store: s, sql: tx}) })
}

// A Lane lets only a few of one caller's queries and transactions at the database at a time.
type Lane = engine.Lane

// NewLane returns one that lets so many through at once.
func NewLane(width int) Lane { return engine.NewLane(width) }

// InLane returns a context whose use of a Store goes through the lane.
func InLane(ctx context.Context, lane Lane) context.Context { return engine.InLane(ctx, lane) }
