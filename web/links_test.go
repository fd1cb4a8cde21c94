package web_test

import (
	"net/http"
	"net/url"
	"testing"

	"github.com/rolefob/rolefob/internal/test/rig"
)

func TestAPrefetchOfAConsoleLinkMintsNothing(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	b := r.SignIn("alice")
	b.Header.Set("Sec-Purpose", "prefetch;prerender")
	b.Get("/console?role=prod/ReadOnly").Want(http.StatusForbidden, "only on request")
	rig.Equal(t, len(r.Calls("sts")), 0)
}

func TestALinkToARoleThatIsNotHeldLeadsHome(t *testing.T) {
	t.Parallel()
	b := rig.New(t).SignIn("audrey")
	rig.Equal(t, b.Get("/credentials?role=prod/Admin").Want(http.StatusOK).URL.Path, "/")
}

func TestTheCommandForATerminalHasTheChosenDuration(t *testing.T) {
	t.Parallel()
	b := rig.New(t).SignIn("alice")
	form := url.Values{"role": {"prod/ReadOnly"}, "duration": {"7200"}}
	b.Post("/credentials", form).Want(http.StatusOK, "--duration 2h")
}

func TestARecipientSignsInToClaimWhereSomeoneElseIsSignedIn(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	g := r.Issue(r.SignIn("hana"), "read-logs", "sso")
	shared := r.Browser("noor")
	shared.PostResponse(r.Response("alice", "")).Want(http.StatusOK)

	refusal := shared.Get(g.URL).Submit(nil).Want(http.StatusForbidden, "signed in as alice", "Sign in and claim")
	refusal.Submit(nil).Want(http.StatusOK, "Credentials for prod/Support", "noor@example.com")
}
