package helpdesk_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/test/rig"
)

func claimWithRetry(r *rig.Rig, g api.Grant) (api.ClaimRequest, api.Session) {
	claim := rig.ClaimOf(g)
	claim.Retry = strings.Repeat("r", 32)
	return claim, rig.JSON[api.Session](r.Browser("").API("claims", claim))
}

func sessionPolicy(r *rig.Rig, g api.Grant) string {
	issued, _ := r.AWS.Session(g.AccessKeyID)
	return issued.Policy
}

// longConsole asks AWS directly for a console of an hour, as any holder of keys can.
func longConsole(r *rig.Rig, s api.Session) *rig.Page {
	keys, _ := json.Marshal(struct{ SessionID, SessionKey, SessionToken string }{
		SessionID:    s.AccessKeyID,
		SessionKey:   s.SecretAccessKey,
		SessionToken: s.SessionToken,
	})
	form := url.Values{"Action": {"getSigninToken"}, "Session": {string(keys)}, "DurationSeconds": {"3600"}}
	if s.RoleARN != "" {
		form.Set("SessionDuration", "3600")
	}
	federation := r.SandboxURL + "/federation"
	token := rig.JSON[struct{ SigninToken string }](r.Browser("").Post(federation, form)).SigninToken
	return r.Browser("").Get(federation + "?Action=login&SigninToken=" + token)
}

func TestAConsoleEndsWithItsGrant(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	for _, offer := range []string{"read-logs", "fix-staging", "fetch-report"} {
		hana := r.SignIn("hana")
		g := r.Issue(hana, offer, "code")
		_, session := claimWithRetry(r, g)
		rig.Equal(t, g.Deadline, g.Expiration)
		rig.Equal(t, current(hana, g).DenyUntil, g.Deadline)
		rig.Contains(t, sessionPolicy(r, g), r.At(15*time.Minute), "sts:AssumeRole")
		console := longConsole(r, session).Want(http.StatusOK).URL.String()

		r.Clock.Advance(15 * time.Minute)
		r.Browser("").Get(console).Want(http.StatusOK)
		r.Clock.Advance(time.Second)
		r.Browser("").Get(console).Want(http.StatusForbidden, "explicit deny")
	}
}

func TestTheDeadlineIsNoLaterThanTheSessionThatAWSGives(t *testing.T) {
	t.Parallel()
	request := rig.GrantRequest("read-logs", "code")
	request.DurationSeconds = new(4 * 3600)
	r := rig.New(t, func(r *rig.Rig) { r.Offer("read-logs").MaxDuration = 4 * time.Hour })
	lasts := func(hana *rig.Browser) time.Duration {
		g := rig.JSON[api.Grant](hana.API("grants", request))
		rig.Equal(t, g.Deadline, g.Expiration)
		return g.Deadline.Sub(r.Clock.Now())
	}
	rig.Equal(t, lasts(r.SignIn("hana")), time.Hour) // the role's maximum

	hana := r.Browser("")
	hana.PostResponse(r.Response("hana", "", rig.Set(".//AuthnStatement", "SessionNotOnOrAfter", r.At(40*time.Minute))))
	rig.Equal(t, lasts(hana), 40*time.Minute)

	r.Person("hana").Attributes = map[string][]string{"SessionDuration": {"1800"}}
	rig.Equal(t, lasts(r.SignIn("hana")), 30*time.Minute)
}

