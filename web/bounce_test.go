package web_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/test/rig"
)

func TestAnAssertionIsStaleAtItsEarliestDeadline(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	for lasts, edit := range map[time.Duration]string{5 * time.Minute: "", time.Minute: confirmation, 30 * time.Second: conditions} {
		b, response := r.Browser(""), r.Response("alice", "")
		if edit != "" {
			response = r.Response("alice", "", rig.Set(edit, "NotOnOrAfter", r.At(lasts)))
		}
		b.PostResponse(response)
		r.Clock.Advance(lasts - time.Second)
		b.Credentials(rig.ReadOnly)
		r.Clock.Advance(time.Second)
		rig.Equal(t, b.API("credentials", rig.ReadOnly).Problem(http.StatusUnauthorized, problem.Reauthenticate).AWSCode, "")
		b.Get("/").Want(http.StatusOK, "ReadOnly")
	}
}

func TestAStaleFormCompletesAfterOneTrip(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	b := r.SignIn("alice")
	// The second wait outlasts the login too.
	for _, wait := range []time.Duration{time.Hour, 24 * time.Hour} {
		r.Clock.Advance(wait)
		trips := len(r.Calls("idp"))
		page := b.Post("/credentials", url.Values{"role": {"prod/Admin"}, "duration": {"1800"}, "scope": {"logs-only"}, "reason": {"INC-7"}})
		page.Want(http.StatusOK, "Credentials for prod/Admin", "30 minutes left", "logs-only")
		rig.Equal(t, len(r.Calls("idp")), trips+1)
		rig.Equal(t, b.Events("Admin")[0].Reason, "INC-7")
		rig.Equal(t, b.Get(page.URL.String()).URL.Path, "/")
	}
	rig.Equal(t, len(r.Calls("sts")), 2)
}

func TestTabsFinishTheirOwnIntentsInAnyOrder(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.OnlySAML)
	for _, b := range []*rig.Browser{r.Browser("alice"), r.SignIn("alice")} {
		r.Clock.Advance(time.Hour)
		long := "/s3/" + strings.Repeat("x", 3000)
		first, second := responseFor(b, "/console?role=prod/ReadOnly&destination="+long), responseFor(b, "/console?role=dev/Hub")
		b.Post("/saml/acs", second).Want(http.StatusOK, "assumed-role/Hub/")
		b.Post("/saml/acs", first).Want(http.StatusOK, "assumed-role/ReadOnly/", long)
	}
}

func TestAFailedBounceExplainsAndDoesNotLoop(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	b := r.SignIn("alice")
	trips := len(r.Calls("idp"))
	r.FailSTS(400, "ExpiredTokenException", "Token must be redeemed within 5 minutes of issuance")
	b.Get("/console?role=prod/ReadOnly").Want(http.StatusForbidden, "clock", "AWS request ID")
	rig.Equal(t, len(r.Calls("idp")), trips+1)
}

func TestABrowserWithoutCookiesIsToldSo(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.OnlySAML)
	b := r.Browser("alice")
	b.Jar = nil
	b.Get("/").Want(http.StatusForbidden, "cookies")
	b.Get(r.IdP.URL).Want(http.StatusForbidden, "cookies")
	r.Config.IdentityProviders[0].SAML.LoginURL = r.IdP.URL
	b.Get("/").Want(http.StatusForbidden, "Allow cookies")
}

func TestAnIntentIsNotCompletedForAnotherPerson(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.OnlySAML)
	form := url.Values{"role": {"prod/ReadOnly"}}
	becomesAudrey := func(wait time.Duration) *rig.Browser {
		b := r.SignIn("alice")
		r.Clock.Advance(wait)
		b.Do(http.MethodGet, r.SandboxURL+"/sign-out", "", "")
		b.Login = "audrey@example.com"
		return b
	}
	becomesAudrey(time.Hour).Get("/console?role=prod/ReadOnly").Want(http.StatusForbidden, "not the person that made the request")
	becomesAudrey(24*time.Hour).Post("/credentials", form).Want(http.StatusForbidden, "not the person that made the request")
	rig.Equal(t, r.Browser("audrey").Post("/credentials", form).URL.Path, "/")
	rig.Equal(t, len(r.Calls("sts")), 0)
}

func TestAnIntentCompletesOnce(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	b, copied := r.SignIn("alice"), r.Browser("")
	r.Clock.Advance(time.Hour)
	response := responseFor(b, "/console?role=prod/ReadOnly")
	home, _ := url.Parse(r.URL)
	copied.Jar.SetCookies(home, b.Jar.Cookies(home))
	link := b.StopAtRedirects().Post("/saml/acs", response).Header.Get("Location")
	b.Get(link).Want(http.StatusFound)
	copied.Get(link).Want(http.StatusGone, "done already")
}

func TestAResumeLinkDoesNothingInAnotherBrowser(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.OnlySAML)
	attacker := r.Browser("audrey")
	response := responseFor(attacker, "/console?role=prod/ReadOnly")
	link := attacker.StopAtRedirects().Post("/saml/acs", response).Want(http.StatusSeeOther).Header.Get("Location")
	rig.Equal(t, r.SignIn("alice").Get(link).URL.Path, "/")
	rig.Equal(t, len(r.Calls("sts")), 0)
}

func TestALinkSurvivesTheChooserButCannotLeaveTheSite(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	b := r.Browser("alice")
	b.Get(b.Get("/console?role=dev/Hub").Attr("a", "class", "button", "href")).Want(http.StatusOK, "assumed-role/Hub/")
	for _, next := range []string{"//127.0.0.1:1/", "http://127.0.0.1:1/", `/\127.0.0.1:1`, "/\t/127.0.0.1:1"} {
		rig.Equal(t, b.Get("/login?idp=corp&next="+url.QueryEscape(next)).URL.String(), r.URL+"/")
	}
}

func TestAbandonedSignInsDoNotPileUp(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.OnlySAML)
	b := r.Browser("alice").StopAtRedirects()
	for range 60 {
		b.Get("/")
	}
	home, _ := url.Parse(r.URL)
	if n := len(b.Jar.Cookies(home)); n > 48 {
		t.Fatalf("%d cookies", n)
	}
}
