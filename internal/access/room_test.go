package access_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/demo"
	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/test/rig"
)

func ofKey(s api.Session) api.RevocationRequest {
	return api.RevocationRequest{AccessKeyID: s.AccessKeyID, Reason: "INC-9"}
}

// stopKeys gets sessions and has each stopped. They are a second apart, so that each takes a
// statement of its own, and 45 are more than the policy holds.
func stopKeys(r *rig.Rig, owner, by *rig.Browser, role api.Intent, count int) []api.Revocation {
	var made []api.Revocation
	for range count {
		r.Clock.Advance(time.Second)
		made = append(made, rig.JSON[api.Revocation](by.API("revocations", ofKey(owner.Credentials(role)))))
	}
	r.ApplyStops()
	return made
}

func listed(b *rig.Browser, query string) api.Revocations {
	return rig.JSON[api.Revocations](b.Get("/api/v1/revocations" + query))
}

func countIn(state string, revocations []api.Revocation) int {
	count := 0
	for _, revocation := range revocations {
		if revocation.State == state {
			count++
		}
	}
	return count
}

func TestAFullPolicyIsAFailureUntilThereIsRoom(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	sam := r.SignIn("sam")
	made := stopKeys(r, r.SignIn("audrey"), sam, rig.ReadOnly, 45)
	applied := countIn(api.Applied, listed(sam, "").Revocations)
	firstLeft := sam.Revocation(made[applied])
	rig.Equal(t, firstLeft.State, api.Failed)
	rig.Contains(t, firstLeft.Failure, "The policy is full.")
	rig.Equal(t, len(r.AWS.SCP(demo.SCP)) > iam.MaxSCPChars-400, true)
	wantUnapplied(r, 45-applied)
	rig.Contains(t, r.Metrics(), fmt.Sprintf("rolefob_admin_stops_not_applied %d\n", 45-applied))

	sam.Delete("revocations/" + made[0].ID).Want(http.StatusOK)
	r.ApplyStops()
	rig.Equal(t, sam.Revocation(firstLeft).State, api.Applied)
	rig.Equal(t, rig.Summary(sam.Events(firstLeft.ID)), []string{"sam revoke", " stop_failed", " stop_applied"})
}

func TestWhoeverFillsThePolicyIsDisplacedByEveryoneElse(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	audrey := r.SignIn("audrey")
	made := stopKeys(r, audrey, audrey, rig.ReadOnly, 45)
	last := made[countIn(api.Applied, listed(audrey, "").Revocations)-1]
	rig.Contains(t, r.Metrics(), "rolefob_admin_stops_not_applied 0\n")

	alice, hana, maxs := r.SignIn("alice"), r.SignIn("hana"), r.SignIn("max")
	window := rig.Window(alice, hana)
	inWindow := alice.Credentials(rig.Elevated)
	hana.Delete("requests/" + window.ID).Want(http.StatusOK)
	grant := r.Issue(hana, "fix-staging", "code")
	ofGrant := claim(r, grant)
	r.Revoke(hana, api.RevocationRequest{Grant: grant.ID})
	leaked := alice.Credentials(rig.ReadOnly)
	r.Revoke(alice, ofKey(leaked))
	ofMax := maxs.Credentials(maxsRole)
	r.Revoke(maxs, api.RevocationRequest{Person: maxs.Login})
	ofCarlos := r.SignIn("carlos").Credentials(rig.Contractor)
	r.Revoke(r.SignIn("sam"), api.RevocationRequest{Person: "carlos@example.org"})
	rig.Equal(t, r.Working(inWindow, ofGrant, leaked, ofMax, ofCarlos), []bool{false, false, false, false, false})

	for range 2 {
		rig.Contains(t, audrey.Revocation(last).Failure, "displaced")
		r.Clock.Advance(time.Minute)
		r.ApplyStops()
	}
	rig.Equal(t, rig.Summary(audrey.Events(last.ID)), []string{"audrey revoke", " stop_applied", " stop_failed"})
	rig.Lacks(t, audrey.Revocation(made[44]).Failure, "displaced")

	// Nor can a thief with her login, by doing that, keep her from ending it.
	latest := audrey.Credentials(rig.ReadOnly)
	r.Revoke(audrey, api.RevocationRequest{Person: audrey.Login})
	rig.Equal(t, r.Working(latest), []bool{false})
}