func TestAScopeWithNoRoomForADeadlineWorksWithAWarning(t *testing.T) {
	t.Parallel()
	full := fmt.Sprintf(`{"Statement":{"Effect":"Allow","Action":"*","Resource":%q}}`, strings.Repeat("x", 1950))
	r := rig.New(t, func(r *rig.Rig) {
		r.Config.Scopes["full"] = config.Scope{Policy: config.Document(full)}
		for _, name := range []string{"fix-staging", "fetch-report"} {
			r.Offer(name).Scope = "full"
			r.Offer(name).DenyChaining = false
		}
	})
	rig.Contains(t, r.Log.String(), "grants get no deadline")

	for offer, console := range map[string]time.Duration{"fix-staging": 12 * time.Hour, "fetch-report": 36 * time.Hour} {
		hana := r.SignIn("hana")
		g := r.Issue(hana, offer, "code")
		rig.Equal(t, sessionPolicy(r, g), full)
		rig.Contains(t, strings.Join(g.Notes, " "), "no deadline")
		claimWithRetry(r, g)
		rig.Equal(t, current(hana, g).DenyUntil, g.Expiration.Add(console))
		r.Clock.Advance(time.Hour)
		hana.Get("/helpdesk/"+g.ID).Want(http.StatusOK, "To stop it early", "and no sooner")
	}
}

func TestAnOfferIsKeptForItsOwnProviders(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) {
		r.OIDC.People[0].Groups = []string{"helpdesk"}
		r.Config.IdentityProviders[1].Operators = []string{"helpdesk"}
		r.Offer("fix-staging").Operators = []string{"helpdesk"}
	})
	rig.Contains(t, r.Log.String(), "any of corp, partners")

	r.Offer("fix-staging").Providers = []string{"corp"}
	r.Restart()
	carlos := r.SignIn("carlos")
	carlos.API("grants", rig.GrantRequest("fix-staging", "code")).Problem(http.StatusForbidden, problem.Forbidden)
	rig.Lacks(t, carlos.Get("/helpdesk").Want(http.StatusOK, "read-logs").Body, "fix-staging")
	r.Issue(r.SignIn("hana"), "fix-staging", "code")
}

func TestWithANameAttributeANameIDIsNoName(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) {
		r.Config.IdentityProviders[0].NameAttribute = "https://aws.amazon.com/SAML/Attributes/RoleSessionName"
	})
	g := r.Issue(r.SignIn("hana"), "read-logs", "sso")
	alice := r.Browser("")
	alice.PostResponse(r.Response("alice", "", rig.Set(".//NameID", "", g.Recipient)))
	rig.Equal(t, len(alice.Events("INC-42")), 0)
	alice.API("claims", rig.ClaimOf(g)).Problem(http.StatusForbidden, problem.Forbidden)
	r.SignIn("noor").API("claims", rig.ClaimOf(g)).Want(http.StatusOK)
}

func TestAClaimBySigningInNeedsAFreshSignIn(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	noor := r.SignIn("noor")
	r.Clock.Advance(time.Hour)
	g := r.Issue(r.SignIn("hana"), "read-logs", "sso")
	noor.API("claims", rig.ClaimOf(g)).Problem(http.StatusUnauthorized, problem.Reauthenticate)
	noor.Get(g.URL).Submit(nil).Want(http.StatusOK, g.AccessKeyID)
}

func TestSomeoneRemovedAtTheirProviderCannotClaim(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) {
		r.Config.IdentityProviders[1].Operators = []string{"contractors"}
		r.Offer("fix-staging").AllowSelf = true
	})
	carlos := r.SignIn("carlos")
	request := rig.GrantRequest("fix-staging", "sso")
	request.Recipient = "carlos@example.org"
	g := rig.JSON[api.Grant](carlos.API("grants", request))
	r.OIDC.People = nil
	r.Clock.Advance(6 * time.Minute)
	carlos.API("claims", rig.ClaimOf(g)).Problem(http.StatusUnauthorized, problem.Reauthenticate)
}

