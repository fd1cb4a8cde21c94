package audit_test

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/audit"
	"github.com/rolefob/rolefob/internal/demo"
	"github.com/rolefob/rolefob/internal/metrics"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/store"
	"github.com/rolefob/rolefob/internal/test/rig"
)

// openTrail is a second replica's view of a rig's trail.
func openTrail(r *rig.Rig, now func() time.Time) *audit.Trail {
	db, err := store.Open(r.T.Context(), r.Config.Database)
	rig.Must(r.T, err)
	r.T.Cleanup(db.Close)
	return audit.New(audit.Options{
		Config:  r.Config,
		Store:   db,
		Log:     slog.New(slog.DiscardHandler),
		Metrics: metrics.New(),
		Now:     now,
	})
}

func record(r *rig.Rig, events ...api.Event) {
	trail := openTrail(r, r.Clock.Now)
	for _, e := range events {
		rig.Must(r.T, trail.Commit(r.T.Context(), &audit.Entry{Event: e}, nil))
	}
}

var databases = map[string]func(*rig.Rig){
	"sqlite":   func(*rig.Rig) {},
	"postgres": func(r *rig.Rig) { r.Config.Database = rig.NewDatabase(r.T) },
}

// wantCounts pages through each query, one event at a time.
func wantCounts(t *testing.T, b *rig.Browser, counts map[string]int) {
	t.Helper()
	for query, want := range counts {
		got, cursor := 0, ""
		for more := true; more; more = cursor != "" {
			page := rig.JSON[api.Events](b.Get("/api/v1/audit?limit=1&cursor=" + cursor + "&" + query))
			got += len(page.Events)
			cursor = page.NextCursor
		}
		if got != want {
			t.Errorf("%s found %d events, want %d", query, got, want)
		}
	}
}

func TestFiltersCombineBeforeAndAfterIndexing(t *testing.T) {
	t.Parallel()
	for name, database := range databases {
		t.Run(name, func(t *testing.T) {
			r := rig.New(t, database)
			alice, hana, noor, audrey := r.SignIn("alice"), r.SignIn("hana"), r.SignIn("noor"), r.SignIn("audrey")
			alice.Credentials(rig.ReadOnly)
			noor.API("claims", rig.ClaimOf(r.Issue(hana, "read-logs", "sso"))).Want(http.StatusOK)
			const other = "arn:aws:iam::999999999999:role/team/ReadOnly"
			record(r,
				api.Event{Action: api.ActionConsole, Outcome: "refused", Person: "alice@other.example", Role: other},
				api.Event{Action: api.ActionRevoke, Outcome: "ok", Target: "alice@example.com", Revocation: "R1"},
				api.Event{Action: api.ActionRevoke, Outcome: "ok", Target: "the session ASIAX"},
				api.Event{Action: api.ActionGrant, Outcome: "ok", SessionARN: "arn:aws:sts::999999999999:federated-user/x"},
				api.Event{Action: "of_a_later_release", Outcome: "ok", Person: "zed"},
			)
			check := func() {
				wantCounts(t, audrey, map[string]int{
					"person=alice": 4, "person=+ALICE@example.com+": 3, "person=alice@other.example": 1,
					"person=noor": 3, "person=hana": 3, "person=zed": 1, "person=%00%ff'": 0,
					"person=prod": 0, "person=ReadOnly": 0, "role=alice": 0, "role=" + demo.Prod: 0,
					"role=readonly": 2, "role=prod/ReadOnly": 1, "role=999999999999/ReadOnly": 1,
					"role=" + other: 1, "role=arn:aws:iam::999999999999:role/ReadOnly": 0,
					"account=PROD": 3, "account=" + demo.Prod: 3, "account=999999999999": 2,
					"action=sign_in": 4, "outcome=refused": 1, "account=prod&action=sign_in": 0,
					"account=dev&role=prod/ReadOnly": 0, "account=prod&role=ReadOnly": 1,
					"person=alice&role=ReadOnly&account=prod&action=credentials&outcome=ok": 1,
					"q=inc-42&action=grant_claim":                                           1, "q=R1": 1, "q=asiax": 1, "q=alice&action=revoke": 1,
					"person=alice&until=2000-01-01": 0,
				})
				wantCounts(t, noor, map[string]int{"person=alice": 0, "account=prod": 2, "q=hana&outcome=ok": 2})
			}
			check()
			rig.Race(4, func(int) bool { r.Server.IndexTrail(t.Context()); return true })
			rig.Lacks(t, r.Log.String(), "indexing the audit trail")
			check()

			audrey.Get("/audit?action=revoke").Want(http.StatusOK, `href="/revocations/R1"`, "Target: alice@example.com")
			audrey.Get("/audit?role=ReadOnly").Want(http.StatusOK, "prod/ReadOnly", "Production",
				`href="/access?q=alice%40example.com"`, "format=csv&role=ReadOnly")
			rig.Lacks(t, alice.Get("/audit").Body, "/access?q=")
			exported := audrey.Get("/api/v1/audit?format=csv&person=alice&action=revoke").Body
			rig.Contains(t, exported, ",revocation,target,", ",R1,alice@example.com,")
			rig.Equal(t, strings.Count(exported, "\n"), 2)
			rig.Contains(t, audrey.Events("")[0].Detail, `person "alice"`, `action "revoke"`)

			account := r.Config.Accounts[demo.Prod]
			account.Name = "live"
			r.Config.Accounts[demo.Prod] = account
			r.Restart()
			wantCounts(t, audrey, map[string]int{"account=live": 3, "role=live/ReadOnly": 1})
		})
	}
}