func TestAnAdminsStopsDisplaceEveryShare(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	alice := r.SignIn("alice")
	own := r.Revoke(alice, ofKey(alice.Credentials(rig.ReadOnly)))
	stopKeys(r, r.SignIn("max"), r.SignIn("sam"), maxsRole, 45)
	rig.Contains(t, alice.Revocation(own).Failure, "displaced")
}

func TestWhereSharesCompeteTheEndOfAWindowComesFirstAndOneOwnKeyLast(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	for _, name := range r.Hire("audrey", 22) {
		b := r.SignIn(name)
		stopKeys(r, b, b, rig.ReadOnly, 2)
	}
	alice, hana, maxs := r.SignIn("alice"), r.SignIn("hana"), r.SignIn("max")
	var sessions []api.Session
	for _, role := range rig.JSON[api.Roles](maxs.Get("/api/v1/roles")).Roles[1:11] {
		sessions = append(sessions, maxs.Credentials(api.Intent{Role: role.RoleARN}))
	}
	r.Revoke(maxs, api.RevocationRequest{Person: maxs.Login})
	for range 9 {
		window := rig.Window(alice, hana)
		sessions = append(sessions, alice.Credentials(rig.Elevated))
		hana.Delete("requests/" + window.ID).Want(http.StatusOK)
	}
	r.ApplyStops()
	rig.Equal(t, slices.Contains(r.Working(sessions...), true), false)
}

func TestOnePersonsStopsAreBoundedAndHideNobodyElses(t *testing.T) {
	rig.OnBothDatabases(t, func(t *testing.T, r *rig.Rig) {
		failOrganizations(r, http.StatusBadRequest, "AccessDeniedException")
		r.SignIn("alice").Credentials(rig.ReadOnly)
		sam, audrey := r.SignIn("sam"), r.SignIn("audrey")
		unapplied := r.Revoke(sam, ofAlice)
		made := stopKeys(r, audrey, audrey, rig.ReadOnly, 200)

		extra := audrey.Credentials(rig.ReadOnly)
		audrey.API("revocations", ofKey(extra)).Problem(http.StatusForbidden, problem.Forbidden, "200 revocations")
		rig.Equal(t, r.Revoke(audrey, made[0].RevocationRequest).ID, made[0].ID)
		rig.Equal(t, r.Revoke(audrey, api.RevocationRequest{Person: audrey.Login}).SessionsOmitted, 181)

		rig.Equal(t, listed(sam, "").Revocations[201].ID, unapplied.ID)
		_, needingAction, _ := strings.Cut(sam.Get("/access").Body, "Revocations that need action")
		_, firstLink, _ := strings.Cut(needingAction, "/revocations/")
		rig.Equal(t, firstLink[:len(unapplied.ID)], unapplied.ID)

		// Once their sessions have ended, they are history, which has pages.
		r.Clock.Advance(14 * time.Hour)
		sam = r.SignIn("sam")
		first := listed(sam, "")
		second := listed(sam, "?cursor="+first.NextCursor)
		rig.Equal(t, len(first.Revocations), 200)
		rig.Equal(t, len(second.Revocations), 2)
		rig.Equal(t, second.Revocations[1].ID, unapplied.ID)
		rig.Equal(t, second.NextCursor, "")
		rig.Equal(t, len(listed(sam, "?q=ALICE").Revocations), 1)
		rig.Equal(t, len(listed(sam, "?q=audrey").Revocations), 200)
		rig.Equal(t, len(listed(sam, "?q="+unapplied.ID).Revocations), 1)
		rig.Equal(t, len(listed(sam, "?q=%25").Revocations), 0)
		rig.Lacks(t, sam.Get("/access").Want(http.StatusOK, "cursor="+first.NextCursor).Body, unapplied.ID)
		sam.Get("/access?cursor="+first.NextCursor).Want(http.StatusOK, unapplied.ID)
		sam.Get("/api/v1/revocations?cursor=x").Problem(http.StatusBadRequest, problem.InvalidRequest, "cursor")
	})
}

