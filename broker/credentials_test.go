package broker_test

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/demo"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/test/rig"
)

func TestCredentialsComeFromSTSAndAreAudited(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	b := r.SignIn("alice")
	role := demo.RoleARN(demo.Prod, "ReadOnly")
	listed := rig.JSON[api.Roles](b.Get("/api/v1/roles")).Roles
	for _, name := range []string{role, "prod/ReadOnly", demo.Prod + "/ReadOnly"} {
		s := b.Credentials(api.Intent{Role: name})
		issued, _ := r.AWS.Session(s.AccessKeyID)
		rig.Equal(t, s.SecretAccessKey, issued.SecretAccessKey)
		rig.Equal(t, s.SessionToken, issued.SessionToken)
		rig.Equal(t, s.ARN, issued.ARN)
		rig.Equal(t, s.SubjectType, "persistent")
		rig.Equal(t, s.Issuer, r.IdP.URL)
		rig.Equal(t, s.Audience, r.URL+"/saml/acs")
		rig.Equal(t, s.SourceIdentity, "alice@example.com")
		rig.Equal(t, s.Region, "eu-west-1")
		rig.Equal(t, s.NameQualifier, listed[3].NameQualifier)
		e := b.Events(s.AccessKeyID)[0]
		rig.Equal(t, e.Person, "alice@example.com")
		rig.Equal(t, e.Role, role)
		rig.Equal(t, e.Outcome, "ok")
		rig.Equal(t, e.Address, "127.0.0.1")
		rig.Equal(t, len(e.AWSRequestID), 36)
	}
	rig.Equal(t, r.LastSTS().Header.Get("Authorization"), "")
	rig.Lacks(t, r.Log.String(), "differs from ours")
}

func TestOnlyAPairInTheAssertionReachesSTS(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	b := r.SignIn("audrey")
	b.API("credentials", api.Intent{Role: "prod/Admin", Reason: "x"}).Problem(http.StatusForbidden, problem.Forbidden)
	b.API("credentials", api.Intent{Role: "prod/ReadOnly", Provider: demo.ProviderARN(demo.Dev)}).Problem(http.StatusForbidden, problem.Forbidden)
	b.API("credentials", api.Intent{Role: "staging/Deploy"}).Problem(http.StatusForbidden, problem.Forbidden)
	r.Browser("").API("credentials", rig.ReadOnly).Problem(http.StatusUnauthorized, problem.Unauthenticated)
	rig.Equal(t, len(r.Calls("sts")), 0)
	rig.Equal(t, b.Events("prod/Admin")[0].Outcome, api.OutcomeRefused)
}

func TestDuration(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) {
		r.Config.Roles = append(r.Config.Roles, config.Rule{Match: "arn:aws:iam::4*:role/dev*", MaxDuration: 30 * time.Minute})
	})
	for _, c := range []struct {
		role, fromIdP string
		chosen        *int
		want          time.Duration
		note          string
	}{
		{role: "dev/Developer", want: time.Hour},
		{role: "dev/Developer", fromIdP: "7200", want: 2 * time.Hour},
		{role: "dev/Developer", fromIdP: "7200", chosen: new(1800), want: 30 * time.Minute},
		{role: "dev/Developer", fromIdP: "1800", chosen: new(7200), want: 30 * time.Minute, note: "identity provider's session duration"},
		{role: "prod/Admin", fromIdP: "7200", want: 15 * time.Minute},
		{role: "prod/Admin", chosen: new(7200), want: time.Hour, note: "capped at 1 hour"},
		{role: "staging/Developer", want: 30 * time.Minute},
		{role: "prod/ReadOnly", fromIdP: "43200", want: 4 * time.Hour, note: "shortened to 4 hours"},
	} {
		r.Person("alice").Attributes["SessionDuration"] = strings.Fields(c.fromIdP)
		s := r.SignIn("alice").Credentials(api.Intent{Role: c.role, DurationSeconds: c.chosen, Reason: "test"})
		rig.Equal(t, s.Expiration.Sub(r.Clock.Now()), c.want)
		rig.Equal(t, len(s.Notes) > 0, c.note != "")
		rig.Contains(t, strings.Join(s.Notes, ""), c.note)
	}
}

