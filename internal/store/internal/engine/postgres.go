package engine

import (
	"context"
	"database/sql"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"
)

const postgresConnections = 10

// readOnlyTransaction is the SQLSTATE of a write to a server that takes none.
const readOnlyTransaction = "25006"

// connectPostgres opens a pool. accept, if set, judges each new connection, unless the
// URL's target_session_attrs asks for a kind of server.
func connectPostgres(databaseURL string, accept pgconn.ValidateConnectFunc) (*DB, error) {
	first, err := postgresSettings(databaseURL, accept)
	if err != nil {
		return nil, err
	}
	// Each new connection reads the password and the certificates again, so they can be rotated.
	reread := stdlib.OptionBeforeConnect(func(_ context.Context, cfg *pgx.ConnConfig) error {
		if latest, err := postgresSettings(databaseURL, accept); err == nil {
			*cfg = *latest
		}
		return nil
	})
	pool := stdlib.OpenDB(*first, reread)
	pool.SetMaxOpenConns(postgresConnections)
	pool.SetMaxIdleConns(postgresConnections)
	return &DB{pool: pool, reader: pool, postgres: true}, nil
}

func postgresSettings(databaseURL string, accept pgconn.ValidateConnectFunc) (*pgx.ConnConfig, error) {
	cfg, err := parsePostgres(databaseURL)
	if err != nil {
		return nil, SettingsError{err}
	}
	if cfg.ConnectTimeout == 0 {
		cfg.ConnectTimeout = 5 * time.Second
	}
	if cfg.ValidateConnect == nil {
		cfg.ValidateConnect = accept
	}

	// A connection that has turned read-only is closed, so that the next one looks
	// for the primary.
	survives := cfg.OnPgError
	cfg.OnPgError = func(conn *pgconn.PgConn, failure *pgconn.PgError) bool {
		return failure.Code != readOnlyTransaction && survives(conn, failure)
	}

	// This mode names no statement, so it works through a pooler.
	cfg.DefaultQueryExecMode = pgx.QueryExecModeCacheDescribe
	return cfg, nil
}

// transactPostgres runs work, and undoes it unless it reports true.
func transactPostgres(ctx context.Context, pool *sql.DB, work func(runner) (keep bool)) error {
	tx, err := pool.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer tx.Rollback() //nolint:errcheck // it fails after Commit, and has nothing to add before
	if !work(tx) {
		return nil
	}
	return tx.Commit()
}
