// Package engine runs statements on SQLite or PostgreSQL. It has the connections, transactions,
// lanes and migrations. Only the packages under internal/store can import it, so only they can run SQL.
package engine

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

// DB is an open database.
type DB struct {
	pool   *sql.DB
	reader runner
	// writer is for SQLite, and has one of the pool's connections.
	writer *sqliteWriter

	postgres   bool
	isOutdated atomic.Bool
}

// IsPostgres reports whether a database setting names PostgreSQL.
func IsPostgres(database string) bool { return strings.Contains(database, "://") }

// Open opens a SQLite file or a postgres:// URL, and migrates it.
func Open(ctx context.Context, database string) (*DB, error) {
	db, err := connectForWriting(database)
	if err != nil {
		return nil, err
	}
	if err := db.migrate(ctx); err != nil {
		db.Close()
		return nil, fmt.Errorf("opening the database: %w", err)
	}
	return db, nil
}

// OpenReadOnly opens an existing database without changing it.
func OpenReadOnly(database string) (*DB, error) {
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

// IsPostgres tells the two databases apart, for SQL that must differ.
func (db *DB) IsPostgres() bool { return db.postgres }

// Close closes the database.
func (db *DB) Close() {
	if db.writer != nil {
		db.writer.close()
	}
	db.pool.Close()
}

func connectForWriting(database string) (*DB, error) {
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

func connectSQLite(path, options string) (*DB, error) {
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
	return &DB{pool: pool, reader: &prepared{prepare: pool.PrepareContext}, writer: writer}, nil
}
