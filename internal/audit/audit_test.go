package audit_test

import (
	"encoding/csv"
	"encoding/json"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/demo"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/test/rig"
)

func TestPeopleSeeOnlyWhatConcernsThem(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	alice, hana, noor, audrey := r.SignIn("alice"), r.SignIn("hana"), r.SignIn("noor"), r.SignIn("audrey")
	key := alice.Credentials(rig.ReadOnly).AccessKeyID
	g := r.Issue(hana, "read-logs", "sso")
	noor.API("claims", rig.ClaimOf(g)).Want(http.StatusOK)

	rig.Equal(t, rig.Summary(alice.Events("")), []string{"alice sign_in", "alice credentials"})
	rig.Equal(t, rig.Summary(hana.Events("")), []string{"hana sign_in", "hana grant_issue", "noor grant_claim"})
	rig.Equal(t, rig.Summary(noor.Events("")), []string{"noor sign_in", "hana grant_issue", "noor grant_claim"})
	rig.Equal(t, len(audrey.Events("")), 7)
	for q, want := range map[string]int{key: 1, strings.ToLower(key): 1, "ALICE@example.com": 2, "alice": 2, "noor": 3, "ReadOnly": 1, "prod/ReadOnly": 1,
		demo.RoleARN(demo.Prod, "Support"): 2, demo.Prod: 3, g.ID: 2, "inc-42": 2, "' OR 1=1 --": 0, "%": 0, "\x00\xff": 0} {
		if got := len(audrey.Events(q)); got != want {
			t.Errorf("%q found %d events, want %d", q, got, want)
		}
	}
	rig.Equal(t, len(noor.Events(key))+len(noor.Events("alice")), 0)
	rig.Lacks(t, noor.Get("/api/v1/audit?format=csv").Body+noor.Get("/audit").Body, "alice")

	var line struct{ Event api.Event }
	lines := strings.Split(r.Log.String(), "\n")
	rig.Must(t, json.Unmarshal([]byte(lines[slices.IndexFunc(lines, func(s string) bool { return strings.Contains(s, key) })]), &line))
	rig.Equal(t, line.Event, audrey.Events(key)[0])
}

func TestTheTrailIsPagedAndSearchedByTime(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	b := r.SignIn("audrey")
	var want, got []string
	for i := range 7 {
		want = append(want, b.Credentials(rig.ReadOnly).AccessKeyID)
		r.Clock.Advance(time.Duration(i%2) * time.Second)
	}
	for cursor := "?"; cursor != "?cursor=&"; {
		page := rig.JSON[api.Events](b.Get("/api/v1/audit" + cursor + "limit=3&q=ReadOnly"))
		for _, e := range page.Events {
			got = slices.Insert(got, 0, e.AccessKeyID)
		}
		cursor = "?cursor=" + page.NextCursor + "&"
	}
	rig.Equal(t, got, want)
	within := func(query string) int { return len(rig.JSON[api.Events](b.Get("/api/v1/audit?" + query)).Events) }
	rig.Equal(t, within("since="+r.At(-2*time.Second)+"&until="+r.At(0)), 4)
	rig.Equal(t, within("until=1900-01-01"), 0)
	rig.Equal(t, within("since=9999-01-01"), 0)
	rig.Equal(t, within("until="+r.At(0)[:10]), 8)
	for _, bad := range []string{"since=yesterday", "cursor=!", "format=xml", "limit=0"} {
		b.Get("/api/v1/audit?"+bad).Problem(http.StatusBadRequest, problem.InvalidRequest, bad[:5])
	}
}

func TestExportsAreWholeAndFormulasStayText(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	r.Fill(2500, "events (id, body)", `i, '{"action":"console"}'`)
	b := r.SignIn("audrey")
	reasons := []string{`=HYPERLINK("x")`, "+1", "-1", "@x", "plain, \"quoted\"\nlines"}
	for _, reason := range reasons {
		b.Credentials(api.Intent{Role: rig.ReadOnly.Role, Reason: reason})
	}
	rows, err := csv.NewReader(strings.NewReader(b.Get("/api/v1/audit?" + url.Values{"format": {"csv"}}.Encode()).Body)).ReadAll()
	rig.Must(t, err)
	rig.Equal(t, len(rows), 1+2506)
	var cells []string
	for _, row := range slices.Backward(rows[1:6]) {
		cells = append(cells, row[slices.Index(rows[0], "reason")])
	}
	rig.Equal(t, cells, []string{`'=HYPERLINK("x")`, "'+1", "'-1", "'@x", reasons[4]})
	rig.Equal(t, strings.Count(b.Get("/api/v1/audit?format=jsonl").Body, "\n"), 2507) // with the first export

	r.Exec("UPDATE events SET body = 'damaged' WHERE id = 1")
	b.Get("/api/v1/audit?format=jsonl").Want(0, "unexpected EOF")
}

func TestANamesakeAtAnotherProviderDoesNotSeeAGrant(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	g := r.Issue(r.SignIn("hana"), "read-logs", "sso")
	rig.Equal(t, len(r.SignIn("noor").Events(g.ID)), 1)

	r.OIDC.People[0].Login = "noor@example.com"
	namesake := r.Browser("noor")
	namesake.Get("/login?idp=partners").Want(http.StatusOK, "noor@example.com")
	rig.Equal(t, len(namesake.Events(g.ID)), 0)
}
