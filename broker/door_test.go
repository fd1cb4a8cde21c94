package broker_test

import (
	"net/http"
	"net/url"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/test/rig"
)

func TestNoCredentialLeavesWithoutItsAuditRecord(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	alice, hana := r.SignIn("alice"), r.SignIn("hana")
	g := r.Issue(hana, "read-logs", "code")
	for _, table := range []string{"events", "settings"} {
		r.Exec("CREATE TRIGGER full_" + table + " BEFORE INSERT ON " + table + " BEGIN SELECT RAISE(FAIL, 'disk full'); END")
	}
	for _, page := range []*rig.Page{
		alice.API("credentials", rig.ReadOnly), alice.API("console", rig.ReadOnly), alice.API("credentials", api.Intent{Role: "staging/Deploy"}),
		alice.Post("/credentials", url.Values{"role": {rig.ReadOnly.Role}}), hana.API("grants", rig.GrantRequest("read-logs", "code")),
		r.Browser("").API("claims", rig.ClaimOf(g)), r.Browser("").PostResponse(r.Response("alice", "")), alice.Get("/readyz"),
	} {
		rig.Lacks(t, page.Want(http.StatusServiceUnavailable).Body, append(r.Secrets(), "disk full")...)
	}
	rig.Contains(t, r.Log.String(), `"action":"sign_in","outcome":"failed"`)
	r.Exec("DROP TRIGGER full_events")
	r.Browser("").API("claims", rig.ClaimOf(g)).Want(http.StatusOK)
}

func TestSTSThatHangsOrIsDownCostsABoundedWaitAndKeepsTheLogin(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) { r.Options.STSTimeout = 100 * time.Millisecond })
	b, release := r.SignIn("alice"), make(chan struct{})
	r.Hook("sts", func(http.ResponseWriter, rig.Call) bool { <-release; return true })
	page := b.API("credentials", rig.ReadOnly)
	close(release)
	page.Problem(http.StatusBadGateway, problem.AWSUnavailable, "too slow")

	r.Options.STSTimeout = 0 // a busy machine needs the usual time to answer
	r.Restart()
	r.Hook("sts", func(http.ResponseWriter, rig.Call) bool { panic(http.ErrAbortHandler) })
	b.API("credentials", rig.ReadOnly).Problem(http.StatusBadGateway, problem.AWSUnavailable, "still signed in")
	r.Hook("sts", nil)
	b.Credentials(rig.ReadOnly)
}
