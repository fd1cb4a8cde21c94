package reports_test

import (
	"encoding/csv"
	"fmt"
	"net/http"
	"path"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/access"
	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/test/rig"
)

const day = 24 * time.Hour

func ask(b *rig.Browser, in api.Ask) api.Request { return rig.JSON[api.Request](b.API("requests", in)) }

func report(r *rig.Rig, query string) api.RequestReport {
	return rig.JSON[api.RequestReport](r.SignIn("audrey").Get("/api/v1/reports/requests?" + query))
}

// table reads CSV by its headings.
func table(t *testing.T, page *rig.Page) []map[string]string {
	lines, err := csv.NewReader(strings.NewReader(page.Want(http.StatusOK).Body)).ReadAll()
	rig.Must(t, err)
	var rows []map[string]string
	for _, line := range lines[1:] {
		row := map[string]string{}
		for i, heading := range lines[0] {
			row[heading] = line[i]
		}
		rows = append(rows, row)
	}
	return rows
}

func TestOnlyAuditorsReadReportsAndEachExportIsInTheTrail(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) { r.Person("sam").Groups = []string{"security-oncall"} })
	audrey := r.SignIn("audrey")
	for _, path := range []string{"/reports", "/api/v1/reports/requests", "/api/v1/reports/entitlements?format=csv"} {
		for _, name := range []string{"olga", "hana", "sam"} {
			r.SignIn(name).Get(path).Want(http.StatusForbidden)
		}
		audrey.Get(path).Want(http.StatusOK)
	}
	events := audrey.Events("audrey")
	rig.Equal(t, events[0].Detail, "Exported the report of entitlements as csv.")
	rig.Equal(t, events[1].Detail, "Exported the report of requests from the start until now as json.")

	for query, field := range map[string]string{"format=xls": "format", "since=soon": "since", "since=2026-02-01&until=2026-01-01": "until"} {
		refusal := audrey.Get("/api/v1/reports/requests?"+query).Problem(http.StatusBadRequest, problem.InvalidRequest)
		rig.Equal(t, refusal.Field, field)
	}
}

func TestAReportHasEachRequestOfItsPeriodForAsLongAsTheTrailIsKept(t *testing.T) {
	rig.OnBothDatabases(t, func(t *testing.T, r *rig.Rig) {
		alice, hana := r.SignIn("alice"), r.SignIn("hana")
		made := ask(alice, api.Ask{Offer: "prod-admin", Reason: "=INC-1, \"now\""})
		asked := r.At(0)
		r.Clock.Advance(time.Minute)
		hana.API("requests/"+made.ID+"/approve", `{"duration_seconds": 1800}`).Want(http.StatusOK)
		approved := r.At(0)
		r.Clock.Advance(time.Minute)
		hana.Delete("requests/" + made.ID).Want(http.StatusOK)
		ended := r.At(0)
		lapsed := ask(alice, api.Ask{Offer: "prod-admin", Reason: "INC-2"})

		r.Clock.Advance(400 * day)
		r.Server.Sweep(t.Context())
		rows := table(t, r.SignIn("audrey").Get("/api/v1/reports/requests?format=csv&since="+asked+"&until="+ended))
		rig.Equal(t, len(rows), 1)
		for heading, want := range map[string]string{
			"requester": "alice@example.com", "offer": "prod-admin", "account_name": "prod", "reason": "'=INC-1, \"now\"",
			"approvers": "hana@example.com", "created": asked, "decided": approved, "start": approved, "end": ended,
			"duration_seconds": "1800", "asked_seconds": "3600",
			"state": "ended", "closed": ended, "closed_by": "hana@example.com",
		} {
			rig.Equal(t, heading+": "+rows[0][heading], heading+": "+want)
		}
		later := report(r, "since="+ended)
		rig.Equal(t, len(later.Requests), 1)
		rig.Equal(t, later.Requests[0].ID, lapsed.ID)
		rig.Equal(t, later.Requests[0].State, api.Lapsed)
		rig.Equal(t, report(r, "").Notes, []string{})

		r.Exec("DELETE FROM requests WHERE id = '" + lapsed.ID + "'") // as an earlier release did
		rig.Contains(t, fmt.Sprint(report(r, "").Notes), "only in the audit trail")
		rig.Equal(t, report(r, "until="+approved).Notes, []string{})

		r.Config.Audit.Retention = 365 * day
		r.Server.Sweep(t.Context())
		rig.Equal(t, len(report(r, "").Requests), 0)
		rig.Contains(t, fmt.Sprint(report(r, "").Notes), "audit.retention")
	})
}

func TestALongReportHasEachRowOnce(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	ask(r.SignIn("alice"), api.Ask{Offer: "prod-admin", Reason: "INC-1"})
	r.Exec(`WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 999)
		INSERT INTO requests SELECT 'copy' || i, requester_id, state, created, expires, replace(details, id, 'copy' || i), offer, account_id
		FROM n, requests`)
	seen := map[string]int{}
	rows := report(r, "").Requests
	for _, row := range rows {
		seen[row.ID]++
	}
	rig.Equal(t, len(rows), 1000)
	rig.Equal(t, len(seen), 1000)
}

