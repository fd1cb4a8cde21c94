package server_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/test/rig"
)

func TestAReplicaThatALaterReleaseHasOutdatedGivesNoAccess(t *testing.T) {
	rig.OnBothDatabases(t, func(t *testing.T, r *rig.Rig) {
		alice := r.SignIn("alice")
		statusAfter := func(statement string) int {
			r.Exec(statement)
			r.Server.NoticeMigrations(t.Context())
			status := alice.API("credentials", rig.ReadOnly).Status
			rig.Equal(t, alice.Get("/readyz").Status, status)
			return status
		}
		const migrate = `INSERT INTO goose_db_version (version_id, is_applied) VALUES (%d, true)`
		rig.Equal(t, statusAfter(fmt.Sprintf(migrate, 900)), http.StatusServiceUnavailable)
		alice.Get("/readyz").Want(http.StatusServiceUnavailable, "A later release")
		rig.Contains(t, r.Log.String(), "replace this replica")

		rig.Equal(t, statusAfter(`INSERT INTO settings VALUES ('schema 900 is served since', '899')`), http.StatusServiceUnavailable)
		rig.Equal(t, statusAfter(`UPDATE settings SET value = '10' WHERE value = '899'`), http.StatusOK)
		rig.Equal(t, statusAfter(fmt.Sprintf(migrate, 901)), http.StatusServiceUnavailable)
	})
}

func TestRotatedSecretsAreUsedAndSpoiltOnesAreNot(t *testing.T) {
	t.Parallel()
	var posted rig.Buffer
	hook := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, req *http.Request) { fmt.Fprint(&posted, req.URL) }))
	defer hook.Close()
	r := rig.NewWorld(t)
	put := func(name, text string) { rig.WriteFile(t, filepath.Join(filepath.Dir(r.ConfigFile), name), text) }
	put("hook.url", hook.URL+"/first")
	put(filepath.Base(r.ConfigFile), rig.ReadFile(t, r.ConfigFile)+"notify: [{format: slack, url_file: hook.url}]")
	var err error
	r.Config, err = config.Load(r.ConfigFile)
	rig.Must(t, err)
	r.Restart()

	r.OIDC.ClientSecret = "rotated-client-secret"
	r.Secret(r.OIDC.ClientSecret)
	put("oidc.secret", r.OIDC.ClientSecret)
	put("hook.url", hook.URL+"/second")
	r.Server.RereadSecrets(t.Context())
	put("oidc.secret", "")
	put("hook.url", "no URL")
	r.Server.RereadSecrets(t.Context())
	r.Server.RereadSecrets(t.Context())
	rig.Equal(t, strings.Count(r.Log.String(), "keeping the secrets"), 1)

	r.Revoke(r.SignIn("sam"), api.RevocationRequest{Person: r.SignIn("carlos").Login})
	r.Server.Notify(t.Context())
	rig.Equal(t, posted.String(), "/second")
}
