package rig

import (
	"database/sql"
	"fmt"
	"os/exec"
	"sync"
	"testing"
)

// sharedPostgres is started once, since that takes longer than most tests.
var sharedPostgres struct {
	sync.Mutex
	address   string
	databases int
}

// NewDatabase returns the URL of an empty PostgreSQL database, on a server that the package's tests
// share. A test that stops or changes the server, or adds users, wants NewPostgres.
func NewDatabase(t testing.TB) string {
	t.Helper()
	if _, isBenchmark := t.(*testing.B); isBenchmark { // the shared server does not wait for the disk
		return NewPostgres(t).URL
	}
	sharedPostgres.Lock()
	defer sharedPostgres.Unlock()
	if sharedPostgres.address == "" {
		sharedPostgres.address = startSharedPostgres(t)
	}
	sharedPostgres.databases++
	name := fmt.Sprint("test", sharedPostgres.databases)

	db, err := sql.Open("pgx", PostgresURL(sharedPostgres.address))
	Must(t, err)
	defer db.Close()
	_, err = db.ExecContext(t.Context(), "CREATE DATABASE "+name)
	Must(t, err)
	return databaseURL(sharedPostgres.address, name)
}

func startSharedPostgres(t testing.TB) (address string) {
	t.Helper()
	p := placePostgres(t)
	p.removeAfterAllTests()
	p.create()
	p.settings = " -c max_connections=500 -c fsync=off"
	p.Start()
	return p.Address
}

// removeAfterAllTests leaves a shell to stop the server and remove its folder, however the tests end.
func (p *Postgres) removeAfterAllTests() {
	const script = `trap '' HUP INT TERM; read -r _; "$@"; rm -rf "$0"`
	args := append([]string{"-c", script, p.dir}, p.command("pg_ctl", "stop", "--mode", "immediate")...)
	cmd := exec.Command("sh", args...) //nolint:noctx // it outlives the test
	cmd.Dir = p.dir
	input, err := cmd.StdinPipe()
	Must(p.t, err)
	Must(p.t, cmd.Start())
	AfterAllTests(func() {
		input.Close()
		_ = cmd.Wait() // no test is left to fail
	})
}
