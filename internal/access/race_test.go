package access_test

import (
	"net/http"
	"sync"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/test/rig"
)

// duringSTS runs something once, while the server waits for its next call to STS.
func duringSTS(r *rig.Rig, meanwhile func()) {
	once := sync.OnceFunc(meanwhile)
	r.Hook("sts", func(http.ResponseWriter, rig.Call) bool {
		once()
		return false
	})
}

func TestARequestThatIsWaitingForAWSGetsNothingAfterARevocation(t *testing.T) {
	rig.OnBothDatabases(t, func(t *testing.T, r *rig.Rig) {
		sam := r.SignIn("sam")
		for _, c := range []struct{ person, path, body string }{
			{person: "alice", path: "credentials", body: `{"role":"prod/ReadOnly"}`},
			{person: "alice", path: "credentials", body: `{"role":"staging/Deploy"}`},
			{person: "alice", path: "console", body: `{"role":"prod/ReadOnly"}`},
			{person: "hana", path: "grants", body: `{"offer":"fix-staging","recipient":"noor","reason":"r"}`},
		} {
			b := r.SignIn(c.person)
			duringSTS(r, func() { sam.API("revocations", api.RevocationRequest{Person: b.Login, Reason: "r"}) })
			b.API(c.path, c.body).Problem(http.StatusUnauthorized, problem.Unauthenticated)
		}
		left := rig.JSON[api.Access](sam.Get("/api/v1/access"))
		rig.Equal(t, len(left.Logins), 1)
		rig.Equal(t, len(left.Sessions), 0)
		rig.Equal(t, len(left.Grants), 0)

		r.SignIn("alice")
		duringSTS(r, func() { sam.API("revocations", suspendAlice) })
		g := grantTo(r.SignIn("hana"), "fix-staging", "alice@example.com")
		r.Browser("").API("claims", rig.ClaimOf(g)).Problem(http.StatusGone, problem.Gone, "revoked")
	})
}

func TestWhateverRacesARevocationIsRefusedOrStopped(t *testing.T) {
	rig.OnBothDatabases(t, func(t *testing.T, r *rig.Rig) {
		for round := range 8 {
			r.Clock.Advance(2 * time.Second)
			sam := r.SignIn("sam")
			alice := r.SignIn("alice")
			g := grantTo(r.SignIn("hana"), "fix-staging", "alice@example.com")
			approved, _ := rig.ToTerminal(alice, rig.AuthorizeURL(""))
			response := r.Response("alice", "")

			var made api.Revocation
			const requests = 10
			pages := make([]*rig.Page, requests)
			rig.Race(requests+3, func(i int) bool {
				switch (i + round) % (requests + 3) {
				case requests:
					made = rig.JSON[api.Revocation](sam.API("revocations", suspendAlice))
				case requests + 1:
					r.Redeem(rig.CodeForm(approved.Get("code"), ""))
				case requests + 2:
					r.Browser("").PostResponse(response)
				case 0:
					pages[0] = r.Browser("").API("claims", rig.ClaimOf(g))
				default:
					pages[(i+round)%(requests+3)] = alice.API("credentials", rig.ReadOnly)
				}
				return true
			})

			isStopped := map[string]bool{}
			for _, s := range made.Sessions {
				isStopped[s.AccessKeyID] = true
			}
			for _, page := range pages {
				if page.Status == http.StatusOK {
					rig.Equal(t, isStopped[rig.JSON[api.Session](page).AccessKeyID], true)
				} else if page.Status != http.StatusGone {
					page.Problem(http.StatusUnauthorized, problem.Unauthenticated)
				}
			}
			rig.Equal(t, len(rig.JSON[api.Access](sam.Get("/api/v1/access?q=alice")).Logins), 0)
			sam.Delete("revocations/" + made.ID).Want(http.StatusOK)
		}
	})
}

func TestAnAdminWhoIsRevokedMidRequestLiftsNothing(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	r.SignIn("alice")
	sam := r.SignIn("sam")
	made := r.Revoke(sam, suspendAlice)
	// His login ends as his turn begins.
	r.Exec("CREATE TRIGGER revoked AFTER UPDATE ON settings WHEN NEW.name = 'revocations lock' " +
		"BEGIN DELETE FROM logins; END")
	sam.Delete("revocations/"+made.ID).Problem(http.StatusUnauthorized, problem.Unauthenticated)
	rig.Equal(t, r.Count("suspensions") > 0, true)
}

func TestTwoStopsOfSessionsFromOneSecondDoNotCross(t *testing.T) {
	rig.OnBothDatabases(t, func(t *testing.T, r *rig.Rig) {
		actors := []*rig.Browser{r.SignIn("alice"), r.SignIn("sam")}
		for range 5 {
			r.Clock.Advance(40 * time.Second)
			var sessions []api.Session
			for range 12 {
				sessions = append(sessions, actors[0].Credentials(rig.ReadOnly))
			}
			statuses := rig.Race(2, func(i int) int { return actors[i].API("revocations", ofKey(sessions[11*i])).Status })
			rig.Equal(t, statuses, map[int]int{http.StatusOK: 2})
		}
	})
}
