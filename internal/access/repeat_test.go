package access_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/demo"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/test/rig"
)

// asAdmin makes one of the demo's people an admin beside Sam.
func asAdmin(name string) func(*rig.Rig) {
	return func(r *rig.Rig) { r.Person(name).Groups = append(r.Person(name).Groups, "security-oncall") }
}

func TestARepeatedStopChangesNothing(t *testing.T) {
	rig.OnBothDatabases(t, func(t *testing.T, r *rig.Rig) {
		alice := r.SignIn("alice")
		request := ofKey(alice.Credentials(rig.ReadOnly))
		ids := rig.Race(8, func(int) string { return rig.JSON[api.Revocation](alice.API("revocations", request)).ID })
		rig.Equal(t, len(ids), 1)

		first := r.Revoke(alice, request)
		policy, events := r.AWS.SCP(demo.SCP), r.Count("events")
		r.Clock.Advance(20 * time.Minute)
		rig.Equal(t, r.Revoke(alice, request).ID, first.ID)
		rig.Equal(t, r.Count("revocations"), 1)
		rig.Equal(t, r.Count("events"), events)
		rig.Equal(t, r.AWS.SCP(demo.SCP), policy)

		// An admin's has more right to room, and a lifted one is not in force.
		sam := r.SignIn("sam")
		byAdmin := r.Revoke(sam, request)
		rig.Equal(t, r.Revoke(sam, request).ID, byAdmin.ID)
		sam.Delete("revocations/" + first.ID).Want(http.StatusOK)
		r.Revoke(alice, request)
		rig.Equal(t, r.Count("revocations"), 3)
	})
}

func TestARevocationOfAPersonIsARepeatOnlyIfNothingIsNew(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	r.SignIn("alice").Credentials(rig.ReadOnly)
	last := ""
	isRepeat := func(request api.RevocationRequest) bool {
		before := last
		last = r.Revoke(r.SignIn("sam"), request).ID
		r.Clock.Advance(time.Second)
		return last == before
	}
	isRepeat(ofAlice)
	rig.Equal(t, isRepeat(ofAlice), true)

	for what, meanwhile := range map[string]func(){
		"a login": func() { r.SignIn("alice") },
		"a grant": func() { grantTo(r.SignIn("hana"), "fix-staging", ofAlice.Person) },
		"time":    func() { r.Clock.Advance(10 * time.Minute) },
		"a session": func() {
			alice := r.SignIn("alice")
			alice.Credentials(rig.ReadOnly)
			alice.API("logout", "").Want(http.StatusOK)
		},
		"a request": func() {
			alice := r.SignIn("alice")
			alice.API("requests", api.Ask{Offer: "prod-admin", Reason: "r"}).Want(http.StatusOK)
			alice.API("logout", "").Want(http.StatusOK)
		},
	} {
		meanwhile()
		if isRepeat(ofAlice) {
			t.Errorf("it was taken for a repeat after %s", what)
		}
	}

	// As for a stolen laptop: this one must outlast the suspension, with a later cutoff.
	plain := last
	rig.Equal(t, isRepeat(suspendAlice), false)
	suspension := last
	isRepeat(ofAlice)
	rig.Equal(t, last == plain || last == suspension, false)

	last = suspension
	r.Clock.Advance(time.Hour)
	rig.Equal(t, isRepeat(suspendAlice), true)
	r.Clock.Advance(24 * time.Hour) // its Deny has gone, and this brings it back
	rig.Equal(t, isRepeat(suspendAlice), false)
	rig.Equal(t, isRepeat(ofAlice), false)
}

func TestANamesakesRevocationIsNoRepeat(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	r.WithClaims(map[string]any{"email": ofAlice.Person})
	r.SignIn("carlos").API("logout", "").Want(http.StatusOK)
	r.SignIn("alice").Credentials(rig.ReadOnly)
	sam := r.SignIn("sam")
	r.Revoke(sam, api.RevocationRequest{Person: ofAlice.Person, IdentityProvider: "corp"})
	second := r.Revoke(sam, api.RevocationRequest{Person: ofAlice.Person, IdentityProvider: "partners"})
	rig.Equal(t, second.IdentityProvider, "partners")
}

