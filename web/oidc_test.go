package web_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/demo"
	"github.com/rolefob/rolefob/internal/sandbox"
	"github.com/rolefob/rolefob/internal/test/rig"
)

const awsClaim = "https://aws.amazon.com/"

func TestAWebIdentityGetsASession(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	b := r.SignIn("carlos")
	s := b.Credentials(api.Intent{Role: rig.Contractor.Role, Scope: "logs-only"})
	rig.Contains(t, s.ARN, "Contractor/carlos@example.org")
	rig.Contains(t, s.Provider, ":oidc-provider/")
	rig.Equal(t, s.SubjectFromWebIdentityToken, rig.JSON[api.Me](b.Get("/api/v1/me")).Subject)
	rig.Equal(t, s.Audience, "rolefob")
	rig.Equal(t, r.LastSTS().Has("PolicyArns.member.1.arn"), true)
	b.Post("/credentials", url.Values{"role": {rig.Contractor.Role}}).Want(http.StatusOK, "Subject from web identity token")
}

func TestAWSClaimsAreReadAndChainsFollow(t *testing.T) {
	t.Parallel()
	role := demo.RoleARN(demo.Dev, "Contractor")
	r := rig.New(t, func(r *rig.Rig) {
		r.Config.Chains = []config.Chain{{Role: demo.RoleARN(demo.Dev, "Next"), Via: role, Tags: map[string]string{"Team": "x"}}}
		r.Config.IdentityProviders[1].OIDC.Roles["contractors"] = []string{demo.RoleARN(demo.Dev, "Mapped")}
	})
	r.AWS.PutRole(demo.RoleARN(demo.Dev, "Next"), demo.Trust("AWS", role, "sts:AssumeRole", "{}"), time.Hour)
	r.WithClaims(sandbox.Claims{awsClaim + "roles": role + ";junk;" + role + "," + role, awsClaim + "role_session_name": "c.ruiz", awsClaim + "source_identity": "carlos", awsClaim + "session_duration": 7200,
		awsClaim + "tags": sandbox.Claims{"principal_tags": sandbox.Claims{"team": []string{"web"}}, "transitive_tag_keys": []string{"team"}}})
	b := r.SignIn("carlos")
	roles := rig.JSON[api.Roles](b.Get("/api/v1/roles"))
	rig.Equal(t, len(roles.Roles), 2)
	rig.Equal(t, len(roles.Notices), 2)
	rig.Equal(t, b.Credentials(rig.Contractor).Expiration.Sub(r.Clock.Now()), 2*time.Hour)
	issued, _ := r.AWS.Session(b.Credentials(api.Intent{Role: "dev/Next"}).AccessKeyID)
	rig.Equal(t, issued.Tags["team"], "web")
	rig.Equal(t, issued.SourceIdentity, "carlos")
	rig.Contains(t, issued.ARN, "Next/c.ruiz")

	r.WithClaims(sandbox.Claims{awsClaim + "roles": []string{role}, awsClaim + "tags/principal_tags/team": "flat", awsClaim + "tags/transitive_tag_keys": []string{"team"}})
	issued, _ = r.AWS.Session(r.SignIn("carlos").Credentials(api.Intent{Role: "dev/Next"}).AccessKeyID)
	rig.Equal(t, issued.Tags, map[string]string{"team": "flat"})
}

func TestBadIDTokensAreRefused(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	for says, claims := range map[string]sandbox.Claims{
		"nonce": {"nonce": "other"}, "audience": {"aud": "other"}, "different provider": {"iss": "https://evil.example"},
		"expired": {"exp": r.Clock.Now().Unix() - 1}, `azp ""`: {"aud": []string{"rolefob", "other"}}, `azp "other"`: {"azp": "other"},
		"lacks sub": {"sub": ""}, "at most 20000": {"padding": strings.Repeat("x", 20_000)},
	} {
		r.WithClaims(claims)
		b := r.Browser("carlos")
		b.Get("/login?idp=partners").Want(http.StatusForbidden, says)
		rig.WantSignedOut(b)
	}
}

func TestTheCallbackBelongsToItsBrowserAndProvider(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	b := r.Browser("")
	question := b.Get("/login?idp=partners")
	b.StopAtRedirects()
	callback := question.Submit(url.Values{"person": {"carlos@example.org"}}).Header.Get("Location")
	other := r.Browser("")
	other.Get("/login?idp=partners")
	other.Get(callback).Want(http.StatusForbidden, "another browser")
	b.Get(strings.Replace(callback, "iss=http", "iss=evil", 1)).Want(http.StatusForbidden, "not from the provider")
	b.Get(callback+"&error=access_denied").Want(http.StatusForbidden, "access_denied")
	b.Get(callback).Want(http.StatusFound)
	b.Get(callback).Want(http.StatusForbidden, "invalid_grant")
}

func TestSigningKeysRotateButMustBePublished(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	r.SignIn("carlos")
	r.OIDC.Key = rig.OtherKey()
	r.Hook("oidc/keys", func(w http.ResponseWriter, _ rig.Call) bool { _, _ = w.Write([]byte(`{"keys":[]}`)); return true })
	r.Browser("carlos").Get("/login?idp=partners").Want(http.StatusForbidden, "signature")
	r.Hook("oidc/keys", nil)
	r.SignIn("carlos").Credentials(rig.Contractor)
}

func TestAnUnverifiedAddressIsNeverAName(t *testing.T) {
	t.Parallel()
	for _, attribute := range []string{"", "email", "preferred_username"} {
		r := rig.New(t, func(r *rig.Rig) { r.Config.IdentityProviders[1].NameAttribute = attribute })
		for _, verified := range []any{false, "false", nil} {
			r.WithClaims(sandbox.Claims{"email_verified": verified, "preferred_username": "Carlos@example.org"})
			b := r.SignIn("carlos")
			me := rig.JSON[api.Me](b.Get("/api/v1/me"))
			rig.Equal(t, me.Name, me.Subject)
			rig.Lacks(t, b.Credentials(rig.Contractor).ARN, "arlos")
		}
		r.WithClaims(sandbox.Claims{"email_verified": false, "sub": "boss@example.org", "preferred_username": "boss@example.org"})
		rig.Lacks(t, rig.JSON[api.Me](r.SignIn("carlos").Get("/api/v1/me")).Name, "@")
	}
}

func TestAccessDeniedNamesTheRolesClaimOnlyIfItIsMissing(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	r.FailSTS(http.StatusForbidden, "AccessDenied", "Not authorized")
	rig.Contains(t, r.SignIn("carlos").API("credentials", rig.Contractor).Body, "sts:RoleAuthorizedByIdp")
	r.WithClaims(sandbox.Claims{"https://aws.amazon.com/roles": demo.RoleARN(demo.Dev, "Contractor")})
	page := r.SignIn("carlos").API("credentials", rig.Contractor).Want(http.StatusForbidden, "trust policy")
	rig.Lacks(t, page.Body, "RoleAuthorizedByIdp")
}
