package helpdesk_test

import (
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"path"
	"strings"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/demo"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/sandbox"
	"github.com/rolefob/rolefob/internal/test/rig"
)

func current(operator *rig.Browser, g api.Grant) api.Grant {
	return rig.JSON[api.Grant](operator.Get("/api/v1/grants/" + g.ID))
}

func TestEachMethodIssuesAndItsDenyPolicyStopsJustThat(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	for offer, want := range map[string]struct{ arn, command string }{
		"read-logs":    {"assumed-role/Support/hana@example.com", "put-role-policy --role-name Support"},
		"fix-staging":  {"assumed-role/Guest/Noor@example.com-", "put-role-policy --role-name Guest"},
		"fetch-report": {"federated-user/Noor@example.com-", "put-user-policy --user-name rolefob"},
	} {
		hana := r.SignIn("hana")
		g := r.Issue(hana, offer, "code")
		rig.Equal(t, g.Expiration.Sub(r.Clock.Now()), 15*time.Minute)
		s := rig.JSON[api.Session](r.Browser("").API("claims", rig.ClaimOf(g)))
		issued, _ := r.AWS.Session(s.AccessKeyID)
		rig.Contains(t, issued.ARN, want.arn)
		rig.Equal(t, strings.Contains(issued.Policy, `"Effect":"Allow","Action":"*"`), offer == "fix-staging")
		if offer != "read-logs" {
			rig.Equal(t, issued.Tags, map[string]string{"rolefob:operator": "hana@example.com", "rolefob:grant": g.ID})
		}
		rig.Lacks(t, hana.Get("/helpdesk/"+g.ID).Want(http.StatusOK, "cannot be recalled").Body+hana.Get("/api/v1/grants").Body, s.SecretAccessKey, g.Code, path.Base(g.URL))

		r.Clock.Advance(time.Minute)
		next, _ := r.AWS.Session(r.Issue(hana, offer, "code").AccessKeyID)
		g = current(hana, g)
		rig.Contains(t, g.DenyCommand, want.command)
		rig.Equal(t, issued.DeniedBy(string(g.DenyPolicy)), true)
		rig.Equal(t, next.DeniedBy(string(g.DenyPolicy)), false)

		for _, e := range r.SignIn("audrey").Events(s.AccessKeyID) {
			rig.Equal(t, e.Operator, "hana@example.com")
			rig.Equal(t, e.Recipient, "Noor@example.com")
			rig.Equal(t, e.Reason, "INC-42")
			rig.Equal(t, e.Grant, g.ID)
		}
	}
}

func TestAnOperatorRoleCanBeChained(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) { r.Offer("read-logs").Role = demo.RoleARN(demo.Staging, "Deploy") })
	r.SignIn("hana").API("grants", rig.GrantRequest("read-logs", "code")).Problem(http.StatusForbidden, problem.Forbidden, "do not hold that role")
	r.Person("alice").Groups = []string{"helpdesk"}
	g := r.Issue(r.SignIn("alice"), "read-logs", "code")
	issued, _ := r.AWS.Session(g.AccessKeyID)
	rig.Contains(t, issued.ARN, "Deploy/Noor@example.com-"+g.ID)
	rig.Equal(t, issued.Tags["rolefob:grant"], g.ID)
	rig.Equal(t, issued.Tags["team"], "web")
	rig.Equal(t, len(issued.PolicyARNs), 1)
}

func TestNamesFitAWSForAnyRecipient(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	hana, arns := r.SignIn("hana"), map[string]bool{}
	for _, offer := range []string{"fix-staging", "fetch-report"} {
		for _, recipient := range []string{"x", "x", "Zoë O'Brien <z@example.com>", "山田", strings.Repeat("long", 60)} {
			in := rig.GrantRequest(offer, "code")
			in.Recipient = recipient
			arns[rig.JSON[api.Grant](hana.API("grants", in)).ARN] = true
		}
	}
	rig.Equal(t, len(arns), 10)
}

