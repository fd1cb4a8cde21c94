// Package store keeps rolefob's state, with one set of queries for SQLite and
// PostgreSQL. It stores hashes and sealed values and cannot open them. Callers
// hand it the time.
//
// A method of Store that reads is one query, and so sees one moment. A method of Tx
// is part of the transaction that Write runs: it takes effect with all the rest, or
// not at all. Where callers may race, its comment says who wins.
package store

import (
	"context"
	"database/sql"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	_ "modernc.org/sqlite" // registers the driver
)

// timeout bounds each query, and each wait to write, so that a database which hangs
// becomes an error.
const timeout = 10 * time.Second

// sqliteConnections are four to read, and the writer's.
const sqliteConnections = 5

// The ways to open a SQLite file.
const (
	sqliteAlways = "_pragma=busy_timeout(5000)" +
		"&_pragma=temp_store(MEMORY)" // a container may have no temporary folder
	sqliteReadWrite = "_txlock=immediate" + // a transaction takes the write lock as it begins
		"&_pragma=journal_mode(WAL)" +
		"&_pragma=synchronous(FULL)" + // a commit is on the disk when it returns
		"&_pragma=foreign_keys(ON)" +
		"&_pragma=secure_delete(ON)" // what is deleted is overwritten
	sqliteReadOnly  = "mode=ro"
	sqliteQueryOnly = "mode=rw&_pragma=query_only(ON)"
)

// Store is an open database.
type Store struct {
	pool   *sql.DB
	reader runner
	// writer is for SQLite, and has one of the pool's connections.
	writer *sqliteWriter

	postgres    bool
	lastEventID atomic.Int64
	isOutdated  atomic.Bool
}

// IsPostgres reports whether a database setting names PostgreSQL.
func IsPostgres(database string) bool { return strings.Contains(database, "://") }

// Open opens a SQLite file or a postgres:// URL, and migrates it.
func Open(ctx context.Context, database string) (*Store, error) {
	s, err := connectForWriting(database)
	if err != nil {
		return nil, err
	}
	if err := s.migrate(ctx); err != nil {
		s.Close()
		return nil, fmt.Errorf("opening the database: %w", err)
	}
	return s, nil
}

// OpenReadOnly opens an existing database without changing it.
func OpenReadOnly(database string) (*Store, error) {
	if IsPostgres(database) {
		return connectPostgres(database, pgconn.ValidateConnectTargetSessionAttrsReadWrite)
	}
	if _, err := os.Stat(database); err != nil {
		return nil, err
	}

	// SQLite's read-only mode leaves side files behind if there were none, and its
	// ordinary mode folds in and removes those that there are.
	if _, err := os.Stat(database + "-wal"); err == nil {
		return connectSQLite(database, sqliteReadOnly)
	}
	return connectSQLite(database, sqliteQueryOnly)
}

// Close closes the database.
func (s *Store) Close() {
	if s.writer != nil {
		s.writer.close()
	}
	s.pool.Close()
}

func connectForWriting(database string) (*Store, error) {
	if IsPostgres(database) {
		return connectPostgres(database, pgconn.ValidateConnectTargetSessionAttrsReadWrite)
	}

	// A new file is for its owner alone. SQLite gives its side files the same permissions.
	f, err := os.OpenFile(database, os.O_CREATE|os.O_RDWR, 0o600)
	if err != nil {
		return nil, fmt.Errorf("opening the database: %w", err)
	}
	f.Close()
	return connectSQLite(database, sqliteReadWrite)
}

func connectSQLite(path, options string) (*Store, error) {
	file := url.URL{Path: filepath.ToSlash(path)}
	dsn := "file:" + file.EscapedPath() + "?" + sqliteAlways + "&" + options

	pool, err := sql.Open("sqlite", dsn)
	if err != nil {
		return nil, err
	}
	pool.SetMaxOpenConns(sqliteConnections)
	pool.SetMaxIdleConns(sqliteConnections)
	writer, err := newSQLiteWriter(context.Background(), pool)
	if err != nil {
		pool.Close()
		return nil, fmt.Errorf("opening the database: %w", err)
	}
	return &Store{pool: pool, reader: &prepared{prepare: pool.PrepareContext}, writer: writer}, nil
}