func TestAnAdminReliesOnAnothersRevocationUnlessItsTargetMadeIt(t *testing.T) {
	t.Parallel()
	r := rig.New(t, asAdmin("audrey"))
	sam, audrey := r.SignIn("sam"), r.SignIn("audrey")
	r.SignIn("alice").Credentials(rig.ReadOnly)
	first := r.Revoke(audrey, suspendAlice)
	rig.Equal(t, r.Revoke(sam, suspendAlice).ID, first.ID)
	rig.Equal(t, rig.Summary(sam.Events(first.ID)), []string{"audrey revoke", " stop_applied", "sam revoke"})

	for _, request := range []api.RevocationRequest{ofKey(audrey.Credentials(rig.ReadOnly)), {Person: audrey.Login}} {
		own := r.Revoke(audrey, request)
		rig.Equal(t, r.Revoke(sam, request).ID == own.ID, false)
	}
}

func TestAnAdminCannotLiftWhatAnotherDidToThem(t *testing.T) {
	t.Parallel()
	r := rig.New(t, asAdmin("hana"), asAdmin("audrey"))
	sam, hana := r.SignIn("sam"), r.SignIn("hana")
	ofOwnKey := r.Revoke(sam, ofKey(hana.Credentials(api.Intent{Role: "prod/Support"})))
	grant := r.Issue(hana, "fix-staging", "code")
	claim(r, grant)
	ofOwnGrant := r.Revoke(sam, api.RevocationRequest{Grant: grant.ID})
	ofPerson := r.Revoke(sam, api.RevocationRequest{Person: hana.Login})
	ofAnother := r.Revoke(sam, ofKey(r.SignIn("alice").Credentials(rig.ReadOnly)))

	r.Clock.Advance(time.Second)
	hana = r.SignIn("hana")
	for _, made := range []api.Revocation{ofOwnKey, ofOwnGrant, ofPerson} {
		hana.Delete("revocations/"+made.ID).Problem(http.StatusForbidden, problem.Forbidden, "your own access")
		rig.Equal(t, sam.Events(made.ID)[0].Outcome, api.OutcomeRefused)
		r.SignIn("audrey").Delete("revocations/" + made.ID).Want(http.StatusOK)
	}
	hana.Delete("revocations/" + ofAnother.ID).Want(http.StatusOK)
	hana.Delete("revocations/nothing").Problem(http.StatusNotFound, problem.NotFound)

	own := r.Revoke(hana, api.RevocationRequest{Person: hana.Login})
	r.SignIn("hana").Delete("revocations/" + own.ID).Want(http.StatusOK)
}

func TestAnAdminWithNoSessionCannotLiftARevocationThatTakesThemIn(t *testing.T) {
	t.Parallel()
	r := rig.New(t, namedByEmail)
	r.SignIn("carlos")
	r.SignIn("sam")
	lifting := func(made api.Revocation) int {
		return signInAs(r, "sam", "sam.new@example.com").Delete("revocations/" + made.ID).Status
	}
	byName := fromShell(r, api.RevocationRequest{Person: "sam@example.com"})
	rig.Equal(t, lifting(byName), http.StatusForbidden)
	r.Exec(`UPDATE revocations SET stops = '{"stops":[]}'`) // an older release kept only the name
	rig.Equal(t, lifting(byName), http.StatusForbidden)

	rig.Equal(t, lifting(fromShell(r, api.RevocationRequest{})), http.StatusForbidden)
	rig.Equal(t, lifting(fromShell(r, api.RevocationRequest{IdentityProvider: "corp"})), http.StatusForbidden)
	rig.Equal(t, lifting(fromShell(r, api.RevocationRequest{IdentityProvider: "partners"})), http.StatusOK)

	// His old name goes to someone else.
	byName = fromShell(r, api.RevocationRequest{Person: "sam@example.com"})
	signInAs(r, "sam", "sam.newer@example.com")
	signInAs(r, "noor", byName.Person)
	rig.Equal(t, signInAs(r, "sam", "sam.newer@example.com").Delete("revocations/"+byName.ID).Status, http.StatusForbidden)
}

func TestEndingAnothersAccessNeedsARecentSignInAndEndingOnesOwnDoesNot(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	alice, hana, noor := r.SignIn("alice"), r.SignIn("hana"), r.SignIn("noor")
	window := rig.Window(alice, hana)
	own := alice.Credentials(rig.ReadOnly)
	pending, claimed := r.Issue(hana, "fix-staging", "code"), r.Issue(hana, "fix-staging", "code")
	session := claim(r, claimed)
	r.Clock.Advance(6 * time.Minute)

	hana.Delete("requests/"+window.ID).Problem(http.StatusUnauthorized, problem.Reauthenticate)
	for _, request := range []api.RevocationRequest{{Grant: claimed.ID, Reason: "r"}, ofKey(session)} {
		hana.API("revocations", request).Problem(http.StatusUnauthorized, problem.Reauthenticate)
		alice.API("revocations", request).Problem(http.StatusForbidden, problem.Forbidden)
	}
	r.Revoke(hana, api.RevocationRequest{Grant: pending.ID})
	r.Revoke(noor, ofKey(session))
	r.Revoke(alice, ofKey(own))
	alice.Delete("requests/" + window.ID).Want(http.StatusOK)
	r.Revoke(alice, ofAlice)
}

