// Package store keeps rolefob's state, with one set of queries for SQLite and
// PostgreSQL. It stores hashes and sealed values and cannot open them. Callers
// hand it the time.
//
// A method of Store that reads is one query, and so sees one moment. A method of Tx
// is part of the transaction that Write runs: it takes effect with all the rest, or
// not at all. Where callers may race, its comment says who wins.
//
// This package has the tables. internal/engine runs their statements, and
// internal/eventindex searches the audit trail.
package store

import (
	"context"
	"fmt"
	"sync/atomic"

	"github.com/rolefob/rolefob/internal/store/internal/engine"
)

// ErrNotFound means that no live row matched.
var ErrNotFound = engine.ErrNotFound

// SettingsError is a mistake in a PostgreSQL URL, or in a file that it names.
type SettingsError = engine.SettingsError

// Store is an open database.
type Store struct {
	db          *engine.DB
	lastEventID atomic.Int64
}

// IsPostgres reports whether a database setting names PostgreSQL.
func IsPostgres(database string) bool { return engine.IsPostgres(database) }

// Open opens a SQLite file or a postgres:// URL, and migrates it.
func Open(ctx context.Context, database string) (*Store, error) {
	db, err := engine.Open(ctx, database)
	if err != nil {
		return nil, err
	}
	s := &Store{db: db}
	if err := s.loadLastEventID(ctx); err != nil {
		s.Close()
		return nil, fmt.Errorf("opening the database: %w", err)
	}
	return s, nil
}

// OpenReadOnly opens an existing database without changing it.
func OpenReadOnly(database string) (*Store, error) {
	db, err := engine.OpenReadOnly(database)
	if err != nil {
		return nil, err
	}
	return &Store{db: db}, nil
}

// Close closes the database.
func (s *Store) Close() { s.db.Close() }

// IsNew reports whether no migration has run, so that there is nothing to read.
func (s *Store) IsNew(ctx context.Context) bool {
	version, err := s.db.SchemaVersion(ctx)
	return err == nil && version == 0
}

// PendingMigrations counts the migrations that Open would run. It refuses a
// database that a newer release has migrated.
func (s *Store) PendingMigrations(ctx context.Context) (int, error) {
	return s.db.PendingMigrations(ctx)
}

// CheckRights fails if a server could not write to a PostgreSQL database, or run its migrations.
// It changes nothing.
func (s *Store) CheckRights(ctx context.Context, mustMigrate bool) error {
	return s.db.CheckRights(ctx, mustMigrate)
}

// Backup writes a consistent copy of a live SQLite database to a new file.
func (s *Store) Backup(ctx context.Context, dest string) error { return s.db.Backup(ctx, dest) }
