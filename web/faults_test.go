package web_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/keyfile"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/test/rig"
)

func TestExpiredRowsAreSwept(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	alice := r.SignIn("alice")
	alice.Credentials(api.Intent{Role: "staging/Deploy"})
	alice.Post("/favourites", url.Values{"add": {"dev/Hub"}})
	r.Issue(r.SignIn("hana"), "read-logs", "code")
	r.StartDevice("")
	r.Clock.Advance(5 * time.Minute)
	alice.StopAtRedirects().Get("/console?role=dev/Hub")
	events := r.Count("events")

	r.Server.Sweep(t.Context())
	rig.Equal(t, r.Count("logins"), 2)
	rig.Equal(t, r.Count("logins WHERE proof IS NOT NULL"), 0)
	rig.Equal(t, r.Count("hubs"), 1)
	rig.Equal(t, r.Count("intents"), 1)
	r.Clock.Advance(10 * time.Minute)
	r.Server.Sweep(t.Context())
	rig.Equal(t, r.Count("grants"), 1)
	rig.Equal(t, r.Count("grants WHERE session IS NOT NULL"), 0)
	r.Clock.Advance(200 * 24 * time.Hour)
	r.Server.Sweep(t.Context())
	for table, want := range map[string]int{"logins": 0, "hubs": 0, "spent": 0, "intents": 0, "authorizations": 0, "grants": 0, "marks": 1, "person_roles": 0, "events": events} {
		rig.Equal(t, fmt.Sprint(table, r.Count(table)), fmt.Sprint(table, want))
	}

	r.Config.Audit.Retention = 90 * 24 * time.Hour
	r.SignIn("noor")
	r.Server.Sweep(t.Context())
	rig.Equal(t, r.Count("events"), 1)
	rig.Equal(t, r.Count("event_terms WHERE term = '=alice'"), 0)
}

func TestRotatingTheKeySignsNobodyOut(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	before, original := r.SignIn("alice"), rig.ReadFile(t, r.Config.KeyFile)
	rig.Must(t, keyfile.Rotate(r.Config.KeyFile, keyfile.To(r.Config.KeyFile)))
	r.Restart()
	before.Credentials(rig.ReadOnly)
	after := r.SignIn("alice")

	rig.Must(t, keyfile.Rotate(r.Config.KeyFile, keyfile.To(r.Config.KeyFile)))
	r.Restart()
	rig.WantSignedOut(before)

	// A replica that has not been restarted yet takes the new key's cookies.
	rig.WriteFile(t, r.Config.KeyFile, original)
	r.Restart()
	after.Credentials(rig.ReadOnly)
}

func TestLargeBodiesGet413(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	b := r.SignIn("alice")
	b.PostXML(make([]byte, 200<<10)).Want(http.StatusRequestEntityTooLarge, "256 KiB")
	big := `{"reason":"` + strings.Repeat("x", 64<<10) + `"}`
	b.API("credentials", big).Problem(http.StatusRequestEntityTooLarge, problem.TooLarge)

	chunked := httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/api/v1/claims", strings.NewReader(big))
	chunked.ContentLength = -1
	w := httptest.NewRecorder()
	r.Server.Handler.ServeHTTP(w, chunked)
	rig.Equal(t, w.Code, http.StatusRequestEntityTooLarge)
}

func TestFailuresAreLimitedWithoutLockingOutTheOffice(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) { r.Config.Limits.SignInFailures, r.Config.Limits.ClaimFailures = 3, 3 })
	g, b := r.Issue(r.SignIn("hana"), "read-logs", "code"), r.Browser("")
	events := r.Count("events")
	rig.Equal(t, rig.Race(10, func(int) int { return b.PostXML([]byte("junk")).Status }), map[int]int{400: 3, 429: 7})
	rig.Equal(t, rig.Race(10, func(int) int { return b.API("claims", api.ClaimRequest{Token: "guess"}).Status }), map[int]int{410: 3, 429: 7})
	rig.Equal(t, r.Count("events"), events+6)
	rig.Equal(t, b.PostXML([]byte("junk")).Header.Get("Retry-After"), "200")
	r.SignIn("alice")
	b.API("claims", rig.ClaimOf(g)).Want(http.StatusOK)
}

