package broker_test

import (
	"fmt"
	"net/http"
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

var deploy = api.Intent{Role: "staging/Deploy"}

func TestScopesReachSTSMinified(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	b := r.SignIn("alice")
	const minified = `{"Statement":{"Effect":"Allow","Action":"s3:*","Resource":"arn:aws:s3:::a b<é>"}}`
	padded := strings.Replace(minified, "{", "{"+strings.Repeat(" ", 3000), 1)
	for _, policy := range []string{padded, fmt.Sprintf("%q", padded)} {
		s := rig.JSON[api.Session](b.API("credentials", `{"role":"prod/ReadOnly","policy":`+policy+`,"policy_arns":["arn:aws-cn:iam::aws:policy/job/P"]}`))
		issued, _ := r.AWS.Session(s.AccessKeyID)
		rig.Equal(t, append(issued.PolicyARNs, issued.Policy), []string{"arn:aws:iam::aws:policy/job/P", minified})
		rig.Equal(t, b.Events(s.AccessKeyID)[0].Policy, minified)
	}
	plain, scoped := b.Credentials(rig.ReadOnly), b.Credentials(api.Intent{Role: rig.ReadOnly.Role, Scope: "reports-bucket", DurationSeconds: new(43200)})
	rig.Contains(t, r.LastSTS().Get("Policy"), "reports/*") // after stepping down, too
	rig.Equal(t, *scoped.TokenUtilization > *plain.TokenUtilization, true)
	rig.Equal(t, b.Events(scoped.AccessKeyID)[0].Scope, "reports-bucket")
}

func TestATokenThatIsTooFullIsNeverRetriedWithoutThePolicy(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	for i := range 5 {
		r.Person("alice").Attributes[fmt.Sprint("PrincipalTag:t", i)] = []string{strings.Repeat("v", 256)}
	}
	policy := `{"Statement":{"Effect":"Allow","Action":"*","Resource":"` + strings.Repeat("x", 1900) + `"}}`
	r.SignIn("alice").API("credentials", api.Intent{Role: rig.ReadOnly.Role, Policy: api.Policy(policy)}).Problem(http.StatusBadRequest, problem.AWSRefused, "policies and tags together")
	rig.Equal(t, len(r.Calls("sts")), 1)
}

func TestAChainOfSeveralHops(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) {
		first := &r.Config.Chains[0]
		first.SourceIdentity, first.Tags["Department"], first.TransitiveTagKeys = true, "sales", []string{"team", "department"}
	})
	b := r.SignIn("alice")
	b.Get("/").Want(http.StatusOK, "chained via Deploy, up to 1 hour")
	s := b.Credentials(api.Intent{Role: "prod/Release", Scope: "logs-only", DurationSeconds: new(7200),
		ProvidedContexts: []api.Context{{ProviderARN: "arn:aws:iam::aws:contextProvider/IdentityCenter", ContextAssertion: "opaque"}}})
	issued, _ := r.AWS.Session(s.AccessKeyID)
	rig.Equal(t, issued.Tags, map[string]string{"department": "engineering", "team": "web"})
	rig.Equal(t, s.SourceIdentity, "alice@example.com")
	rig.Equal(t, s.Via, demo.RoleARN(demo.Staging, "Deploy"))
	rig.Equal(t, s.SubjectType, "persistent")
	rig.Contains(t, s.ARN, "Release/alice@example.com")
	rig.Contains(t, s.Notes[0], "capped at 1 hour")

	var sent []string
	for _, c := range r.Calls("sts") {
		sent = append(sent, fmt.Sprint(c.Get("DurationSeconds"), " ", c.Has("PolicyArns.member.1.arn"), c.Has("ProvidedContexts.member.1.ProviderArn"), c.Has("SourceIdentity")))
	}
	rig.Equal(t, sent, []string{"43200 false false false", "900 false false false", "3600 true true false"})
	rig.Equal(t, rig.Summary(b.Events("")), []string{"alice sign_in", "alice chain_hop", "alice chain_hop", "alice credentials"})
}

func TestAChainSetsFiftyTagsAndMakesTheNameValid(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) {
		r.Config.IdentityProviders[0].NameAttribute, r.Config.Chains[0].SourceIdentity = "groups", true
		for i := range 49 {
			r.Config.Chains[0].Tags[fmt.Sprint("k", i)] = ""
		}
	})
	r.Person("alice").Groups, r.Person("alice").Attributes = []string{`CORP\Zoë A`}, nil
	issued, _ := r.AWS.Session(r.SignIn("alice").Credentials(deploy).AccessKeyID)
	rig.Equal(t, len(issued.Tags), 50)
	rig.Contains(t, issued.ARN, "Deploy/CORP-Zo--A-", "/"+issued.SourceIdentity)
}

func TestChainedRolesRenewUntilTheHubSessionEnds(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) { r.Config.Roles = []config.Rule{{Match: "*/Hub", MaxDuration: 8 * time.Hour}} })
	b := r.SignIn("alice")
	b.Credentials(deploy)
	r.Clock.Advance(7 * time.Hour)
	r.Server.Sweep(t.Context())
	r.Restart()
	b.Credentials(deploy)
	b.Credentials(api.Intent{Role: "prod/Release"})
	b.API("credentials", api.Intent{Role: "dev/Hub"}).Problem(http.StatusUnauthorized, problem.Reauthenticate)
	r.Clock.Advance(time.Hour)
	b.API("credentials", deploy).Problem(http.StatusUnauthorized, problem.Reauthenticate)
}

func TestAKeptHubFollowsWhatTheProviderSaysNow(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	b, alice := r.SignIn("alice"), r.Person("alice")
	b.Credentials(deploy)
	alice.Attributes["PrincipalTag:department"] = []string{"sales"}
	b.Get("/login?idp=corp")
	issued, _ := r.AWS.Session(b.Credentials(deploy).AccessKeyID)
	rig.Equal(t, issued.Tags["department"], "sales")

	r.Clock.Advance(time.Hour)
	r.FailSTS(403, "ExpiredToken", "The security token included in the request is expired")
	b.API("credentials", deploy).Problem(http.StatusUnauthorized, problem.Reauthenticate)
	rig.Equal(t, r.Count("hubs"), 0)

	alice.Roles = alice.Roles[:1]
	b.Get("/login?idp=corp")
	b.API("credentials", deploy).Problem(http.StatusForbidden, problem.Forbidden)
}

func TestADeniedHubSessionIsReplacedAfterASignIn(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	alice := r.Person("alice")
	alice.Roles = append([]string{demo.RoleARN(demo.Dev, "Hub") + "," + demo.ProviderARN(demo.Dev) + "-retired"}, alice.Roles...)
	b := r.SignIn("alice")
	b.Credentials(deploy)
	denied := b.Events("Hub")[0].AccessKeyID
	r.Hook("sts", func(w http.ResponseWriter, call rig.Call) bool {
		if !strings.Contains(call.Header.Get("Authorization"), denied) {
			return false
		}
		sandbox.WriteError(w, http.StatusForbidden, "AccessDenied", "explicit deny")
		return true
	})
	r.Clock.Advance(time.Hour)
	b.API("credentials", deploy).Problem(http.StatusForbidden, problem.AWSRefused, "sign in again")
	b.Get("/login?idp=corp")
	b.Credentials(deploy)
}

func TestARefusedHopSaysWhatToCheck(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) { r.Config.Chains[0].ExternalID = "wrong" })
	r.SignIn("alice").API("credentials", deploy).Problem(http.StatusForbidden, problem.AWSRefused, "assumed-role/Hub/", "external_id", "sts:TagSession")
}
