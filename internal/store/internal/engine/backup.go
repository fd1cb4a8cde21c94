package engine

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// Backup writes a consistent copy of a live SQLite database to a new file.
func (db *DB) Backup(ctx context.Context, dest string) error {
	if db.postgres {
		return errors.New("backup is for SQLite; back PostgreSQL up with pg_dump")
	}
	if _, err := os.Lstat(dest); err == nil {
		return fmt.Errorf("%s exists already; give a new file name", dest)
	}

	// The copy gets its name only once it is whole.
	f, err := os.CreateTemp(filepath.Dir(dest), ".rolefob-backup-*")
	if err != nil {
		return fmt.Errorf("cannot write in the folder %s: %w", filepath.Dir(dest), errors.Unwrap(err))
	}
	defer os.Remove(f.Name())
	defer f.Close()

	// VACUUM INTO counts as a write, although it only reads this database.
	if _, err := db.pool.ExecContext(ctx, `PRAGMA query_only = OFF; VACUUM INTO $1`, f.Name()); err != nil {
		return fmt.Errorf("copying the database: %w", err)
	}

	if err := f.Sync(); err != nil {
		return err
	}
	return os.Rename(f.Name(), dest)
}