func TestAReasonIsEnforced(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	b := r.SignIn("alice")
	for _, reason := range []string{"", " \t", "\u200b"} {
		b.API("console", api.Intent{Role: "prod/Admin", Reason: reason}).Problem(http.StatusBadRequest, problem.InvalidRequest, "reason")
	}
	form := b.Get("/console?role=prod/Admin&destination=/s3/home&reason=planted").Want(http.StatusBadRequest, "Why do you need", `value="/s3/home"`)
	rig.Equal(t, len(r.Calls("sts")), 0)
	page := form.Submit(url.Values{"reason": {"<b>INC-1</b>"}}).Want(http.StatusOK, "Credentials for prod/Admin")
	rig.Lacks(t, page.Body+b.Get("/audit").Want(http.StatusOK, "<b>INC-1</b>").Body, "<b>INC-1")
}

func TestBadRequestsNameTheFieldAndNeverReachAWS(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	b := r.SignIn("alice")
	const policy = `{"Statement":{"Effect":"Allow","Action":"*","Resource":"%s"}}`
	context := `{"provider_arn":"arn:aws:iam::aws:contextProvider/IdentityCenter","context_assertion":"abcd"}`
	for fields, want := range map[string]string{
		`"duration_seconds":899`:               "duration_seconds: 899 is outside AWS's range of 900",
		`"duration_seconds":0`:                 "duration_seconds",
		`"duration_seconds":43201`:             "43200",
		`"duration_seconds":"1h"`:              "duration_seconds: must be of type int",
		`"polcy":"{}"`:                         "polcy: is not a field",
		`"region":"cn-north-1"`:                "region",
		`"scope":"nope"`:                       "no scope is called",
		`"scope":"logs-only","policy":{}`:      "cannot be combined",
		`"policy":"{"`:                         "policy: is not JSON",
		`"policy":" "`:                         "policy: is not JSON",
		`"policy":""`:                          "with a Statement",
		`"policy":{}`:                          "with a Statement",
		`"policy":` + fmt.Sprintf(policy, "€"): "U+20AC",
		`"policy":` + fmt.Sprintf(policy, strings.Repeat("x", 2000)): "limit of 2048",
		`"policy_arns":["x"]`: "policy_arns",
		`"policy_arns":["arn:aws:iam::999999999999:policy/P"]`:                                                  "role's account",
		`"policy_arns":["arn:aws-cn:iam::444455556666:policy/P"]`:                                               "role's partition",
		`"policy_arns":[` + strings.Repeat(`"arn:aws:iam::aws:policy/P",`, 10) + `"arn:aws:iam::aws:policy/P"]`: "limit of 10",
		`"provided_contexts":[` + strings.Repeat(context+",", 5) + context + `]`:                                "limit of 5",
		`"reason":"` + strings.Repeat("é", 501) + `"`:                                                           "limit of 500",
		`"reason":""}{"scope":"x"`:                                                                              "one JSON object",
	} {
		b.API("credentials", `{"role":"staging/Deploy",`+fields+`}`).Problem(http.StatusBadRequest, problem.InvalidRequest, want)
	}
	b.API("credentials", `{"role":"prod/ReadOnly","provided_contexts":[`+context+`]}`).Problem(http.StatusBadRequest, problem.InvalidRequest, "not chained")
	b.API("credentials", `{}`).Problem(http.StatusBadRequest, problem.InvalidRequest, "role")
	rig.Equal(t, len(r.Calls("sts")), 0)
}

