package check

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"runtime"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/keyfile"
	"github.com/rolefob/rolefob/internal/store"
	"github.com/rolefob/rolefob/internal/util/textfile"
)

// checkKeyFile returns the keys, as far as they could be read.
func (c *checker) checkKeyFile() keyfile.File {
	keys, err := keyfile.Read(c.KeyFile)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		c.checkCanBeMade("key_file", c.KeyFile)
	case err != nil:
		c.fail("key_file", "%v", err)
	case isOpenToOthers(c.KeyFile):
		c.warn("key_file", "others can read %s; run chmod 600 on it", c.KeyFile)
	}
	return keys
}

// isOpenToOthers reports whether a file's mode gives anything to users outside its
// owner and group. Windows has no such mode.
func isOpenToOthers(path string) bool {
	if runtime.GOOS == "windows" {
		return false
	}
	info, err := os.Stat(path)
	return err == nil && info.Mode().Perm()&0o007 != 0
}

// checkDatabaseURL warns of a PostgreSQL URL that exposes its password or its traffic.
func (c *checker) checkDatabaseURL() {
	if !store.IsPostgres(c.Database) {
		return
	}
	u, err := url.Parse(c.Database)
	if err != nil {
		return // checkDatabase reports it
	}

	if _, hasPassword := u.User.Password(); hasPassword {
		c.warn("database", "the URL holds a password; move it to PGPASSWORD or PGPASSFILE")
	}
	isRemote := u.Hostname() != "" && !api.IsLoopback(u.Hostname())
	if isRemote && cmp.Or(u.Query().Get("sslmode"), os.Getenv("PGSSLMODE")) != "verify-full" {
		c.warn("database", "the server's certificate is not verified; add sslmode=verify-full")
	}
}

// checkDatabase opens the database, and compares the keys with those of other replicas.
func (c *checker) checkDatabase(ctx context.Context, keys keyfile.File) {
	db, err := store.OpenReadOnly(c.Database)
	if errors.Is(err, fs.ErrNotExist) && !store.IsPostgres(c.Database) {
		c.checkCanBeMade("database", c.Database)
		return
	}
	if err != nil {
		c.fail("database", "%v", err)
		return
	}
	defer db.Close()

	pending, err := db.PendingMigrations(ctx)
	if err == nil {
		err = cmp.Or(db.CheckRights(ctx, pending > 0), c.checkSQLiteCanBeWritten())
	}
	if err != nil {
		c.fail("database", "%v", err)
		return
	}
	c.pass("database", "it opens; migrations to run at start: %d", pending)

	isUnreadVariable := textfile.IsVariable(c.KeyFile) && keys.ID == "" // which has been reported
	if db.IsNew(ctx) || isUnreadVariable {
		return
	}
	if err := keyfile.CheckAgreed(ctx, db, keys, c.KeyFile); err != nil {
		c.fail("key_file", "%v", err)
	}
}

// checkSQLiteCanBeWritten tries the folder too, where SQLite keeps its side files.
func (c *checker) checkSQLiteCanBeWritten() error {
	if store.IsPostgres(c.Database) {
		return nil
	}
	file, err := os.OpenFile(c.Database, os.O_RDWR, 0)
	if err == nil {
		defer file.Close()
		err = probeFolderOf(c.Database)
	}
	if err != nil {
		return fmt.Errorf("%w; let the server's user write to the database and its folder", err)
	}
	return nil
}

// probeFolderOf makes another file in the same folder, and removes it.
func probeFolderOf(path string) error {
	probe, err := os.CreateTemp(filepath.Dir(path), ".rolefob-check-*")
	if err != nil {
		return err
	}
	probe.Close()
	return os.Remove(probe.Name())
}

// checkCanBeMade reports on a file that does not exist yet.
func (c *checker) checkCanBeMade(key, path string) {
	if err := probeFolderOf(path); err != nil {
		c.fail(key, "%s cannot be made (%v); create its folder, and let the server's user write there",
			path, errors.Unwrap(err))
		return
	}
	c.pass(key, "%s will be made at first start", path)
}
