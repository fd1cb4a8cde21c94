package access_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/demo"
	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/sandbox"
	"github.com/rolefob/rolefob/internal/server"
	"github.com/rolefob/rolefob/internal/test/rig"
)

func wantUnapplied(r *rig.Rig, count int) {
	r.T.Helper()
	r.ApplyStops()
	rig.Contains(r.T, r.Metrics(), fmt.Sprintf("rolefob_stops_not_applied %d\n", count))
}

func failOrganizations(r *rig.Rig, status int, code string) {
	r.Hook("organizations", func(w http.ResponseWriter, _ rig.Call) bool {
		sandbox.WriteOrganizationsError(w, status, code, "no")
		return true
	})
}

func TestWithNoSCPTheDenyIsPrintedAndAWSIsLeftAlone(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) { r.Config.Stops = config.Stops{} })
	session := r.SignIn("alice").Credentials(rig.ReadOnly)
	sam := r.SignIn("sam")
	made := r.Revoke(sam, ofAlice)
	issued, _ := r.AWS.Session(session.AccessKeyID)
	rig.Equal(t, made.State, api.Manual)
	rig.Equal(t, issued.DeniedBy(string(made.DenyPolicy)), true)
	sam.Get("/revocations/"+made.ID).Want(http.StatusOK, "The sessions still work", "aws:SourceIdentity")
	rig.Equal(t, len(r.Calls("organizations")), 0)
	wantUnapplied(r, 1)

	r.Config.Stops.SCP = demo.SCP
	r.Restart()
	r.ApplyStops()
	rig.Equal(t, r.Working(session), []bool{false})
	wantUnapplied(r, 0)
}

func TestWhileAWSIsDownAStopIsPendingAndIsRetriedLessAndLessOften(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	sam := r.SignIn("sam")
	r.SignIn("carlos").Credentials(rig.Contractor)
	earlier := r.Revoke(sam, api.RevocationRequest{Person: "carlos@example.org"})
	alice := r.SignIn("alice")
	session := alice.Credentials(rig.ReadOnly)

	failOrganizations(r, http.StatusInternalServerError, "ServiceException")
	before := len(r.Calls("organizations"))
	made := rig.JSON[api.Revocation](sam.API("revocations", ofAlice))
	rig.WantSignedOut(alice)
	rig.Equal(t, len(r.Calls("organizations")), before)
	for range 200 {
		r.ApplyStops()
		r.Clock.Advance(time.Second)
	}
	rig.Equal(t, len(r.Calls("organizations"))-before, 9) // at 0, 1, 3, 7, 15, 31, 63, 123 and 183 seconds
	rig.Equal(t, sam.Revocation(made).State, api.Pending)
	rig.Equal(t, sam.Revocation(earlier).State, api.Applied)
	sam.Get("/revocations/"+made.ID).Want(http.StatusOK, "The sessions still work", "keeps trying")
	wantUnapplied(r, 1)

	r.Hook("organizations", nil)
	r.Restart()
	r.ApplyStops()
	rig.Equal(t, r.Working(session), []bool{false})
	rig.Equal(t, sam.Revocation(made).Failure, "")
}

func TestAPolicyThatCannotBeReadForLongCountsAsNotApplied(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	sam := r.SignIn("sam")
	r.SignIn("alice").Credentials(rig.ReadOnly)
	made := r.Revoke(sam, ofAlice)
	stateAfter := func(minutes int) string {
		for range minutes {
			r.Clock.Advance(time.Minute)
			r.ApplyStops()
		}
		return sam.Revocation(made).State
	}

	for range 2 {
		failOrganizations(r, http.StatusBadRequest, "AccessDeniedException")
		rig.Equal(t, stateAfter(5), api.Applied)
		rig.Equal(t, stateAfter(1), api.Failed)
		rig.Contains(t, sam.Revocation(made).Failure, "has been deleted")
		r.Hook("organizations", nil)
		rig.Equal(t, stateAfter(1), api.Applied)
	}
}

func TestThePolicyIsRepairedLiftedAndPruned(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	empty := iam.EmptyStopPolicy()
	sam := r.SignIn("sam")
	session := r.SignIn("alice").Credentials(rig.ReadOnly)
	made := r.Revoke(sam, ofAlice)
	whole := r.AWS.SCP(demo.SCP)

	r.AWS.PutSCP(demo.SCP, empty)
	r.Clock.Advance(time.Minute)
	r.ApplyStops()
	rig.Equal(t, r.AWS.SCP(demo.SCP), whole)
	before := len(r.Calls("organizations"))
	r.Clock.Advance(time.Minute)
	r.ApplyStops()
	rig.Equal(t, len(r.Calls("organizations"))-before, 1) // a read, and no write

	sam.Delete("revocations/" + made.ID).Want(http.StatusOK)
	r.ApplyStops()
	rig.Equal(t, r.Working(session), []bool{true})

	r.Revoke(sam, ofAlice)
	r.Clock.Advance(13*time.Hour - time.Second) // a role chained just now, and its console
	r.ApplyStops()
	rig.Contains(t, r.AWS.SCP(demo.SCP), ofAlice.Person)
	r.Clock.Advance(time.Second)
	r.ApplyStops()
	rig.Equal(t, r.AWS.SCP(demo.SCP), empty)
}