func TestADifferentSubjectFromSTSIsLoggedAndANearlyFullTokenIsShown(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	r.Hook("sts", func(w http.ResponseWriter, _ rig.Call) bool {
		fmt.Fprint(w, `<AssumeRoleWithSAMLResponse><AssumeRoleWithSAMLResult><Subject>other</Subject><AssumedRoleUser><Arn>a</Arn></AssumedRoleUser><PackedPolicySize>87</PackedPolicySize>
			<Credentials><AccessKeyId>k</AccessKeyId><SecretAccessKey>s</SecretAccessKey><SessionToken>t</SessionToken><Expiration>2100-01-01T00:00:00Z</Expiration></Credentials>
			</AssumeRoleWithSAMLResult></AssumeRoleWithSAMLResponse>`)
		return true
	})
	alice := r.SignIn("alice")
	s := alice.Credentials(rig.ReadOnly)
	rig.Equal(t, s.Subject, "other")
	rig.Contains(t, r.Log.String(), "differs from ours")

	rig.Equal(t, *s.TokenUtilization, 87)
	alice.Post("/credentials", url.Values{"role": {"prod/ReadOnly"}}).Want(http.StatusOK, "87% of the room")
}

func TestConsoleLinks(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	b := r.SignIn("alice")
	link := func(in api.Intent) *url.URL {
		in.Role = rig.ReadOnly.Role
		u, err := url.Parse(rig.JSON[api.Console](b.API("console", in)).URL)
		rig.Must(t, err)
		b.Get(u.String()).Want(http.StatusOK, "assumed-role/ReadOnly/alice")
		return u
	}
	for given, want := range map[string]string{
		"":         "https://console.aws.amazon.com/console/home?region=eu-west-1",
		"/s3/home": "https://console.aws.amazon.com/s3/home?region=eu-west-1",
		"https://us-east-2.console.aws.amazon.com/cloudwatch/home?a=b#logs:x$3Fy": "https://us-east-2.console.aws.amazon.com/cloudwatch/home?a=b#logs:x$3Fy",
	} {
		query := link(api.Intent{Destination: given}).Query()
		query.Del("SigninToken")
		rig.Equal(t, query, url.Values{"Action": {"login"}, "Issuer": {r.URL}, "Destination": {want}})
	}
	rig.Equal(t, link(api.Intent{Destination: "/ec2", Region: "eu-north-1"}).Query().Get("Destination"), "https://console.aws.amazon.com/ec2?region=eu-north-1")
	rig.Equal(t, link(api.Intent{LogoutFirst: true}).Query().Get("Action"), "logout")

	calls := len(r.Calls("sts"))
	for _, bad := range []string{"https://evil.example", "//evil.example", "http://console.aws.amazon.com", "javascript:alert(1)",
		"https://console.aws.amazon.com.evil.example", "https://evilconsole.aws.amazon.com", "https://x@console.aws.amazon.com",
		`https://console.aws.amazon.com/\evil.example`, "https://console.aws.amazon.com:8443/", "https://console.amazonaws.cn/", "/" + strings.Repeat("a", 4096)} {
		b.API("console", api.Intent{Role: rig.ReadOnly.Role, Destination: bad}).Problem(http.StatusBadRequest, problem.InvalidRequest, "destination")
	}
	b.Get("/console?role=prod/ReadOnly&policy=planted").Want(http.StatusOK, "planted</textarea>")
	b.Do(http.MethodHead, "/console?role=prod/ReadOnly", "", "").Want(http.StatusForbidden)
	rig.Equal(t, len(r.Calls("sts")), calls)

	b.Post("/console", url.Values{"role": {rig.ReadOnly.Role}, "duration": {"8h"}}).Want(http.StatusOK, "shortened to 4 hours", "Continue")
	r.Hook("federation", func(w http.ResponseWriter, _ rig.Call) bool {
		http.Error(w, "<html>no</html>", http.StatusBadRequest)
		return true
	})
	b.API("console", rig.ReadOnly).Problem(http.StatusBadGateway, problem.AWSUnavailable, "no link")
}
