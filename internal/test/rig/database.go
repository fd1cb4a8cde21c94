package rig

import (
	"context"
	"database/sql"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"github.com/rolefob/rolefob/internal/store"
)

// migrated is an empty SQLite database, made once, since migrating is much of a short test.
var migrated = sync.OnceValues(func() ([]byte, error) {
	dir, err := os.MkdirTemp("", "rolefob-migrated-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)

	file := filepath.Join(dir, "rolefob.db")
	db, err := store.Open(context.Background(), file)
	if err != nil {
		return nil, err
	}
	db.Close()
	return os.ReadFile(file)
})

// placeDatabase gives the server a migrated SQLite file, unless it has a database.
func (r *Rig) placeDatabase() {
	if _, err := os.Stat(r.Config.Database); err == nil || store.IsPostgres(r.Config.Database) {
		return
	}
	EmptySQLite(r.T, r.Config.Database)
}

// EmptySQLite writes a migrated database, and returns its path.
func EmptySQLite(t testing.TB, path string) string {
	empty, err := migrated()
	Must(t, err)
	return WriteFile(t, path, string(empty))
}

// database opens the server's database from outside.
func (r *Rig) database() *sql.DB {
	driver, source := "sqlite", r.Config.Database+"?_pragma=busy_timeout(5000)"
	if store.IsPostgres(r.Config.Database) {
		driver, source = "pgx", r.Config.Database
	}
	db, err := sql.Open(driver, source)
	Must(r.T, err)
	r.T.Cleanup(func() { db.Close() })
	return db
}

// Exec runs a statement on the server's database.
func (r *Rig) Exec(statement string) {
	_, err := r.database().ExecContext(r.T.Context(), statement)
	Must(r.T, err)
}

// Count counts rows. from is a table, and may go on with a WHERE.
func (r *Rig) Count(from string) int {
	var n int
	Must(r.T, r.database().QueryRowContext(r.T.Context(), "SELECT COUNT(*) FROM "+from).Scan(&n))
	return n
}

// Fill adds n rows to a table. In values, i counts them.
func (r *Rig) Fill(n int, table, values string) {
	const statement = `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < %d)
		INSERT INTO %s SELECT %s FROM n`
	r.Exec(fmt.Sprintf(statement, n, table, values))
}
