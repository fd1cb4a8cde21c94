package e2e

import (
	"net/http"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/test/rig"
)

func TestThePagesOfAccess(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	b := chromium(t).signIn(r.URL, "sam").open(r.URL + "/access").see("Who has access").inspect("access-empty")

	alice := r.SignIn("alice")
	alice.Credentials(readOnly)
	r.Terminal(r.TerminalLogin(alice)).Credentials(api.Intent{Role: "staging/Deploy"})
	r.Issue(r.SignIn("hana"), "read-logs", api.ClaimBySSO)
	b.open(r.URL + "/access").see("INC-42").inspect("access-full")
	b.fill("[name=q]", "alice\n").see("Revoke all their access").inspect("access-searched")
	b.click(".spread a").see("This ends 2 logins").inspect("revoke")
	b.click("[name=suspend]").fill("[name=reason]", "INC-7: left\n").see("AWS does not have the Deny yet")

	// A revocation that AWS has put off does not reload in the middle of an inspection.
	page := eval[string](b, "location.href")
	r.Hook("organizations", func(w http.ResponseWriter, _ rig.Call) bool {
		w.WriteHeader(http.StatusBadRequest)
		_, _ = w.Write([]byte(`{"__type": "TooManyRequestsException", "Message": "Slow down."}`))
		return true
	})
	r.ApplyStops()
	b.open(page).see("pending").inspect("revocation-pending")

	r.Hook("organizations", func(w http.ResponseWriter, _ rig.Call) bool {
		w.WriteHeader(http.StatusBadRequest)
		_, _ = w.Write([]byte(`{"__type": "AccessDeniedException", "Message": "Not allowed."}`))
		return true
	})
	r.Clock.Advance(61 * time.Second)
	r.ApplyStops()
	b.open(page).see("AccessDeniedException").inspect("revocation-failed")

	r.Hook("organizations", func(http.ResponseWriter, rig.Call) bool { return false })
	r.Clock.Advance(61 * time.Second)
	r.ApplyStops()
	b.open(page).see("AWS has accepted the Deny").inspect("revocation-applied")
	b.open(r.URL + "/access?q=alice").see("suspended").inspect("access-revoked")
	b.open(page).click("details:last-of-type summary").click("details form button")
	b.see("It has been lifted").inspect("revocation-lifted")
	rig.Lacks(t, b.text(), "Deny needed until", "The policy")
}

func TestThePagesOfEndingOnesOwnAccess(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) { r.Config.Stops.SCP = "" })
	hana := r.SignIn("hana")
	claimed := r.Issue(hana, "fix-staging", api.ClaimByCode)
	r.Browser("").API("claims", rig.ClaimOf(claimed)).Want(http.StatusOK)

	b := chromium(t).signIn(r.URL, "hana").open(r.URL + "/helpdesk")
	b.fill("[name=recipient]", "nor@example.com").fill("[name=reason]", "INC-1\n")
	b.see("nor@example.com")
	b.inspect("helpdesk-warning")
	b.open(r.URL + "/helpdesk/" + claimed.ID).inspect("grant-claimed").click(`a[href^="/access/revoke"]`)
	b.see("cannot stop sessions by itself").fill("[name=reason]", "INC-2\n")
	b.see("The sessions still work").inspect("revocation-manual")

	session := r.SignIn("alice").Credentials(readOnly)
	chromium(t).signIn(r.URL, "alice").open(r.URL + "/logins").see(session.AccessKeyID).inspect("logins-sessions")
}

func TestThePagesOfAFullPolicyAndOfSomeoneUnseen(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	audrey := r.SignIn("audrey")
	displaced := r.Revoke(audrey, api.RevocationRequest{AccessKeyID: audrey.Credentials(readOnly).AccessKeyID})
	r.WithClaims(map[string]any{"email": "max@example.com"})
	r.SignIn("carlos") // a namesake, so each of Max's sessions takes a statement
	maxs := r.SignIn("max")
	for _, role := range rig.JSON[api.Roles](maxs.Get("/api/v1/roles")).Roles[:40] {
		r.Clock.Advance(time.Second)
		maxs.Credentials(api.Intent{Role: role.RoleARN})
	}
	partial := r.Revoke(r.SignIn("sam"), api.RevocationRequest{Person: maxs.Login, IdentityProvider: "corp"})

	b := chromium(t).signIn(r.URL, "sam")
	b.open(r.URL + "/access").see("need action").inspect("access-needs-action")
	b.open(r.URL + "/revocations/" + partial.ID).see("only a part").inspect("revocation-partial")
	b.open(r.URL + "/revocations/" + displaced.ID).see("displaced").inspect("revocation-displaced")
	b.open(r.URL + "/access?q=lee@example.com").see("Suspend at corp").inspect("access-unseen")
	b.click("a.danger").see("check its spelling").inspect("revoke-unseen")
	b.fill("[name=reason]", "Offer withdrawn\n").see("Suspended them.")
}