func TestTheTrailsExportHasARequestsTermsAndItsAccountsName(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	made := rig.Window(r.SignIn("alice"), r.SignIn("hana"))
	row := table(t, r.SignIn("audrey").Get("/api/v1/audit?format=csv&action=request_approve"))[0]
	rig.Equal(t, row["offer"], "prod-admin")
	rig.Equal(t, row["start"], made.Start.Format(time.RFC3339))
	rig.Equal(t, row["duration_seconds"], fmt.Sprint(made.DurationSeconds))
	rig.Equal(t, row["account_name"], "prod")

	for _, field := range reflect.VisibleFields(reflect.TypeFor[api.Event]()) {
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		if _, found := row[name]; !found {
			t.Errorf("the export has no column for %s", name)
		}
	}
}

func TestTheChartCountsRequestsAndBreakGlassByWeek(t *testing.T) {
	rig.OnBothDatabases(t, func(_ *testing.T, r *rig.Rig) {
		ask(r.SignIn("alice"), api.Ask{Offer: "prod-admin", Reason: `"break_glass":true`})
		ask(r.SignIn("max"), api.Ask{Offer: "prod-admin", Reason: "fire", BreakGlass: true})
		now := r.Clock.Now().UTC()
		monday := now.AddDate(0, 0, -(int(now.Weekday())+6)%7)
		r.Clock.Advance(14 * day)
		ask(r.SignIn("alice"), api.Ask{Offer: "prod-admin", Reason: "INC-2"})

		week := func(later int) string { return "Week of " + monday.AddDate(0, 0, 7*later).Format("2 Jan") + ": " }
		r.SignIn("audrey").Get("/reports").Want(http.StatusOK, "<svg", "3 requests in", week(0)+"2 requests, 1 by break-glass",
			week(1)+"0 requests", week(2)+"1 request, 0 by")
		r.SignIn("audrey").Get("/reports?since=1900-01-01").Want(http.StatusOK, "in 53 weeks")
		r.SignIn("audrey").Get("/reports?since=2999-01-01").Want(http.StatusOK, "0 requests")
	})
}

func TestEntitlementsSayWhoMayHaveWhatAndWhichRolesLieUnused(t *testing.T) {
	rig.OnBothDatabases(t, func(t *testing.T, r *rig.Rig) {
		r.SignIn("alice").Credentials(api.Intent{Role: "prod/Release"})
		r.Issue(r.SignIn("hana"), "read-logs", "code")
		used := r.At(0)
		r.Clock.Advance(120 * day)
		r.Person("alice").Roles = r.Person("alice").Roles[1:] // all but Admin
		for _, name := range append(r.Hire("noor", 60), "alice") {
			r.SignIn(name)
		}
		r.Server.Sweep(t.Context())

		audrey := r.SignIn("audrey")
		lastUsed := map[string]string{}
		for _, row := range table(t, audrey.Get("/api/v1/reports/entitlements?format=csv")) {
			if row["person"] == "alice@example.com" || row["person"] == "hana@example.com" {
				lastUsed[row["account_name"]+"/"+path.Base(row["role"])] = row["last_used"]
			}
		}
		rig.Equal(t, lastUsed, map[string]string{
			"prod/Release": used, "staging/Deploy": used, "dev/Hub": used, "prod/Support": used,
			"prod/ReadOnly": "", "staging/Developer": "", "dev/Developer": "",
		})
		audrey.Get("/reports").Want(http.StatusOK, "the first 50")
		rig.Lacks(t, audrey.Get("/reports?person=ALI").Want(http.StatusOK, "3 of 6 roles").Body, "hana@")

		r.Revoke(r.SignIn("sam"), api.RevocationRequest{Person: "alice@example.com", Reason: "left", Suspend: true})
		r.Exec("INSERT INTO people (id, provider, name, alias, session_name, source_identity, expires) " +
			"VALUES ('d', '" + access.DrillProvider + "', 'a drill', '', '', '', 1)")
		r.Exec("DELETE FROM person_roles") // as before an upgrade
		all := rig.JSON[api.Entitlements](audrey.Get("/api/v1/reports/entitlements"))
		rig.Equal(t, len(all.People), 64)
		rig.Equal(t, all.People[0].Suspended, true)
		rig.Equal(t, all.People[1].Suspended, false)
		rig.Equal(t, all.People[0].RolesUnknown, true)
		rig.Equal(t, all.People[0].LastSignIn.Format(time.RFC3339), r.At(0))

		rights := map[string]string{}
		for _, o := range all.Offers {
			rights[o.Offer+" at "+o.IdentityProvider] = fmt.Sprint(len(o.AccountIDs), o.Askers, o.Approvers, o.Issuers)
		}
		rig.Equal(t, len(rights), 6)
		rig.Equal(t, rights["read-logs at corp"], "1 [] [] [helpdesk]")
		rig.Equal(t, rights["prod-admin at corp"], "1 [engineering] [helpdesk] [helpdesk]")
		rig.Equal(t, rights["incident at corp"], "80 [sre] [aws-{account_id}-owners security-oncall] []")
	})
}
