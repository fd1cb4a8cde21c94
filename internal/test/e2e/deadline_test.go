package e2e

import (
	"encoding/json"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/test/rig"
)

// longConsole goes round rolefob, as anyone who holds keys can, and asks AWS for a
// console of 12 hours. It returns the sign-in link.
func longConsole(r *rig.Rig, s api.Session, durationParameter string) string {
	keys, err := json.Marshal(struct {
		ID    string `json:"sessionId"`
		Key   string `json:"sessionKey"`
		Token string `json:"sessionToken"`
	}{ID: s.AccessKeyID, Key: s.SecretAccessKey, Token: s.SessionToken})
	rig.Must(r.T, err)

	endpoint := r.SandboxURL + "/federation"
	form := url.Values{"Action": {"getSigninToken"}, "Session": {string(keys)}, durationParameter: {"43200"}}
	reply := rig.JSON[struct{ SigninToken string }](r.Browser("").Post(endpoint, form))
	return endpoint + "?" + url.Values{"Action": {"login"}, "SigninToken": {reply.SigninToken}}.Encode()
}

func TestATwelveHourConsoleEndsWithItsGrant(t *testing.T) {
	t.Parallel()
	for offer, durationParameter := range map[string]string{
		"fix-staging":  "SessionDuration",
		"fetch-report": "DurationSeconds",
	} {
		t.Run(offer, func(t *testing.T) {
			r := rig.New(t)
			g := r.Issue(r.SignIn("hana"), offer, api.ClaimByCode)
			noor := r.Browser("")
			session := rig.JSON[api.Session](noor.API("claims", rig.ClaimOf(g)))
			until := r.Clock.Now().Add(12 * time.Hour).UTC().Format(time.RFC1123)
			console := noor.Get(longConsole(r, session, durationParameter)).Want(http.StatusOK, until).URL.String()

			r.Clock.Advance(g.Expiration.Sub(r.Clock.Now()) - time.Second)
			noor.Get(console).Want(http.StatusOK, "Stand-in AWS console")
			r.Clock.Advance(2 * time.Second)
			noor.Get(console).Want(http.StatusForbidden, "explicit deny in a session policy")
		})
	}
}

func TestARulesDeadlineEndsTheConsoleToo(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) {
		r.Config.Roles = []config.Rule{{Match: "arn:aws:iam::*:role/De*", MaxDuration: time.Hour, Deadline: true}}
	})
	alice := r.SignIn("alice")
	session := alice.Credentials(api.Intent{Role: "dev/Developer", DurationSeconds: new(900)})
	console := alice.Get(longConsole(r, session, "SessionDuration")).Want(http.StatusOK).URL.String()
	alice.Credentials(api.Intent{Role: "staging/Deploy"})
	rig.Contains(t, r.LastSTS().Get("Policy"), "aws:CurrentTime")
	alice.Credentials(rig.ReadOnly)
	rig.Equal(t, r.LastSTS().Get("Policy"), "")

	long := `{"Statement":[{"Effect":"Allow","Action":"s3:*","Resource":"` + strings.Repeat("x", 1950) + `"}]}`
	tooLong := `{"role":"dev/Developer","policy":` + strconv.Quote(long) + `}`
	alice.API("credentials", tooLong).Problem(http.StatusBadRequest, problem.InvalidRequest, "Shorten it")

	r.Clock.Advance(time.Hour - time.Second)
	alice.Get(console).Want(http.StatusOK, "Stand-in AWS console")
	r.Clock.Advance(2 * time.Second)
	alice.Get(console).Want(http.StatusForbidden, "explicit deny in a session policy")
}

func TestAWindowsDeadlineIsItsEndUnlessARulesIsSooner(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	alice := r.SignIn("alice")
	asked := rig.JSON[api.Request](alice.API("requests", api.Ask{Offer: "prod-admin", Reason: "r", DurationSeconds: new(4 * 3600)}))
	r.SignIn("hana").API("requests/"+asked.ID+"/approve", "").Want(http.StatusOK)
	rig.Equal(t, alice.Credentials(rig.Elevated).Expiration.Format(time.RFC3339), r.At(time.Hour))
	rig.Contains(t, r.LastSTS().Get("Policy"), r.At(4*time.Hour))

	r.Config.Roles = []config.Rule{{Match: "*", MaxDuration: 2 * time.Hour, Deadline: true}}
	r.Restart()
	alice.Credentials(rig.Elevated)
	rig.Contains(t, r.LastSTS().Get("Policy"), r.At(2*time.Hour))
}