func TestIssuingIsRefused(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) {
		r.Offer("fetch-report").Operators = []string{"engineering"}
		r.Config.Roles = []config.Rule{{Match: "*Support", MaxDuration: 30 * time.Minute}}
	})
	hana, alice := r.SignIn("hana"), r.SignIn("alice")
	alice.API("grants", rig.GrantRequest("fetch-report", "code")).Problem(http.StatusForbidden, problem.Forbidden, "Only helpdesk operators")
	alice.Get("/helpdesk").Want(http.StatusForbidden)
	for says, edit := range map[string]func(*api.GrantRequest){
		"other operator groups": func(in *api.GrantRequest) { in.Offer = "fetch-report" },
		"no offer is called":    func(in *api.GrantRequest) { in.Offer = "x" },
		"recipient: is":         func(in *api.GrantRequest) { in.Recipient = " " },
		"invisible":             func(in *api.GrantRequest) { in.Recipient = "hana@example.com\u200b" },
		"reason: is":            func(in *api.GrantRequest) { in.Reason = "" },
		"to yourself":           func(in *api.GrantRequest) { in.Recipient = " HANA@example.com" },
		"cap of 14400":          func(in *api.GrantRequest) { in.DurationSeconds = new(14401) },
		"role's cap":            func(in *api.GrantRequest) { in.Offer, in.DurationSeconds = "read-logs", new(3600) },
		"range of 900":          func(in *api.GrantRequest) { in.DurationSeconds = new(899) },
		"claimed by sso":        func(in *api.GrantRequest) { in.Offer, in.MFACode = "emergency", "123456" },
		"mfa_code: is required": func(in *api.GrantRequest) { in.Offer, in.Claim = "emergency", "sso" },
		"6 digits":              func(in *api.GrantRequest) { in.Offer, in.Claim, in.MFACode = "emergency", "sso", "12345" },
		"takes none":            func(in *api.GrantRequest) { in.MFACode = "123456" },
	} {
		in := rig.GrantRequest("fix-staging", "code")
		edit(&in)
		page := hana.API("grants", in)
		rig.Equal(t, page.Want(page.Status, says).Status/100, 4)
	}
	r.Clock.Advance(5*time.Minute + time.Second)
	hana.API("grants", rig.GrantRequest("fix-staging", "code")).Problem(http.StatusUnauthorized, problem.Reauthenticate)
	rig.Equal(t, len(r.Calls("sts")), 0)
}

func TestAnOfferMayAllowOneself(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) { r.Offer("fix-staging").AllowSelf = true })
	hana, in := r.SignIn("hana"), rig.GrantRequest("fix-staging", "sso")
	hana.API("claims", rig.ClaimOf(r.Issue(hana, "fix-staging", "code"))).Problem(http.StatusForbidden, problem.Forbidden, "You issued this")
	in.Recipient = "hana@example.com"
	hana.API("claims", rig.ClaimOf(rig.JSON[api.Grant](hana.API("grants", in)))).Want(http.StatusOK)
}

func TestAnMFACodeIsSentOnce(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	hana, in := r.SignIn("hana"), rig.GrantRequest("emergency", "sso")
	in.MFACode = r.AWS.MFACode(demo.MFASerial)
	hana.API("grants", in).Want(http.StatusOK)
	hana.API("grants", in).Problem(http.StatusForbidden, problem.AWSRefused, "next code")

	r.FailSTS(500, "InternalFailure", "x")
	hana.Header.Set("Idempotency-Key", "k")
	for range 2 {
		hana.API("grants", in).Problem(http.StatusBadGateway, problem.AWSUnavailable, "new MFA code")
	}
	rig.Equal(t, len(r.Calls("sts")), 3)
	rig.Equal(t, len(rig.JSON[api.Grants](hana.Get("/api/v1/grants")).Grants), 1)
}

func TestTheServersIdentityComesFromItsAWSProfile(t *testing.T) {
	r := rig.NewWorld(t)
	keys := func(name string, s sandbox.Session) string {
		return "[" + name + "]\naws_access_key_id=" + s.AccessKeyID + "\naws_secret_access_key=" + s.SecretAccessKey + "\n"
	}
	t.Setenv("HOME", t.TempDir())
	t.Setenv("AWS_EC2_METADATA_DISABLED", "true")
	t.Setenv("AWS_CONFIG_FILE", os.DevNull)
	t.Setenv("AWS_SHARED_CREDENTIALS_FILE", rig.WriteFile(t, t.TempDir()+"/credentials", keys("desk", r.ServerKeys)+keys("root", r.AWS.AddUser("arn:aws:iam::111122223333:root"))))
	offers := r.Config.Helpdesk.Offers
	r.Options.ServerIdentity, offers[1].AWSProfile, offers[2].AWSProfile, offers[3].AWSProfile = nil, "desk", "missing", "root"
	r.Restart()
	hana, in := r.SignIn("hana"), rig.GrantRequest("emergency", "sso")
	r.Issue(hana, "fix-staging", "sso")
	in.MFACode = "123456"
	hana.API("grants", in).Problem(http.StatusServiceUnavailable, problem.Unavailable, "aws_profile")
	hana.API("grants", rig.GrantRequest("fetch-report", "code")).Problem(http.StatusForbidden, problem.Forbidden, "root keys")
}

