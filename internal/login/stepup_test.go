package login_test

import (
	"net/http"
	"net/url"
	"testing"
	"time"

	"github.com/beevik/etree"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/demo"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/sandbox"
	"github.com/rolefob/rolefob/internal/test/rig"
)

// protocols has a person, their role and their provider's sign-in page for each.
var protocols = []struct {
	person string
	intent api.Intent
	page   string
}{
	{person: "alice", intent: rig.ReadOnly, page: "idp"},
	{person: "carlos", intent: rig.Contractor, page: "oidc/authorize"},
}

func everyRoleNeedsAStepUp(r *rig.Rig) {
	r.Config.Roles = []config.Rule{{Match: "*", RequireStepUp: true}}
}

func wantStepUp(page *rig.Page, want problem.StepUp, texts ...string) {
	page.Problem(http.StatusUnauthorized, problem.Reauthenticate, texts...)
	page.Want(http.StatusUnauthorized, `"step_up":"`+string(want)+`"`)
}

// withoutAnswering makes the browser stop where an identity provider asks who it is.
func withoutAnswering(b *rig.Browser) (answer url.Values) {
	answer = url.Values{"person": {b.Login}}
	b.Login = ""
	return answer
}

func TestASilentTripIsNoStepUp(t *testing.T) {
	t.Parallel()
	for _, c := range protocols {
		r := rig.New(t, everyRoleNeedsAStepUp)
		b := r.SignIn(c.person)
		provider := rig.JSON[api.Me](b.Get("/api/v1/me")).IdentityProvider
		rig.Equal(t, rig.JSON[api.Roles](b.Get("/api/v1/roles")).Roles[0].RequireStepUp, true)
		b.Credentials(c.intent)
		answer := withoutAnswering(b)

		r.Clock.Advance(5*time.Minute + time.Second)
		b.Get("/login?idp="+provider).Want(http.StatusOK, `action="/logout"`)
		wantStepUp(b.API("credentials", c.intent), problem.StepUpNeeded, "one counts for 5")
		wantStepUp(b.API("console", c.intent), problem.StepUpNeeded)

		question := b.Post("/credentials", url.Values{"role": {c.intent.Role}})
		question.Want(http.StatusOK, "prove who you are again").Submit(answer).Want(http.StatusOK, "ASIA")
		b.Credentials(c.intent)
	}
}

func TestAProviderThatIgnoresAStepUpCostsOneTrip(t *testing.T) {
	t.Parallel()
	for _, c := range protocols {
		r := rig.New(t, everyRoleNeedsAStepUp)
		r.IdP.IgnoresStepUp = true
		r.OIDC.IgnoresStepUp = true
		b := r.SignIn(c.person)
		r.Clock.Advance(time.Hour)

		for range 2 {
			before := len(r.Calls(c.page))
			b.Get("/console?role="+c.intent.Role).Want(http.StatusForbidden, "its reply falls short", "ForceAuthn")
			rig.Equal(t, len(r.Calls(c.page))-before, 1)
		}
		rig.Contains(t, b.Events("")[0].Detail, "its reply falls short")
		wantStepUp(b.API("credentials", c.intent), problem.StepUpIgnored)
		r.Clock.Advance(2 * time.Minute)
		wantStepUp(b.API("credentials", c.intent), problem.StepUpNeeded)
		rig.Equal(t, len(r.Calls("sts")), 0)
	}
}

func TestASignedOutBrowserGoesOnFromASilentTripToAStepUp(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.OnlySAML, everyRoleNeedsAStepUp)
	b := r.SignIn("alice")
	answer := withoutAnswering(b)
	r.Clock.Advance(13 * time.Hour)
	question := b.Get("/console?role=prod/ReadOnly").Want(http.StatusOK, "prove who you are again")
	question.Submit(answer).Want(http.StatusOK, "Stand-in AWS console")
}

func TestAStepUpThatHasMerelyAgedIsAskedForAgain(t *testing.T) {
	t.Parallel()
	r := rig.New(t, everyRoleNeedsAStepUp, func(r *rig.Rig) {
		r.Config.IdentityProviders[0].StepUp = &config.StepUp{MaxAge: 10 * time.Second}
	})
	b := r.SignIn("alice")
	b.Get("/login?step_up=1").Want(http.StatusOK, "ReadOnly")
	r.Clock.Advance(11 * time.Second)
	wantStepUp(b.API("credentials", rig.ReadOnly), problem.StepUpNeeded, "one counts for 10s")
}

func TestAStepUpNeedsAnAcceptedClass(t *testing.T) {
	t.Parallel()
	for i, c := range protocols {
		r := rig.New(t, everyRoleNeedsAStepUp, func(r *rig.Rig) {
			r.Config.IdentityProviders[i].StepUp = &config.StepUp{ACR: []string{"urn:mfa", "urn:key"}}
		})
		b := r.SignIn(c.person)
		wantStepUp(b.API("credentials", c.intent), problem.StepUpNeeded, "must have urn:mfa or urn:key")
		b.Get("/login") // which knows of that refusal
		b.Credentials(c.intent)
	}
}

