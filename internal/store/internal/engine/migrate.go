package engine

import (
	"context"
	"database/sql"
	"fmt"
	"time"

	"github.com/pressly/goose/v3"

	"github.com/rolefob/rolefob/internal/store/migrations"
)

// migrationLock is an arbitrary number that names our advisory lock.
const migrationLock = 0x726f6c65666f62

// migrationLockPause is the time between tries at the lock.
const migrationLockPause = 50 * time.Millisecond

// migrate brings the schema up to date. Each migration is a transaction of its own.
func (db *DB) migrate(ctx context.Context) error {
	dialect := goose.DialectSQLite3
	if db.postgres {
		dialect = goose.DialectPostgres
		// Replicas that start together take turns. The lock covers the version
		// check, which goose's own does not.
		lock, err := db.awaitMigrationLock(ctx)
		if err != nil {
			return err
		}
		defer lock.Rollback() //nolint:errcheck // it holds only the lock
	}

	// A database from a newer release is refused here.
	pending, err := db.PendingMigrations(ctx)
	if err != nil {
		return err
	}
	if err := db.CheckRights(ctx, pending > 0); err != nil {
		return err
	}

	provider, err := goose.NewProvider(dialect, db.pool, migrations.Files, goose.WithDisableGlobalRegistry(true))
	if err != nil {
		return err
	}
	_, err = provider.Up(ctx)
	return err
}

// awaitMigrationLock returns a transaction that holds the lock until it ends. It is in
// no transaction while it waits, or those who wait could take all of a pooler's
// connections, and leave none for the replica that migrates.
func (db *DB) awaitMigrationLock(ctx context.Context) (*sql.Tx, error) {
	for {
		tx, err := db.pool.BeginTx(ctx, nil)
		if err != nil {
			return nil, err
		}
		var locked bool
		err = tx.QueryRowContext(ctx, `SELECT pg_try_advisory_xact_lock($1)`, migrationLock).Scan(&locked)
		if locked {
			return tx, nil
		}
		_ = tx.Rollback() // it holds nothing
		if err != nil {
			return nil, err
		}
		time.Sleep(migrationLockPause) // BeginTx notices if ctx has ended
	}
}

// PendingMigrations counts the migrations that Open would run. It refuses a
// database that a newer release has migrated.
func (db *DB) PendingMigrations(ctx context.Context) (int, error) {
	latest := migrations.Latest()
	version, err := db.SchemaVersion(ctx)
	if err != nil {
		return 0, err
	}
	if version > latest {
		return 0, fmt.Errorf("the database has schema version %d, newer than this program's %d; "+
			"run a newer rolefobd, or restore a backup from before the upgrade", version, latest)
	}
	return latest - version, nil
}

// SchemaVersion is the number of the last migration that ran, or 0 in a new database.
func (db *DB) SchemaVersion(ctx context.Context) (int, error) {
	countTables := `SELECT COUNT(*) FROM sqlite_master WHERE name = 'goose_db_version'`
	if db.postgres {
		countTables = `SELECT COUNT(to_regclass('goose_db_version'))`
	}
	tables, err := QueryValue[int](ctx, db, countTables)
	if err != nil {
		return 0, err
	}
	if tables == 0 {
		return 0, nil
	}
	return QueryValue[int](ctx, db, `SELECT COALESCE(MAX(version_id), 0) FROM goose_db_version`)
}
