package audit_test

import (
	"database/sql"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/audit"
	"github.com/rolefob/rolefob/internal/demo"
	"github.com/rolefob/rolefob/internal/store"
	"github.com/rolefob/rolefob/internal/test/rig"
)

const (
	smallTrail = 10_000
	// largeTrail is just over a million, and leaves as many events outside a block as smallTrail does.
	largeTrail = smallTrail + 121*store.EventsInBlock
)

// busyTime is when an event of the small trail happens. Its copies are earlier.
func busyTime(i int) time.Time { return time.Date(2025, 1, 1, 0, 0, i, 0, time.UTC) }

// busyEntry is one of 50 people signing in, or using a role. Only the even ones use prod.
// A quarter of the events are those of p0's script, which keeps its login and its ticket.
func busyEntry(i int) audit.Entry {
	person := i % 50
	login := fmt.Sprint("login", i%1000)
	reason := fmt.Sprint("OPS-", i/5)
	if i%4 == 0 {
		person = 0
		login = "script"
		reason = "CRON-1"
	}
	e := audit.Entry{Readers: []string{fmt.Sprint("id", person)}}
	e.Event = api.Event{Action: api.ActionSignIn, Outcome: api.OutcomeOK, Login: login}
	e.Person = fmt.Sprintf("p%d@example.com", person)
	if i%3 == 0 {
		return e
	}
	e.Action = api.ActionCredentials
	e.Role = demo.RoleARN([]string{demo.Prod, "999999999999"}[i%2], fmt.Sprint("Role", i%7))
	e.AccessKeyID = fmt.Sprint("ASIA", i)
	e.Reason = reason
	if i%1500 == 4 {
		e.Action = api.ActionSignIn // the few that have an account
		e.Outcome = api.OutcomeRefused
	}
	return e
}

// grownTrail writes and indexes a small trail, copies its rows back in time, and packs them all.
func grownTrail(b *testing.B, database func(*rig.Rig), size int) *audit.Trail {
	r := rig.New(b, database)
	written := 0
	trail := openTrail(r, func() time.Time { return busyTime(written) })
	start := time.Now()
	for ; written < smallTrail; written++ {
		entry := busyEntry(written)
		rig.Must(b, trail.Commit(b.Context(), &entry, nil))
	}
	writing := time.Since(start)
	rig.Must(b, trail.Index(b.Context()))
	b.Logf("an event takes %v to write and %v to index", writing/smallTrail, (time.Since(start)-writing)/smallTrail)

	driver := "sqlite"
	prepare := "PRAGMA cache_size = -500000"
	settle := "PRAGMA wal_checkpoint(TRUNCATE)"
	measure := "SELECT (page_count - freelist_count) * page_size FROM pragma_page_count, pragma_freelist_count, " +
		"pragma_page_size"
	if store.IsPostgres(r.Config.Database) {
		driver = "pgx"
		prepare = "SET session_replication_role = replica"
		settle = "VACUUM ANALYZE"
		measure = "SELECT pg_database_size(current_database())"
	}
	db, err := sql.Open(driver, r.Config.Database)
	rig.Must(b, err)
	defer db.Close()
	db.SetMaxOpenConns(1)
	exec := func(statements ...string) time.Duration {
		start := time.Now()
		for _, statement := range statements {
			_, err := db.ExecContext(b.Context(), statement)
			rig.Must(b, err)
		}
		return time.Since(start)
	}
	bytesEach := func() (total int) {
		exec(settle)
		rig.Must(b, db.QueryRowContext(b.Context(), measure).Scan(&total))
		return total / size
	}

	exec(prepare, "DELETE FROM event_block_parts", "DELETE FROM event_blocks", "UPDATE events SET keyed = 1")
	exec("DROP INDEX events_to_pack")
	exec(copyRows("events", "id", "%s, body, keyed", size))
	exec(copyRows("event_keys", "event_id", "hash, %s", size))
	exec(copyRows("event_terms", "event_id", "term, %s", size))
	before := bytesEach()
	migrating := exec("CREATE INDEX events_to_pack ON events (id) WHERE keyed = 1")
	start = time.Now()
	rig.Must(b, trail.Index(b.Context()))
	packing := time.Since(start)
	b.Logf("%d events take %v to migrate and %v to pack, and go from %d to %d bytes each",
		r.Count("events"), migrating, packing, before, bytesEach())
	return trail
}

// copyRows is the SQL that repeats a table's rows back in time. In values, %s is the copy's ID.
func copyRows(table, id, values string, size int) string {
	const statement = `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < %d)
		INSERT INTO %s SELECT %s FROM n CROSS JOIN %[2]s WHERE %[4]s >= %[5]d`
	copyID := fmt.Sprintf("%s - i * %d", id, smallTrail*time.Second)
	oldest := busyTime(smallTrail - size).UnixNano()
	return fmt.Sprintf(statement, size/smallTrail, table, fmt.Sprintf(values, copyID), copyID, oldest)
}