func TestAStepUpNeedsAnAcceptedMethod(t *testing.T) {
	t.Parallel()
	const entrasMFA = "http://schemas.microsoft.com/claims/multipleauthn"
	r := rig.New(t, everyRoleNeedsAStepUp, func(r *rig.Rig) {
		r.Config.IdentityProviders[0].StepUp = &config.StepUp{Methods: []string{entrasMFA}}
		r.Config.IdentityProviders[1].StepUp = &config.StepUp{Methods: []string{"mfa", "hwk"}}
	})
	signInBy := func(methods ...string) *rig.Browser {
		b := r.Browser("")
		b.PostResponse(r.Response("alice", "", func(response *etree.Element) {
			attribute := response.FindElement(".//AttributeStatement").CreateElement("saml:Attribute")
			attribute.CreateAttr("Name", "http://schemas.microsoft.com/claims/authnmethodsreferences")
			for _, method := range methods {
				attribute.CreateElement("saml:AttributeValue").SetText(method)
			}
		}))
		return b
	}
	wantStepUp(signInBy("password").API("credentials", rig.ReadOnly), problem.StepUpNeeded, "must name "+entrasMFA)
	signInBy("password", entrasMFA).Credentials(rig.ReadOnly)

	wantStepUp(r.SignIn("carlos").API("credentials", rig.Contractor), problem.StepUpNeeded, "must name mfa or hwk")
	r.WithClaims(sandbox.Claims{"amr": []string{"pwd", "hwk"}})
	r.SignIn("carlos").Credentials(rig.Contractor)
}

func TestOnlyTheRepliesOwnTimeOfAuthenticationCounts(t *testing.T) {
	t.Parallel()
	r := rig.New(t, everyRoleNeedsAStepUp, func(r *rig.Rig) {
		r.Config.IdentityProviders[0].StepUp = &config.StepUp{ACR: []string{"urn:mfa"}}
	})
	strong := rig.Set(".//AuthnContextClassRef", "", "urn:mfa")
	authenticatedAt := func(d time.Duration) func(*etree.Element) {
		return rig.Set(".//AuthnStatement", "AuthnInstant", r.At(d))
	}
	alsoAWeakOneNow := func(response *etree.Element) {
		statement := response.FindElement(".//AuthnStatement")
		weak := statement.Copy()
		weak.CreateAttr("AuthnInstant", r.At(0))
		weak.FindElement(".//AuthnContextClassRef").SetText("urn:password")
		statement.Parent().InsertChildAt(statement.Index(), weak)
	}
	for want, edits := range map[string][]func(*etree.Element){
		"one counts for": {strong, authenticatedAt(-6 * time.Minute)},
		"in the future":  {strong, authenticatedAt(time.Hour)},
		"urn:password":   {strong, authenticatedAt(-time.Hour), alsoAWeakOneNow},
	} {
		b := r.Browser("")
		b.PostResponse(r.Response("alice", "", edits...))
		wantStepUp(b.API("credentials", rig.ReadOnly), problem.StepUpNeeded, want)
	}

	for _, authTime := range []any{nil, "yesterday", -1, 1e30} {
		r.WithClaims(sandbox.Claims{"auth_time": authTime})
		wantStepUp(r.SignIn("carlos").API("credentials", rig.Contractor), problem.StepUpNeeded, "does not say when")
	}
}

func TestARefreshIsNoStepUp(t *testing.T) {
	t.Parallel()
	r := rig.New(t, everyRoleNeedsAStepUp)
	b := r.SignIn("carlos")
	r.Clock.Advance(time.Hour)
	r.WithClaims(sandbox.Claims{"auth_time": r.Clock.Now().Unix()})
	wantStepUp(b.API("credentials", rig.Contractor), problem.StepUpNeeded)
}

func TestAStepUpOnAHubHoldsForWhatIsChainedFromIt(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) {
		r.Config.Roles = []config.Rule{{Match: demo.RoleARN(demo.Dev, "Hub"), RequireStepUp: true}}
	})
	release := api.Intent{Role: "prod/Release"}
	b := r.SignIn("alice")
	b.Credentials(release)
	for _, role := range rig.JSON[api.Roles](b.Get("/api/v1/roles")).Roles {
		rig.Equal(t, role.RequireStepUp, role.Name == "Hub" || role.Via != "")
	}
	r.Clock.Advance(time.Hour)
	wantStepUp(b.API("credentials", release), problem.StepUpNeeded)
}

