package access_test

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/test/rig"
)

// multiply adds copies of a table's one row, each with its own values in the unique columns.
func multiply(r *rig.Rig, table string, copies int, unique ...string) {
	r.Exec(fmt.Sprintf(`CREATE TABLE copies AS
		WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < %d)
		SELECT %s.* FROM %[2]s, n`, copies, table))
	for _, column := range unique {
		r.Exec(fmt.Sprintf(`UPDATE copies SET %s = %[1]s || rowid`, column))
	}
	r.Exec(`INSERT INTO ` + table + ` SELECT * FROM copies; DROP TABLE copies`)
}

func TestOnePersonsSessionsAreBounded(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	alice := r.SignIn("alice")
	alice.Credentials(rig.ReadOnly)
	multiply(r, "sessions", 19_998, "id")
	alice.Credentials(rig.ReadOnly)
	alice.API("credentials", rig.ReadOnly).Problem(http.StatusTooManyRequests, problem.RateLimited, "20000 sessions")
	r.SignIn("audrey").Credentials(rig.ReadOnly)

	made := r.Revoke(r.SignIn("sam"), ofAlice)
	rig.Equal(t, len(made.Sessions), 2000)
	rig.Equal(t, made.SessionsOmitted, 18_000)
}

func TestOneOperatorsGrantsAreBounded(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	hana := r.SignIn("hana")
	r.Issue(hana, "fix-staging", "code")
	multiply(r, "grants", 1998, "id", "link")
	r.Issue(hana, "fix-staging", "code")
	hana.API("grants", rig.GrantRequest("fix-staging", "code")).Problem(http.StatusTooManyRequests, problem.RateLimited, "2000 grants")
	r.Clock.Advance(24 * time.Hour)
	r.Issue(r.SignIn("hana"), "fix-staging", "code")
}

func TestOnePersonsLoginsAreBoundedAndTheOldestEndsFirst(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	oldest := r.SignIn("alice")
	multiply(r, "logins", 198, "id")
	r.Exec(`UPDATE logins SET created = created + 1 WHERE length(id) > (SELECT MIN(length(id)) FROM logins)`)
	r.Clock.Advance(time.Second)
	r.SignIn("alice")
	oldest.Get("/api/v1/me").Want(http.StatusOK)
	r.SignIn("alice")
	rig.WantSignedOut(oldest)
	rig.Equal(t, r.Count("logins"), 200)
}

func TestOnePersonsEndingsOfAllTheirAccessAreBounded(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	alice := r.SignIn("alice")
	window := rig.Window(alice, r.SignIn("hana"))
	r.Revoke(alice, ofKey(alice.Credentials(rig.ReadOnly)))
	multiply(r, "revocations", 399, "id")
	alice.API("revocations", ofAlice).Problem(http.StatusForbidden, problem.Forbidden, "400 revocations")
	alice.Delete("requests/"+window.ID).Problem(http.StatusForbidden, problem.Forbidden, "400 revocations")
	r.Revoke(r.SignIn("sam"), ofAlice)
}

func TestARevocationsNotesAreBounded(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	hana := r.SignIn("hana")
	for range 22 {
		claim(r, r.Issue(hana, "fix-staging", "code"))
	}
	made := r.Revoke(r.SignIn("sam"), api.RevocationRequest{Person: hana.Login})
	rig.Equal(t, len(made.Notes), 21)
	rig.Contains(t, made.Notes[20], "2 more notes")
}

func TestOnePersonsSignInsAreBounded(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	signIn := func(name string) int {
		return r.Browser("").StopAtRedirects().PostResponse(r.Response(name, "")).Status
	}
	for range 1000 {
		rig.Equal(t, signIn("noor"), http.StatusSeeOther)
	}
	rig.Equal(t, signIn("noor"), http.StatusTooManyRequests)
	rig.Equal(t, signIn("sam"), http.StatusSeeOther)
}
