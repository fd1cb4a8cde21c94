package inspect_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/inspect"
	"github.com/rolefob/rolefob/internal/oidc"
	"github.com/rolefob/rolefob/internal/sandbox"
	"github.com/rolefob/rolefob/internal/test/rig"
)

func TestInspectAgreesWithTheServerOnAnIDToken(t *testing.T) {
	t.Parallel()
	const aws = "https://aws.amazon.com/"
	for _, c := range []struct {
		claims sandbox.Claims
		code   string
	}{
		{},
		{claims: sandbox.Claims{"email_verified": false}},
		{claims: sandbox.Claims{"aud": "other"}, code: "audience_mismatch"},
		{claims: sandbox.Claims{"iss": "https://other.invalid"}, code: "issuer_mismatch"},
		{claims: sandbox.Claims{"exp": 1}, code: "expired"},
		{claims: sandbox.Claims{"nbf": 9e9}, code: "not_yet_valid"},
		{claims: sandbox.Claims{"azp": "other"}, code: "authorized_party"},
		{claims: sandbox.Claims{"sub": ""}, code: "missing_claim"},
		{claims: sandbox.Claims{aws + "session_duration": 5}, code: "claim_invalid"},
		{claims: sandbox.Claims{aws + "tags": "team"}, code: "claim_invalid"},
		{claims: sandbox.Claims{aws + "source_identity": []string{"a"}}, code: "claim_invalid"},
		{claims: sandbox.Claims{aws + "roles": []string{}}, code: "no_roles"},
	} {
		r := rig.New(t)
		r.WithClaims(c.claims)
		var token string
		r.OIDC.Signed = func(signed string) { token = signed }
		b := r.Browser("carlos")
		page := b.Get("/login?idp=partners")

		found, _ := oidc.FindToken([]byte("\ufeff" + token[:40] + "\r\n  " + token[40:] + "\r\n"))
		in, err := inspect.Token(t.Context(), found, inspect.Expectation{Config: r.Config, At: r.Clock.Now()})
		rig.Must(t, err)
		rig.Equal(t, *in.SignatureValid, true)
		var text strings.Builder
		rig.Must(t, in.WriteText(&text))
		rig.Contains(t, text.String(), c.code)
		rig.Equal(t, len(in.Problems) == 0, c.code == "")

		stopsSignIn := c.code != "" && in.Problems[0].StopsSignIn
		rig.Equal(t, page.Status == http.StatusForbidden, stopsSignIn)
		if stopsSignIn {
			continue
		}
		me := rig.JSON[api.Me](b.Get("/api/v1/me"))
		rig.Equal(t, in.Name, me.Name)
		rig.Equal(t, in.Groups, me.Groups)
		rig.Equal(t, b.API("credentials", rig.Contractor).Status == http.StatusOK, c.code == "")
	}
}