func TestIssuingAGrantTakesAStepUp(t *testing.T) {
	t.Parallel()
	for name, edit := range map[string]func(*rig.Rig){
		"by the provider's step_up": func(r *rig.Rig) { r.Config.IdentityProviders[0].StepUp = &config.StepUp{} },
		"by the role's rule":        everyRoleNeedsAStepUp,
	} {
		t.Run(name, func(t *testing.T) {
			r := rig.New(t, edit)
			hana := r.SignIn("hana")
			hana.Header.Set("Idempotency-Key", "the same")
			r.Issue(hana, "fix-staging", "code")
			answer := withoutAnswering(hana)
			r.Clock.Advance(time.Hour)
			hana.Get("/login?idp=corp")
			for _, offer := range []string{"read-logs", "fix-staging"} {
				wantStepUp(hana.API("grants", rig.GrantRequest(offer, "code")), problem.StepUpNeeded)
			}

			form := url.Values{"offer": {"fix-staging"}, "recipient": {"noor"}, "reason": {"INC-1"}, "claim": {"code"}}
			hana.Post("/helpdesk", form).Submit(answer).Want(http.StatusOK, "Send them this link")
		})
	}
}

func TestATerminalsRenewalIsAStepUpOnlyAfterARefusal(t *testing.T) {
	t.Parallel()
	r := rig.New(t, everyRoleNeedsAStepUp)
	b := r.SignIn("alice")
	token := r.TerminalLogin(b)
	terminal := r.Terminal(token)
	// A provider that asks gets two requests, the second with the answer.
	renew := func() (requests int) {
		before := len(r.Calls("idp"))
		query, _ := rig.ToTerminal(b, rig.AuthorizeURL(token))
		rig.Equal(t, r.Redeem(rig.CodeForm(query.Get("code"), token)).Token, token)
		return len(r.Calls("idp")) - before
	}

	r.Clock.Advance(time.Hour)
	rig.Equal(t, renew(), 1)
	wantStepUp(terminal.API("credentials", rig.ReadOnly), problem.StepUpNeeded)
	rig.Equal(t, renew(), 2)
	terminal.Credentials(rig.ReadOnly)
	r.Clock.Advance(6 * time.Minute)
	rig.Equal(t, renew(), 1)

	wantStepUp(terminal.API("credentials", rig.ReadOnly), problem.StepUpNeeded)
	r.Clock.Advance(15 * time.Minute)
	rig.Equal(t, renew(), 1)

	r.IdP.IgnoresStepUp = true
	wantStepUp(terminal.API("credentials", rig.ReadOnly), problem.StepUpNeeded)
	rig.Equal(t, renew(), 1)
	wantStepUp(terminal.API("credentials", rig.ReadOnly), problem.StepUpIgnored)
}

func TestADevicesRenewalIsAStepUpAfterARefusal(t *testing.T) {
	t.Parallel()
	r := rig.New(t, everyRoleNeedsAStepUp)
	b := r.SignIn("alice")
	token := r.TerminalLogin(b)
	r.Clock.Advance(time.Hour)
	wantStepUp(r.Terminal(token).API("credentials", rig.ReadOnly), problem.StepUpNeeded)

	userCode, poll := r.StartDevice(token.Hash())
	b.Post("/device", url.Values{"code": {userCode}}).Submit(nil).Want(http.StatusOK, "Approved")
	poll.Set("renew_token", string(token))
	rig.Equal(t, r.Redeem(poll).Token, token)
	r.Terminal(token).Credentials(rig.ReadOnly)
}

func TestAStepUpGoesToTheEndpointAndNotToTheTile(t *testing.T) {
	t.Parallel()
	r := rig.New(t, everyRoleNeedsAStepUp, func(r *rig.Rig) { r.Config.IdentityProviders[0].SAML.LoginURL = r.IdP.URL })
	b := r.SignIn("alice")
	r.Clock.Advance(time.Hour)
	b.Get("/console?role=prod/ReadOnly").Want(http.StatusOK, "Stand-in AWS console")
}

func TestALoginWithNoLiveTokenIsAskedForItsStepUpAtOnce(t *testing.T) {
	t.Parallel()
	r := rig.New(t, carlosHasEveryRight, everyRoleNeedsAStepUp)
	b := r.SignIn("carlos")
	r.Exec("UPDATE logins SET refresh = NULL")
	r.Clock.Advance(time.Hour)
	wantStepUp(b.API("credentials", rig.Contractor), problem.StepUpNeeded)
	wantStepUp(b.API("grants", rig.GrantRequest("fix-staging", "code")), problem.StepUpNeeded)
}

func TestAnAbandonedStepUpDoesNotHoldUpTheNextRenewal(t *testing.T) {
	t.Parallel()
	r := rig.New(t, everyRoleNeedsAStepUp)
	b := r.SignIn("carlos")
	token := r.TerminalLogin(b)
	withoutAnswering(b)
	r.Clock.Advance(time.Hour)
	wantStepUp(r.Terminal(token).API("credentials", rig.Contractor), problem.StepUpNeeded)
	r.Clock.Advance(6 * time.Minute)
	r.Terminal(token).Get("/api/v1/roles").Want(http.StatusOK) // a refresh
	b.Get(rig.AuthorizeURL(token)).Want(http.StatusOK, "prove who you are again")

	query, _ := rig.ToTerminal(b, rig.AuthorizeURL(token))
	rig.Equal(t, r.Redeem(rig.CodeForm(query.Get("code"), token)).Token, token)
}