func TestTheFormSurvivesTheTripAndADoubleSubmitMakesOneGrant(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	hana := r.SignIn("hana")
	form := hana.Get("/helpdesk")
	fields := url.Values{"offer": {"fix-staging"}, "recipient": {"noor@example.com"}, "reason": {"INC-1"}, "claim": {"code"}, "duration": {"86400"}}
	form.Submit(fields).Want(http.StatusBadRequest, "this offer's cap", `value="INC-1"`)

	fields.Set("duration", "1800")
	r.Clock.Advance(time.Hour)
	shown := rig.Race(4, func(int) string { page := form.Submit(fields); return page.Text("link") + page.Text("code") })
	rig.Equal(t, len(shown), 1)
	rig.Equal(t, len(r.Calls("sts")), 1)
	rig.Equal(t, len(rig.JSON[api.Grants](hana.Get("/api/v1/grants")).Grants), 1)
}

func TestOnlyTheRecipientClaimsBySSO(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	g := r.Issue(r.SignIn("hana"), "read-logs", "sso")
	r.OIDC.People[0].Login = "noor@example.com" // the same name, at another provider
	namesake := r.Browser("noor")
	namesake.Get("/login?idp=partners").Want(http.StatusOK, "noor@example.com")
	namesake.API("claims", rig.ClaimOf(g)).Problem(http.StatusForbidden, problem.Forbidden, "at partners")
	r.SignIn("alice").API("claims", rig.ClaimOf(g)).Problem(http.StatusForbidden, problem.Forbidden)
	r.Browser("").API("claims", rig.ClaimOf(g)).Problem(http.StatusUnauthorized, problem.Unauthenticated)

	noor := r.Browser("noor")
	page := noor.Get(g.URL).Want(http.StatusOK, "hana@example.com offers", "Read production logs", "15 minutes left")
	rig.Equal(t, page.Header.Get("Referrer-Policy"), "no-referrer")
	secret := page.Submit(nil).Want(http.StatusOK, "Credentials for prod/Support").Text("env")
	r.Restart()
	r.Clock.Advance(14 * time.Minute)
	rig.Equal(t, noor.Get(g.URL).Text("env"), secret)
	noor.Get(g.URL).Submit(nil).Want(http.StatusOK, "Stand-in AWS console", "CloudWatchLogsReadOnlyAccess")

	elsewhere := r.SignIn("noor")
	elsewhere.Get(g.URL).Want(http.StatusGone, "claimed already")
	elsewhere.Post(g.URL+"/console", nil).Want(http.StatusGone)
	r.Clock.Advance(time.Minute)
	noor.Get(g.URL).Want(http.StatusGone, "expired")
}

func TestAGrantIsClaimedExactlyOnce(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	g := r.Issue(r.SignIn("hana"), "read-logs", "code")
	claim := rig.ClaimOf(g)
	claim.Code = " " + strings.ToLower(strings.Replace(g.Code, "-", " – ", 1))
	rig.Equal(t, rig.Race(12, func(int) int { return r.Browser("").API("claims", claim).Status }), map[int]int{200: 1, 410: 11})
	r.Restart()
	r.Browser("").API("claims", claim).Problem(http.StatusGone, problem.Gone)
}

func TestFiveWrongCodesLockAGrantEvenInARace(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	hana := r.SignIn("hana")
	g := r.Issue(hana, "read-logs", "code")
	r.Browser("").API("claims", api.ClaimRequest{Token: rig.ClaimOf(g).Token}).Problem(http.StatusBadRequest, problem.InvalidRequest, "code")
	wrong := api.ClaimRequest{Token: rig.ClaimOf(g).Token, Code: "AAAA-AAAA"}
	rig.Equal(t, rig.Race(20, func(int) int { return r.Browser("").API("claims", wrong).Status }), map[int]int{403: 5, 410: 15})
	r.Browser("").API("claims", rig.ClaimOf(g)).Problem(http.StatusGone, problem.Gone, "locked")
	rig.Equal(t, current(hana, g).State, api.Locked)
	rig.Equal(t, r.Count("grants WHERE session IS NOT NULL"), 0)
}