func TestOnePersonsSessionsDoNotPushAnothersOffTheAccessPage(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	inDev := r.SignIn("max").Credentials(maxsRole)
	audrey := r.SignIn("audrey")
	for range 201 {
		audrey.Credentials(rig.ReadOnly)
	}
	audrey.Get("/access").Want(http.StatusOK, "200 of 202", inDev.AccessKeyID)
}

func TestAHundredAndFiftySuspensionsFitInOnePolicy(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	sam := r.SignIn("sam")
	var sessions []api.Session
	for _, name := range r.Hire("alice", 150) {
		r.Clock.Advance(time.Second)
		b := r.SignIn(name)
		sessions = append(sessions, b.Credentials(rig.ReadOnly))
		sam.API("revocations", api.RevocationRequest{Person: b.Login, Reason: "r", Suspend: true}).Want(http.StatusOK)
	}
	r.ApplyStops()
	rig.Equal(t, slices.Contains(r.Working(sessions...), true), false)
	rig.Equal(t, countIn(api.Applied, listed(sam, "").Revocations), 150)
}

// everyRole gets a session in each of the first of someone's roles.
func everyRole(b *rig.Browser, count int) []api.Session {
	var sessions []api.Session
	for _, role := range rig.JSON[api.Roles](b.Get("/api/v1/roles")).Roles[:count] {
		sessions = append(sessions, b.Credentials(api.Intent{Role: role.RoleARN}))
	}
	return sessions
}

func TestOneConditionStopsSomeoneInManyRolesIfAnAdminAsks(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	maxs := r.SignIn("max")
	sessions := everyRole(maxs, 260)
	bystander := r.SignIn("audrey").Credentials(rig.ReadOnly)

	own := r.Revoke(maxs, api.RevocationRequest{Person: maxs.Login})
	rig.Lacks(t, string(own.DenyPolicy), "*:")
	rig.Contains(t, strings.Join(own.Notes, " "), "Only an admin can stop 160 of these sessions")
	own = r.SignIn("sam").Revocation(own)
	rig.Equal(t, own.State, api.Failed)
	rig.Equal(t, own.Sessions[0].StopState, api.Failed)
	rig.Contains(t, own.Failure, "cannot name all")

	made := r.Revoke(r.SignIn("sam"), api.RevocationRequest{Person: maxs.Login, Suspend: true})
	rig.Contains(t, string(made.DenyPolicy), `"Condition":{"StringLike":{"aws:userid":["*:max@example.com"]}}}]}`)
	rig.Contains(t, strings.Join(made.Notes, " "), "session name alone")
	rig.Equal(t, slices.Contains(r.Working(sessions...), true), false)
	rig.Equal(t, r.Working(bystander), []bool{true})
}