func TestRatesPerPersonAndAddress(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) { r.Config.Limits.STSCalls, r.Config.Limits.DeviceCodes = 2, 2 })
	alice := r.SignIn("alice")
	rig.Equal(t, rig.Race(5, func(int) int { return alice.API("credentials", rig.ReadOnly).Status }), map[int]int{200: 2, 429: 3})
	rig.Equal(t, rig.Race(5, func(int) int { return alice.Post("/oauth/device", nil).Status }), map[int]int{200: 2, 429: 3})
	r.SignIn("alice").API("credentials", rig.ReadOnly).Problem(http.StatusTooManyRequests, problem.RateLimited)
	alice.Do(http.MethodDelete, "/api/v1/grants/x", "", "").Problem(http.StatusTooManyRequests, problem.RateLimited)
	alice.API("claims", rig.ClaimOf(r.Issue(r.SignIn("hana"), "read-logs", "sso"))).Problem(http.StatusTooManyRequests, problem.RateLimited)
	query, _ := rig.ToTerminal(alice, rig.AuthorizeURL(""))
	rig.Contains(t, query.Get("error_description"), "Too many")
	r.SignIn("audrey").Credentials(rig.ReadOnly)
	r.Clock.Advance(30 * time.Second)
	alice.Credentials(rig.ReadOnly)
}

func TestStrangersCannotGrowTheDatabaseWithoutBound(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.OnlySAML)
	stranger := r.Browser("").StopAtRedirects()
	stranger.Get("/console?role=x")
	rig.Equal(t, r.Count("intents"), 0)

	r.Fill(5000, "intents", "i, '', 9e18, x''")
	stranger.Get("/console?role=" + strings.Repeat("x", 600)).Want(http.StatusFound)
	stranger.Get("/console?role=" + strings.Repeat("x", 30<<10)).Want(http.StatusRequestEntityTooLarge)
	rig.Equal(t, r.Count("intents"), 5000)
	r.Browser("alice").Get("/console?role=dev/Hub").Want(http.StatusOK, "assumed-role/Hub")

	r.Fill(50_000, "authorizations", "i, i, '', '', '', '', '', '', 9e18, x'', NULL, ''")
	stranger.Post("/oauth/device", nil).Problem(http.StatusTooManyRequests, problem.RateLimited)

	r.Fill(20_000, "events (id, body)", "i, '{}'")
	r.Fill(20_000, "event_terms", "'anonymous', i")
	stranger.PostXML([]byte("junk"))
	r.Server.Sweep(t.Context())
	rig.Equal(t, r.Count("event_terms WHERE term = 'anonymous'"), 20_000)
	rig.Equal(t, r.Count("events WHERE id = 1"), 0)
}

func TestForwardedForCountsOnlyFromTrustedProxies(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	for trusted, want := range map[string]string{"10.0.0.0/8": "127.0.0.1", "127.0.0.1/32": "10.0.0.2", "127.0.0.0/8 10.0.0.0/8": "203.0.113.7"} {
		r.Config.TrustedProxies = nil
		for prefix := range strings.FieldsSeq(trusted) {
			r.Config.TrustedProxies = append(r.Config.TrustedProxies, netip.MustParsePrefix(prefix))
		}
		b := r.SignIn("alice")
		b.Header["X-Forwarded-For"] = []string{"198.51.100.1, 203.0.113.7:4711", "10.0.0.2"}
		rig.Equal(t, b.Events(b.Credentials(rig.ReadOnly).AccessKeyID)[0].Address, want)
	}
}

func TestMetrics(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	hana := r.SignIn("hana")
	r.Issue(hana, "read-logs", "code")
	r.FailSTS(403, "AccessDenied", "no")
	hana.API("credentials", api.Intent{Role: "prod/Support"})
	hana.Get("/metrics").Want(http.StatusNotFound)
	rig.Contains(t, r.Metrics(), `rolefob_sign_ins_total{outcome="ok",provider="corp"} 1`, `rolefob_grants_total{action="grant_issue",outcome="ok"} 1`,
		`rolefob_sts_errors_total{code="AccessDenied",operation="AssumeRoleWithSAML"} 1`, `rolefob_sts_duration_seconds_count{operation="AssumeRoleWithSAML"} 2`, `provider="corp"} 36`)
}
