package check

import (
	"context"
	"errors"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"runtime"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/keyfile"
	"github.com/rolefob/rolefob/internal/store"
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
	if isRemote && u.Query().Get("sslmode") != "verify-full" {
		c.warn("database", "the server's certificate is not verified; add sslmode=verify-full")
	}
}

// checkDatabase opens the database, and compares the keys with those of other replicas.
func (c *checker) checkDatabase(ctx context.Context, keys keyfile.File) {
	db, err := store.OpenReadOnly(c.Database)
	if errors.Is(err, fs.ErrNotExist) {
		c.checkCanBeMade("database", c.Database)
		return
	}
	if err != nil {
		c.fail("database", "%v", err)
		return
	}
	defer db.Close()

	pending, err := db.PendingMigrations(ctx)
	if err != nil {
		c.fail("database", "%v", err)
		return
	}
	c.pass("database", "it opens; migrations to run at start: %d", pending)

	if db.IsNew(ctx) {
		return
	}
	if err := keyfile.CheckAgreed(ctx, db, keys, c.KeyFile); err != nil {
		c.fail("key_file", "%v", err)
	}
}

// checkCanBeMade reports on a file that does not exist yet. It makes another in the
// same folder, and removes it.
func (c *checker) checkCanBeMade(key, path string) {
	probe, err := os.CreateTemp(filepath.Dir(path), ".rolefob-check-*")
	if err != nil {
		c.fail(key, "%s cannot be made (%v); create its folder, and let the server's user write there",
			path, errors.Unwrap(err))
		return
	}
	probe.Close()
	os.Remove(probe.Name())
	c.pass(key, "%s will be made at first start", path)
}