func TestWhatFitsIsAppliedProductionFirstAndTheRestIsShown(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	r.WithClaims(map[string]any{"email": "max@example.com"})
	r.SignIn("carlos") // a namesake, so each of Max's sessions needs times of its own
	maxs := r.SignIn("max")
	sessions := map[string]api.Session{}
	for _, role := range rig.JSON[api.Roles](maxs.Get("/api/v1/roles")).Roles[:60] {
		r.Clock.Advance(time.Second)
		s := maxs.Credentials(api.Intent{Role: role.RoleARN})
		sessions[s.AccessKeyID] = s
	}
	sam := r.SignIn("sam")
	made := sam.Revocation(r.Revoke(sam, api.RevocationRequest{Person: maxs.Login, IdentityProvider: "corp"}))
	rig.Equal(t, made.State, api.Failed)

	inOverview := map[string]string{}
	for _, s := range rig.JSON[api.Access](sam.Get("/api/v1/access")).Sessions {
		inOverview[s.AccessKeyID] = s.StopState
	}
	left := 0
	for _, s := range made.Sessions {
		works := r.Working(sessions[s.AccessKeyID])[0]
		issued, _ := r.AWS.Session(s.AccessKeyID)
		rig.Equal(t, works, s.StopState == api.Failed)
		rig.Equal(t, works, issued.DeniedBy(string(made.DenyLeft)))
		rig.Equal(t, works && s.Production, false)
		rig.Equal(t, inOverview[s.AccessKeyID], s.StopState)
		if works {
			left++
		}
	}
	rig.Equal(t, left > 0 && left < 30, true)
	sam.Get("/revocations/"+made.ID).Want(http.StatusOK, "only a part", "What is left of the policy", "stop failed")

	// A large revocation does not starve a later one.
	later := r.SignIn("alice").Credentials(api.Intent{Role: "dev/Developer"})
	r.Revoke(sam, ofKey(later))
	rig.Equal(t, r.Working(later), []bool{false})
}

func TestSessionsOfOneRoleWhoseTimesOverlapShareAStop(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	r.WithClaims(map[string]any{"email": "audrey@example.com"})
	r.SignIn("carlos")
	audrey := r.SignIn("audrey")
	var sessions []api.Session
	for _, wait := range []time.Duration{0, 40, 40, 70} {
		r.Clock.Advance(wait * time.Second)
		sessions = append(sessions, audrey.Credentials(rig.ReadOnly))
	}
	made := r.Revoke(r.SignIn("sam"), api.RevocationRequest{Person: audrey.Login, IdentityProvider: "corp"})
	rig.Equal(t, strings.Count(string(made.DenyPolicy), "Deny"), 2)
	rig.Equal(t, r.Working(sessions...), []bool{false, false, false, false})
}

func TestGrantsSentToOnePersonCannotUndoTheSuspensionOfAnother(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	for range 45 {
		r.Clock.Advance(61 * time.Second)
		request := rig.GrantRequest("read-logs", "code")
		request.Recipient = ofAlice.Person
		request.DurationSeconds = new(3600)
		claim(r, rig.JSON[api.Grant](r.SignIn("hana").API("grants", request)))
	}
	maxs := r.SignIn("max").Credentials(maxsRole)
	alices := r.SignIn("alice").Credentials(api.Intent{Role: "dev/Developer"})
	sam := r.SignIn("sam")
	r.Revoke(sam, api.RevocationRequest{Person: "max@example.com", Suspend: true})
	rig.Equal(t, sam.Revocation(r.Revoke(sam, suspendAlice)).State, api.Failed)
	rig.Equal(t, r.Working(maxs, alices), []bool{false, false})
}

func TestAnApproverCanEndAWindowAgainIfItsRequestersStopFoundNoRoom(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	alice, hana := r.SignIn("alice"), r.SignIn("hana")
	window := rig.Window(alice, hana)
	session := alice.Credentials(rig.Elevated)
	alice.Delete("requests/" + window.ID).Want(http.StatusOK)
	hana.Delete("requests/"+window.ID).Problem(http.StatusGone, problem.Gone)

	r.Exec(`UPDATE revocations SET state = 'failed', stops = '{"stops":[]}'`)
	for _, b := range []*rig.Browser{alice, r.SignIn("audrey")} {
		b.Delete("requests/"+window.ID).Problem(http.StatusGone, problem.Gone)
	}
	hana.Get("/requests/"+window.ID).Want(http.StatusOK, "Stop its sessions").Submit(nil).Want(http.StatusOK)
	r.ApplyStops()
	rig.Equal(t, r.Working(session), []bool{false})
	r.Exec(`UPDATE revocations SET state = 'failed'`)
	hana.Delete("requests/"+window.ID).Problem(http.StatusGone, problem.Gone)
}