func TestABadFilterIsExplained(t *testing.T) {
	t.Parallel()
	b := rig.New(t).SignIn("audrey")
	for query, want := range map[string]string{
		"action=login":               "sign_in",
		"outcome=denied":             "refused",
		"account=prdo":               "12-digit",
		"role=prdo/Admin":            "12-digit",
		"role=prod/":                 "no name",
		"since=2026-01-01&zone=Mars": "Europe/Paris",
	} {
		b.Get("/api/v1/audit?"+query).Problem(http.StatusBadRequest, problem.InvalidRequest, want)
	}
}

func TestDatesAreInTheGivenZone(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	// It is 23:30 on the 7th in Santiago, where the next day has no midnight.
	trail := openTrail(r, func() time.Time { return time.Date(2024, 9, 8, 3, 30, 0, 0, time.UTC) })
	rig.Must(t, trail.Commit(t.Context(), &audit.Entry{}, nil))
	wantCounts(t, r.SignIn("audrey"), map[string]int{
		"until=2024-09-07":                       0,
		"until=2024-09-07&zone=America/Santiago": 1,
		"until=2024-09-06&zone=America/Santiago": 0,
	})
}

func TestIndexingCatchesUpPastADamagedEvent(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	r.Fill(250, "events (id, body)", `i, '{"action":"console","outcome":"ok"}'`)
	r.Exec("UPDATE events SET body = 'damaged' WHERE id = 200")
	r.Server.IndexTrail(t.Context())
	rig.Equal(t, r.Count("events WHERE keyed = 0"), 0)
	rig.Equal(t, r.Count("event_keys"), 249)
	rig.Contains(t, r.Log.String(), "damaged")
}

func TestFiltersFindWhatAReleaseStored(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) {
		released, err := os.ReadFile(filepath.Join(rig.Root(), "testdata/released/bad4a81/rolefob.db"))
		rig.Must(t, err)
		r.Config.Database = rig.WriteFile(t, filepath.Join(t.TempDir(), "old.db"), string(released))
	})
	r.Server.IndexTrail(t.Context())
	trail := openTrail(r, r.Clock.Now)
	search := func(f audit.Filter) []api.Event {
		page, err := trail.Search(t.Context(), audit.Viewer{Auditor: true}, audit.Query{Filter: f, Limit: 1000})
		rig.Must(t, err)
		return page.Events
	}
	all := search(audit.Filter{})
	rig.Equal(t, len(all) > 0, true)
	for _, e := range all {
		found := search(audit.Filter{
			Person:  e.Person,
			Role:    e.Role,
			Account: audit.PlaceOf(e).Account,
			Action:  e.Action,
			Outcome: e.Outcome,
		})
		rig.Contains(t, fmt.Sprint(found), fmt.Sprint(e))
	}
}

func TestEveryDocumentedActionCanBeFiltered(t *testing.T) {
	t.Parallel()
	list, err := json.Marshal(audit.Actions)
	rig.Must(t, err)
	enum := strings.NewReplacer(`"`, "", ",", ", ").Replace(string(list))
	rig.Contains(t, rig.ReadFile(t, filepath.Join(rig.Root(), "docs/openapi.yaml")), "enum: "+enum)
}