func TestAGrantOfARemovedOfferIsCancelledOnceAndForGood(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	hana := r.SignIn("hana")
	g := r.Issue(hana, "fix-staging", "code")
	reopen, _ := claimWithRetry(r, r.Issue(hana, "fix-staging", "code"))

	offers := r.Config.Helpdesk.Offers
	r.Config.Helpdesk.Offers = offers[:1]
	r.Restart()
	claims := rig.Race(8, func(int) int { return r.Browser("").API("claims", rig.ClaimOf(g)).Status })
	rig.Equal(t, claims, map[int]int{http.StatusGone: 8})
	r.Browser("").Get(g.URL).Want(http.StatusGone, "its offer has been removed")
	r.Browser("").Get("/claim/"+reopen.Token).Want(http.StatusGone, "can no longer be opened")
	r.Browser("").API("claims", reopen).Problem(http.StatusGone, problem.Gone)
	r.Browser("").API("claims/console", reopen).Problem(http.StatusGone, problem.Gone)
	rig.Equal(t, r.Count("grants WHERE state = 'cancelled' AND session IS NULL"), 1)
	events := strings.Join(rig.Summary(hana.Events(g.ID)), ",")
	rig.Equal(t, events, "hana grant_issue, grant_cancel"+strings.Repeat(", grant_claim", 8))

	r.Config.Helpdesk.Offers = offers
	r.Restart()
	r.Browser("").API("claims", rig.ClaimOf(g)).Problem(http.StatusGone, problem.Gone, "has been removed")
	hana.Get("/helpdesk/"+g.ID).Want(http.StatusOK, "It was cancelled, since its offer has been removed")
}

func TestAGrantKeepsNoGroupThatTheConfigDoesNotName(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	r.Person("hana").Groups = []string{"helpdesk", "on-sick-leave"}
	r.Issue(r.SignIn("hana"), "read-logs", "code")
	rig.Equal(t, r.Count(`grants WHERE details LIKE '%"helpdesk"%' AND details NOT LIKE '%sick%'`), 1)
}

func TestAnOperatorSeesTheirGrantReopenedAndUsedForTheConsole(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	hana := r.SignIn("hana")
	g := r.Issue(hana, "fix-staging", "code")
	claim, _ := claimWithRetry(r, g)
	r.Exec(`UPDATE grants SET details = replace(details, 'from":"127.0.0.1', 'from":"192.0.2.1')`)
	r.Browser("").API("claims", claim).Want(http.StatusOK)
	r.Browser("").API("claims/console", claim).Want(http.StatusOK)
	want := []string{"hana grant_issue", " grant_claim", " grant_claim", " console"}
	rig.Equal(t, rig.Summary(hana.Events(g.ID)), want)
}

func TestADenyGoesByWhatSTSSaidAndIsNotOfferedWithoutAName(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	hana := r.SignIn("hana")
	claimedWithout := func(element string) api.Grant {
		r.Hook("sts", func(w http.ResponseWriter, call rig.Call) bool {
			request := httptest.NewRequestWithContext(t.Context(), "POST", "/", strings.NewReader(call.Encode()))
			reply := httptest.NewRecorder()
			r.AWS.STS(reply, request)
			_, _ = w.Write(regexp.MustCompile("<"+element+">.*</"+element+">").ReplaceAll(reply.Body.Bytes(), nil))
			return true
		})
		g := r.Issue(hana, "read-logs", "code")
		claimWithRetry(r, g)
		return g
	}
	g := claimedWithout("AssumedRoleId")
	hana.Get("/api/v1/grants/"+g.ID).Want(http.StatusOK, `"*:hana@example.com"`, "aws:PrincipalArn")

	g = claimedWithout("(AssumedRoleId|Arn)")
	rig.Lacks(t, hana.Get("/helpdesk/"+g.ID).Want(http.StatusOK, "no policy to offer").Body, "aws:userid")

	// The first release stored such a policy.
	const stored = `"deny_command":"aws","deny_policy":{"aws:userid":""},"deny_effect"`
	r.Exec(`UPDATE grants SET details = replace(details, '"deny_effect"', '` + stored + `')`)
	rig.Lacks(t, hana.Get("/api/v1/grants/"+g.ID).Want(http.StatusOK, "no policy to offer").Body, "aws:userid")
}