func TestAUsedUpRateLimitStopsNeitherAnAdminNorTheEndOfAllOnesAccess(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) { r.Config.Limits.STSCalls = 3 })
	alice, sam := r.SignIn("alice"), r.SignIn("sam")
	session := alice.Credentials(rig.ReadOnly)
	unknown := api.RevocationRequest{AccessKeyID: "ASIAUNKNOWN", Reason: "r"}
	for range 3 {
		alice.API("revocations", unknown)
		sam.API("revocations", unknown)
	}
	events := r.Count("events")
	alice.API("revocations", ofKey(session)).Problem(http.StatusTooManyRequests, problem.RateLimited)
	alice.API("revocations", api.RevocationRequest{Person: alice.Login}).Problem(http.StatusBadRequest, problem.InvalidRequest)
	sam.API("revocations", unknown).Problem(http.StatusNotFound, problem.NotFound)
	rig.Equal(t, r.Count("events"), events)

	r.Revoke(sam, ofKey(session))
	rig.Equal(t, r.Revoke(alice, ofAlice).LoginsEnded, 1)
}

func TestEvenARepeatEndsALoginOnItsWayToATerminal(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	sam := r.SignIn("sam")
	r.SignIn("alice").Credentials(rig.ReadOnly)
	first := r.Revoke(sam, ofAlice)
	alice := r.SignIn("alice")
	uncollected, _ := rig.ToTerminal(alice, rig.AuthorizeURL(""))
	alice.API("logout", "").Want(http.StatusOK)

	rig.Contains(t, rig.JSON[api.Revocation](sam.API("revocations/preview", ofAlice)).Notes[0], "in force already")
	second := r.Revoke(sam, ofAlice)
	rig.Equal(t, second.ID, first.ID)
	rig.Contains(t, second.Notes[0], "in force already")
	rig.Equal(t, r.Redeem(rig.CodeForm(uncollected.Get("code"), "")).Error, "invalid_grant")
}

func TestOnlyAnAdminReliesOnAnothersRevocationAndOnlyOnAnAdmins(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	hana, noor := r.SignIn("hana"), r.SignIn("noor")
	grant := r.Issue(hana, "fix-staging", "code")
	claim(r, grant)
	ids := map[string]bool{}
	for _, b := range []*rig.Browser{noor, hana} {
		ids[r.Revoke(b, api.RevocationRequest{Grant: grant.ID}).ID] = true
	}
	hana.Get("/helpdesk/"+grant.ID).Want(http.StatusOK, "Revoke it…")

	// Her own earlier one has an operator's right to room, and not an admin's.
	asAdmin("hana")(r)
	ids[r.Revoke(r.SignIn("hana"), api.RevocationRequest{Grant: grant.ID}).ID] = true
	rig.Equal(t, len(ids), 3)
}

func TestARevocationThatTakesBackAnApprovalIsNoRepeat(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	offer, _ := r.Config.Offer("prod-admin")
	offer.Requests.Approvals = new(2)
	sam := r.SignIn("sam")
	r.SignIn("hana").Credentials(api.Intent{Role: "prod/Support"})
	ofHana := api.RevocationRequest{Person: "hana@example.com"}
	first := r.Revoke(sam, ofHana)
	hana := r.SignIn("hana")
	rig.Window(r.SignIn("alice"), hana)
	hana.API("logout", "").Want(http.StatusOK)
	rig.Equal(t, r.Revoke(sam, ofHana).ID == first.ID, false)
}

func TestAnAdminWhoEndedAllTheirAccessIsRevokedAnewByAnother(t *testing.T) {
	t.Parallel()
	r := rig.New(t, asAdmin("alice"))
	own := r.Revoke(r.SignIn("alice"), ofAlice) // which stops her source identity, although she has no session
	rig.Equal(t, r.Revoke(r.SignIn("sam"), ofAlice).ID == own.ID, false)
}

func TestAnAdminLiftsTheEndOfAnothersWindow(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	alice, hana := r.SignIn("alice"), r.SignIn("hana")
	window := rig.Window(alice, hana)
	alice.Credentials(rig.Elevated)
	ended := rig.JSON[api.Request](hana.Delete("requests/" + window.ID))
	r.SignIn("sam").Delete("revocations/" + ended.Revocation).Want(http.StatusOK)
}
