package rig

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// Postgres is a PostgreSQL server of one test's own.
type Postgres struct {
	URL, Address string

	t              testing.TB
	bin, dir, port string
	// settings are further options for the server.
	settings string
}

// NewPostgres starts one, on loopback.
func NewPostgres(t testing.TB) *Postgres {
	t.Helper()
	p := placePostgres(t)
	t.Cleanup(p.remove)
	p.create()
	p.Start()
	return p
}

func (p *Postgres) create() {
	p.run("initdb", "--auth=trust", "--username=rolefob", "--encoding=UTF8", "--no-locale", "--no-sync")
}

func (p *Postgres) remove() {
	defer os.RemoveAll(p.dir)
	p.Stop()
}

// PostgresURL is the URL of a test's database, reached at an address.
func PostgresURL(address string) string { return databaseURL(address, "postgres") }

func databaseURL(address, name string) string {
	return "postgres://rolefob@" + address + "/" + name + "?sslmode=disable"
}

// placePostgres finds a server its folder and port.
func placePostgres(t testing.TB) *Postgres {
	t.Helper()
	debian, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb")
	initdb := Program(t, append(debian, "initdb")...)
	address := FreeAddress(t)
	// Not t.TempDir: the server refuses to be root, and must reach its folder.
	dir, err := os.MkdirTemp("", "rolefob-postgres-") //nolint:usetesting // see above
	Must(t, err)
	_, port, _ := net.SplitHostPort(address)
	p := &Postgres{URL: PostgresURL(address), Address: address, t: t, bin: filepath.Dir(initdb), dir: dir, port: port}
	if os.Geteuid() == 0 {
		Output(t, nil, "chown", "nobody", dir)
	}
	return p
}

// NewStandby starts a copy of the server that follows it.
func (p *Postgres) NewStandby() *Postgres {
	standby := placePostgres(p.t)
	p.t.Cleanup(standby.remove)
	standby.run("pg_basebackup", "--dbname", p.URL, "--write-recovery-conf", "--checkpoint=fast", "--no-sync")
	standby.Start()
	return standby
}

// RequireTLS restarts the server with a certificate and its key, and asks every user but the first
// for a password.
func (p *Postgres) RequireTLS(pemFile string) {
	p.Stop()
	data := filepath.Join(p.dir, "data")
	WriteFile(p.t, data+"/server.pem", ReadFile(p.t, pemFile))
	WriteFile(p.t, data+"/postgresql.auto.conf", "ssl = on\nssl_cert_file = 'server.pem'\nssl_key_file = 'server.pem'\n")
	WriteFile(p.t, data+"/pg_hba.conf", "host all rolefob all trust\nhostssl all all all scram-sha-256\n")
	if os.Geteuid() == 0 {
		Output(p.t, nil, "chown", "nobody", data+"/server.pem")
	}
	p.Start()
}

// Promote makes a standby a primary.
func (p *Postgres) Promote() { p.run("pg_ctl", "promote") }

// StartAsStandby starts a former primary, after Stop, so that it only answers reads.
func (p *Postgres) StartAsStandby() {
	WriteFile(p.t, filepath.Join(p.dir, "data", "standby.signal"), "")
	Must(p.t, os.Chmod(filepath.Join(p.dir, "data", "standby.signal"), 0o666)) //nolint:gosec // for its user
	p.Start()
}

// NewPgBouncer starts a pooler in transaction mode that shares two connections to
// the server, and returns its URL.
func (p *Postgres) NewPgBouncer() string {
	program := Program(p.t, "pgbouncer", "/usr/sbin/pgbouncer")
	address := FreeAddress(p.t)
	_, port, _ := net.SplitHostPort(address)
	args := []string{WriteFile(p.t, filepath.Join(p.dir, "pgbouncer.ini"), `[databases]
postgres = host=127.0.0.1 port=`+p.port+` user=rolefob
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = `+port+`
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = 2
`)}
	if os.Geteuid() == 0 {
		Output(p.t, nil, "chown", "nobody", args[0])
		args = append(args, "--user=nobody")
	}
	process := Start(p.t, "", nil, program, args...)
	Await(p.t, "PgBouncer", func() bool { return strings.Contains(process.Output.String(), "process up") })
	return PostgresURL(address)
}

func (p *Postgres) command(program string, args ...string) []string {
	words := append([]string{filepath.Join(p.bin, program), "-D", filepath.Join(p.dir, "data")}, args...)
	if os.Geteuid() == 0 {
		words = append([]string{"setpriv", "--reuid=nobody", "--regid=nogroup", "--clear-groups"}, words...)
	}
	return words
}

func (p *Postgres) run(program string, args ...string) {
	p.t.Helper()
	words := p.command(program, args...)
	cmd := exec.Command(words[0], words[1:]...) //nolint:noctx // clean-up runs after the test's context ends
	cmd.Dir = p.dir
	if out, err := cmd.CombinedOutput(); err != nil {
		p.t.Fatalf("%s: %v\n%s", program, err, out)
	}
}

// Start starts the server after Stop.
func (p *Postgres) Start() {
	options := "-h 127.0.0.1 -p " + p.port + " -k " + p.dir + p.settings
	p.run("pg_ctl", "start", "--log", filepath.Join(p.dir, "log"), "-o", options)
}

// Stop ends the server abruptly, if it is running.
func (p *Postgres) Stop() {
	if _, err := os.Stat(filepath.Join(p.dir, "data", "postmaster.pid")); err == nil {
		p.run("pg_ctl", "stop", "--mode", "immediate")
	}
}

// OnBothDatabases runs a test with a server on SQLite, and with one on PostgreSQL.
func OnBothDatabases(t *testing.T, test func(*testing.T, *Rig)) {
	t.Parallel()
	t.Run("SQLite", func(t *testing.T) { test(t, New(t)) })
	t.Run("PostgreSQL", func(t *testing.T) {
		database := NewDatabase(t)
		test(t, New(t, func(r *Rig) { r.Config.Database = database }))
	})
}