func TestAPolicyThatNeedsAPersonIsAFailureThatIsShown(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	const foreign = `{"Statement":[{"Sid":"Theirs","Effect":"Deny","Action":"s3:*","Resource":"*"}]}`
	r.AWS.PutSCP(demo.SCP, foreign)
	r.SignIn("alice").Credentials(rig.ReadOnly)
	sam := r.SignIn("sam")
	made := r.Revoke(sam, ofAlice)
	rig.Equal(t, r.AWS.SCP(demo.SCP), foreign)
	sam.Get("/revocations/"+made.ID).Want(http.StatusOK, "failed", `"Theirs"`)

	r.AWS.PutSCP(demo.SCP, iam.EmptyStopPolicy())
	r.Clock.Advance(time.Minute)
	r.ApplyStops()
	rig.Equal(t, sam.Revocation(made).State, api.Applied)

	failOrganizations(r, http.StatusBadRequest, "AccessDeniedException")
	r.Clock.Advance(time.Minute)
	r.ApplyStops()
	rig.Equal(t, sam.Revocation(made).State, api.Applied)

	failOrganizations(r, http.StatusBadRequest, "PolicyNotFoundException")
	r.Clock.Advance(time.Minute)
	r.ApplyStops()
	rig.Equal(t, sam.Revocation(made).State, api.Failed)
}

func TestTheTrailSaysOnceWhetherAWSHasADeny(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	r.SignIn("alice").Credentials(rig.ReadOnly)
	sam := r.SignIn("sam")
	failOrganizations(r, http.StatusInternalServerError, "ServiceException")
	made := r.Revoke(sam, ofAlice)
	after := func(d time.Duration, want ...string) {
		t.Helper()
		r.Clock.Advance(d)
		r.ApplyStops()
		rig.Equal(t, rig.Summary(sam.Events(made.ID)), want)
	}
	after(59*time.Second, "sam revoke")
	after(time.Minute, "sam revoke", " stop_failed")
	after(time.Minute, "sam revoke", " stop_failed")
	r.Hook("organizations", nil)
	after(time.Minute, "sam revoke", " stop_failed", " stop_applied")
	after(time.Minute, "sam revoke", " stop_failed", " stop_applied")

	failed := sam.Events(made.ID)[1]
	rig.Equal(t, failed.Outcome, "failed")
	rig.Equal(t, failed.Target, ofAlice.Person)
	rig.Equal(t, failed.TargetProvider, "corp")
	rig.Contains(t, failed.Detail, "keeps trying")
}

func TestEarlierFailuresDoNotHoldUpALaterRevocation(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	maxs := r.SignIn("max")
	failOrganizations(r, http.StatusInternalServerError, "ServiceException")
	r.Revoke(maxs, ofKey(maxs.Credentials(maxsRole)))
	for range 8 {
		r.Clock.Advance(time.Minute)
		r.ApplyStops()
	}
	session := r.SignIn("alice").Credentials(rig.ReadOnly)
	r.Revoke(r.SignIn("sam"), ofAlice)
	r.Hook("organizations", nil)
	r.Clock.Advance(time.Second)
	r.ApplyStops()
	rig.Equal(t, r.Working(session), []bool{false})
}

func TestASourceIdentityStopsHundredsOfSessionsInOneLine(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	r.Person("max").Attributes = map[string][]string{"SourceIdentity": {"max"}}
	maxs := r.SignIn("max")
	var last api.Session
	for _, role := range rig.JSON[api.Roles](maxs.Get("/api/v1/roles")).Roles[:70] {
		last = maxs.Credentials(api.Intent{Role: role.RoleARN})
	}
	made := r.Revoke(r.SignIn("sam"), api.RevocationRequest{Person: "max@example.com"})
	rig.Equal(t, len(made.DenyPolicy) < 300, true)
	rig.Equal(t, r.Working(last)[0], false)
}

func TestOneReplicaWritesAtATime(t *testing.T) {
	rig.OnBothDatabases(t, func(t *testing.T, r *rig.Rig) {
		other, err := server.OpenKeeper(t.Context(), r.Config, r.Options)
		rig.Must(t, err)
		defer other.Ledger.Store.Close()
		r.SignIn("alice").Credentials(rig.ReadOnly)
		sam := r.SignIn("sam")

		calls := 0
		r.Hook("organizations", func(http.ResponseWriter, rig.Call) bool {
			calls++
			if calls == 1 {
				other.Sync(t.Context())
			}
			return false
		})
		made := r.Revoke(sam, ofAlice)
		rig.Equal(t, calls, 2)
		rig.Equal(t, sam.Revocation(made).State, api.Applied)
	})
}

func TestAReplicaThatOutlastsItsLeaseMendsWhatItOverwrote(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	other, err := server.OpenKeeper(t.Context(), r.Config, r.Options)
	rig.Must(t, err)
	defer other.Ledger.Store.Close()
	r.SignIn("alice").Credentials(rig.ReadOnly)
	sam := r.SignIn("sam")

	overtaken := false
	r.Hook("organizations", func(_ http.ResponseWriter, call rig.Call) bool {
		if !overtaken && strings.HasSuffix(call.Header.Get("X-Amz-Target"), "UpdatePolicy") {
			overtaken = true
			r.Clock.Advance(time.Minute)
			sam.Delete("revocations/" + rig.JSON[api.Revocations](sam.Get("/api/v1/revocations")).Revocations[0].ID)
			other.Sync(t.Context())
		}
		return false
	})
	made := r.Revoke(sam, ofAlice)
	r.ApplyStops()
	rig.Equal(t, r.AWS.SCP(demo.SCP), iam.EmptyStopPolicy())
	rig.Equal(t, sam.Revocation(made).State, api.Lifted)
}
