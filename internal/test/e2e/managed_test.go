package e2e

import (
	"net"
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rolefob/rolefob/internal/test/rig"
)

func TestCheckFailsWhereAManagedDatabaseWouldStopTheServer(t *testing.T) {
	t.Parallel()
	r, postgres, rolefobd := world(t), rig.NewPostgres(t), program(t, "rolefobd")
	r.Config.Database = postgres.URL
	r.Exec(`CREATE USER app`)
	env := keysEnv(t, r.ServerKeys.AccessKeyID, r.ServerKeys.SecretAccessKey)
	asApp := newReplica(r, "database: "+strings.Replace(postgres.URL, "rolefob@", "app@", 1), "shutdown_delay: 0s")
	wantBothRefuse := func(s replica, cause string) {
		t.Helper()
		for _, command := range []string{"check", "serve"} {
			rig.Contains(t, exits(t, 1, env, rolefobd, command, "--config", s.config), cause)
		}
	}

	wantBothRefuse(newReplica(r, "database: "+postgres.URL+"&search_path=absent"), "no schema in the search_path")
	taken := newReplica(r)
	_, port, _ := net.SplitHostPort(hostOf(taken))
	rig.WriteFile(t, taken.config, rig.ReadFile(t, taken.config)+"\nmetrics_listen: 127.0.0.1:"+port)
	wantBothRefuse(taken, "metrics_listen")
	wantBothRefuse(asApp, "CREATE SCHEMA app AUTHORIZATION app")
	r.Exec(`CREATE SCHEMA app AUTHORIZATION app`)
	exits(t, 0, env, rolefobd, "check", "--config", asApp.config)
	terminate(t, asApp.start())

	r.Exec(`ALTER TABLE app.events OWNER TO rolefob; GRANT SELECT ON app.events TO app`)
	wantBothRefuse(asApp, "may not write")
	r.Exec(`DELETE FROM app.goose_db_version WHERE version_id = (SELECT MAX(version_id) FROM app.goose_db_version)`)
	wantBothRefuse(asApp, "does not own")
	r.Exec(`ALTER USER app SET default_transaction_read_only = on`)
	wantBothRefuse(asApp, "read only")
}

func TestTheDatabasesCAIsBesideTheConfigAndItsPasswordCanBeRotated(t *testing.T) {
	t.Parallel()
	r, postgres, rolefobd := world(t), rig.NewPostgres(t), program(t, "rolefobd")
	dir, issued := filepath.Dir(r.ConfigFile), newCertificate(t)
	r.Config.Database = postgres.URL
	r.Exec(`CREATE USER app PASSWORD 'first'; CREATE SCHEMA app AUTHORIZATION app`)
	postgres.RequireTLS(issued.file)
	s := newReplica(r, "database: postgres://app@"+postgres.Address+"/postgres?sslmode=verify-full&sslrootcert=ca.pem&passfile=pgpass")
	rig.Contains(t, exits(t, 1, rig.ScratchEnv(t), rolefobd, "serve", "--config", s.config), dir+"/ca.pem")
	rig.WriteFile(t, dir+"/ca.pem", issued.text)
	rig.Contains(t, exits(t, 1, rig.ScratchEnv(t), rolefobd, "serve", "--config", s.config), "password authentication failed")

	echoed := append(keysEnv(t, r.ServerKeys.AccessKeyID, r.ServerKeys.SecretAccessKey), "PGPASSWORD=first\n")
	exits(t, 0, echoed, rolefobd, "check", "--config", s.config)

	rig.WriteFile(t, dir+"/pgpass", "*:*:*:app:first\n")
	s.start()
	balance(r, s)
	alice := r.SignIn("alice")
	rig.WriteFile(t, dir+"/pgpass", "*:*:*:app:second\n")
	r.Exec(`ALTER USER app PASSWORD 'second'`)
	r.Exec(`SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE usename = 'app'`)
	rig.Await(t, "a new connection", func() bool { return alice.API("credentials", readOnly).Status == http.StatusOK })
}