type busySearch struct {
	name, text string
	filter     audit.Filter
	// reader is the ID of a viewer who is no auditor.
	reader string
	// page is how many events it asks for and finds, at both sizes. If zero, it asks for 100 and finds none.
	page int
}

var busySearches = []busySearch{
	{name: "account", filter: audit.Filter{Account: "prod"}, page: 100},
	{name: "all-five", page: 5, filter: audit.Filter{
		Person: "p2", Role: "Role1", Account: "prod", Action: api.ActionCredentials, Outcome: api.OutcomeOK,
	}},
	{name: "account-never-person", filter: audit.Filter{Person: "p1", Account: "prod"}},
	{name: "full-name", filter: audit.Filter{Person: "p0@example.com"}, page: 100},
	{name: "namesake", filter: audit.Filter{Person: "p0@other.example"}},
	{name: "other-arn", filter: audit.Filter{Role: demo.RoleARN(demo.Prod, "team/Role1")}},
	{name: "q-person-and-account", text: "p0", filter: audit.Filter{Account: "prod"}, page: 100},
	{name: "q-person-never-person", text: "p1", filter: audit.Filter{Person: "p3"}},
	{name: "q-person-never-account", text: "p1", filter: audit.Filter{Account: "prod"}},
	{name: "q-role-never-role", text: "Role1", filter: audit.Filter{Role: "Role2"}},
	{name: "q-account-never-outcome", text: demo.Prod, filter: audit.Filter{Outcome: api.OutcomeFailed}},
	{name: "q-account-never-action", text: "999999999999", filter: audit.Filter{Action: api.ActionSignIn}},
	{name: "q-account-seldom-action", text: demo.Prod, filter: audit.Filter{Action: api.ActionSignIn}, page: 5},
	{name: "q-login-never-account", text: "script", filter: audit.Filter{Account: "999999999999"}},
	{name: "q-ticket-never-person", text: "CRON-1", filter: audit.Filter{Person: "p1"}},
	{name: "q-ticket-never-five", text: "CRON-1", filter: audit.Filter{
		Person: "p0", Role: "Role1", Account: "prod", Action: api.ActionSignIn, Outcome: api.OutcomeOK,
	}},
	{name: "q-scarce-never-account", text: "login1", filter: audit.Filter{Account: "prod"}},
	{name: "reader-and-account", reader: "id0", filter: audit.Filter{Account: "prod"}, page: 100},
	{name: "reader-never-account", reader: "id0", filter: audit.Filter{Account: "999999999999"}},
	{name: "reader-never-q", reader: "id0", text: "999999999999"},
	{name: "reader-q-never-both", reader: "id0", text: "CRON-1", filter: audit.Filter{
		Action: api.ActionSignIn, Outcome: api.OutcomeOK,
	}},
}

// medians times the search on each trail in turn, in milliseconds.
func (s busySearch) medians(b *testing.B, trails [2]*audit.Trail, since, until time.Time) (small, large float64) {
	const rounds = 21
	viewer := audit.Viewer{Auditor: s.reader == "", PersonID: s.reader, Provider: "corp", Names: []string{"p0"}}
	query := audit.Query{Filter: s.filter, Text: s.text, Since: since, Until: until, Limit: s.page}
	if s.page == 0 {
		query.Limit = 100
	}
	var times [2][]float64
	for round := range 2 * rounds {
		start := time.Now()
		page, err := trails[round%2].Search(b.Context(), viewer, query)
		times[round%2] = append(times[round%2], time.Since(start).Seconds()*1000)
		rig.Must(b, err)
		rig.Equal(b, len(page.Events), s.page)
	}
	slices.Sort(times[0])
	slices.Sort(times[1])
	return times[0][rounds/2], times[1][rounds/2]
}

// BenchmarkFilters reports how many times as long a search takes at a million events as at ten thousand.
// Each runs again between dates that leave out the events in no block, which cost the same at any size.
func BenchmarkFilters(b *testing.B) {
	for name, database := range databases {
		b.Run(name, func(b *testing.B) {
			trails := [2]*audit.Trail{grownTrail(b, database, smallTrail), grownTrail(b, database, largeTrail)}
			for _, search := range busySearches {
				small, large := search.medians(b, trails, time.Time{}, time.Time{})
				b.ReportMetric(large, search.name+"-ms")
				b.ReportMetric(large/small, "x-"+search.name)

				small, large = search.medians(b, trails, busyTime(-largeTrail), busyTime(store.EventsInBlock))
				b.ReportMetric(large, search.name+"-dated-ms")
				b.ReportMetric(large/small, "x-"+search.name+"-dated")
			}
		})
	}
}