func TestCancellingAndExpiry(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	r.Person("max").Groups = []string{"helpdesk"}
	hana, anyone := r.SignIn("hana"), r.Browser("")
	cancel := func(b *rig.Browser, g api.Grant) *rig.Page {
		return b.Do(http.MethodDelete, "/api/v1/grants/"+g.ID, "", "")
	}

	g := r.Issue(hana, "read-logs", "code")
	cancel(r.SignIn("max"), g).Problem(http.StatusNotFound, problem.NotFound)
	cancel(r.SignIn("audrey"), g).Problem(http.StatusForbidden, problem.Forbidden)
	rig.Equal(t, rig.JSON[api.Grant](cancel(hana, g)).State, api.Cancelled)
	rig.Equal(t, r.Count("grants WHERE session IS NOT NULL"), 0)
	anyone.API("claims", rig.ClaimOf(g)).Problem(http.StatusGone, problem.Gone, "cancelled")
	cancel(hana, g).Problem(http.StatusGone, problem.Gone, "already cancelled")
	rig.Equal(t, rig.Summary(r.SignIn("audrey").Events(g.ID))[:3], []string{"hana grant_issue", "max grant_cancel", "audrey grant_cancel"})

	g = r.Issue(hana, "read-logs", "code")
	anyone.API("claims", rig.ClaimOf(g)).Want(http.StatusOK)
	cancel(hana, g).Problem(http.StatusGone, problem.Gone, "cannot be recalled")
	rig.Equal(t, current(hana, g).State, api.Claimed)

	g = r.Issue(hana, "read-logs", "code")
	r.Clock.Advance(15 * time.Minute)
	anyone.API("claims", rig.ClaimOf(g)).Problem(http.StatusGone, problem.Gone, "expired")
	hana.Get("/helpdesk").Want(http.StatusOK, ">expired<", ">claimed<", ">cancelled<")
}

func TestARefreshIsNotARecentSignIn(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) { r.Config.IdentityProviders[1].Operators = []string{"contractors"} })
	carlos := r.SignIn("carlos")
	r.Issue(carlos, "fix-staging", "code")
	r.Clock.Advance(time.Hour)
	carlos.API("grants", rig.GrantRequest("fix-staging", "code")).Problem(http.StatusUnauthorized, problem.Reauthenticate)
}

func TestTheTrailIsTruthfulAboutClaimers(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) {
		r.Config.Limits.ClaimFailures, r.Config.TrustedProxies = 1, []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}
	})
	hana, alice, carlos := r.SignIn("hana"), r.SignIn("alice"), r.SignIn("carlos")
	g := r.Issue(hana, "read-logs", "sso")
	alice.Get("/claim/noise")
	alice.API("claims", rig.ClaimOf(g)).Problem(http.StatusForbidden, problem.Forbidden)
	refusal := alice.Events(g.ID)[0]
	rig.Equal(t, refusal.Outcome+refusal.Reason+refusal.AccessKeyID, api.OutcomeRefused)

	g = r.Issue(hana, "read-logs", "code")
	claim := rig.ClaimOf(g)
	claim.Retry = "short"
	carlos.API("claims", claim).Problem(http.StatusBadRequest, problem.InvalidRequest, "retry_secret")
	claim.Retry = strings.Repeat("x", 32)
	for _, address := range []string{"192.0.2.1", "192.0.2.1", "192.0.2.2"} {
		carlos.Header.Set("X-Forwarded-For", address)
		carlos.API("claims", claim).Want(http.StatusOK)
	}
	var seen []string
	for _, e := range r.SignIn("noor").Events(g.ID) {
		seen = append(seen, e.IdentityProvider+" "+e.Address)
	}
	rig.Equal(t, seen, []string{"partners 192.0.2.2", "partners 192.0.2.1", "corp 127.0.0.1"})
	rig.Equal(t, rig.Race(31, func(int) int { return carlos.API("claims/console", claim).Status }), map[int]int{200: 29, 429: 2})
}

func TestAnUnknownWayToClaimIsRefused(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	claim := rig.ClaimOf(r.Issue(r.SignIn("hana"), "read-logs", "sso"))
	r.Exec(`UPDATE grants SET details = replace(details, '"claim":"sso"', '"claim":"passkey"')`)
	claim.Code = "anything"
	r.Browser("").API("claims", claim).Problem(http.StatusGone, problem.Gone)
}
