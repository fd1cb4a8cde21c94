package audit_test

import (
	"fmt"
	"math/rand/v2"
	"path"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/audit"
	"github.com/rolefob/rolefob/internal/demo"
	"github.com/rolefob/rolefob/internal/store"
	"github.com/rolefob/rolefob/internal/test/rig"
)

// A value that is listed twice is twice as likely.
var (
	someNames    = []string{"ann@example.com", "ann@other.example", "Bob@example.com", "admin"}
	someAccounts = []string{demo.Prod, "999999999999"}
	someRoles    = []string{"Admin", "team/Admin", "Reader"}
	someActions  = []api.Action{api.ActionCredentials, api.ActionConsole}
	someOutcomes = []string{api.OutcomeOK, api.OutcomeOK, api.OutcomeOK, api.OutcomeRefused}
	someReaders  = []string{"id1", "id2", "id3"}
	someTickets  = []string{"OPS-1", "OPS-2", "OPS-3"}
)

// scanSeconds is how long a scanned trail lasts. With ten events a second, it fills two blocks.
const scanSeconds = 1800

// scannedTrail is a trail of random events, and a copy of them to scan.
type scannedTrail struct {
	t      *testing.T
	trail  *audit.Trail
	random *rand.Rand
	// times are those of the events that are about to be written.
	times   []time.Time
	entries []audit.Entry
}

func oneOf[T any](s *scannedTrail, values []T) T { return values[s.random.IntN(len(values))] }

// sometimes returns one of the values a third of the time, and otherwise the zero value.
func sometimes[T any](s *scannedTrail, values ...T) T {
	var none T
	return oneOf(s, []T{oneOf(s, values), none, none})
}

func (s *scannedTrail) someARN() string {
	return demo.RoleARN(oneOf(s, someAccounts), oneOf(s, someRoles))
}

func (s *scannedTrail) someTime() time.Time { return busyTime(s.random.IntN(scanSeconds)) }

func (s *scannedTrail) nextTime() time.Time {
	next := s.times[0]
	s.times = s.times[1:]
	return next
}

// write adds events at even steps from a time.
func (s *scannedTrail) write(count int, from time.Time, step time.Duration) {
	var entries []audit.Entry
	for i := range count {
		s.times = append(s.times, from.Add(time.Duration(i)*step))
		e := audit.Entry{Readers: []string{oneOf(s, someReaders)}, RecipientAt: sometimes(s, "corp", "partners")}
		e.Event = api.Event{
			Action:      oneOf(s, someActions),
			Outcome:     oneOf(s, someOutcomes),
			Person:      oneOf(s, someNames),
			Recipient:   sometimes(s, someNames...),
			Role:        s.someARN(),
			Reason:      oneOf(s, someTickets),
			AccessKeyID: fmt.Sprint("ASIA", len(s.entries)+i),
		}
		entries = append(entries, e)
	}
	rig.Must(s.t, s.trail.CommitAll(s.t.Context(), func(*store.Tx) ([]audit.Entry, error) { return entries, nil }))
	s.entries = append(s.entries, entries...)
	slices.SortFunc(s.entries, func(a, b audit.Entry) int { return b.Time.Compare(a.Time) })
}

// wordsOf returns what q, person and role can each find an event by.
func wordsOf(e api.Event) (texts, names, roles []string) {
	for _, name := range []string{e.Person, e.Recipient} {
		beforeAt, _, _ := strings.Cut(name, "@")
		names = append(names, name, beforeAt)
	}
	account := strings.Split(e.Role, ":")[4]
	roles = []string{e.Role, path.Base(e.Role), account + "/" + path.Base(e.Role)}
	return slices.Concat(names, roles, []string{account, e.Reason, e.AccessKeyID}), names, roles
}

func isAmong(wanted string, values ...string) bool {
	return wanted == "" || slices.ContainsFunc(values, func(v string) bool { return strings.EqualFold(v, wanted) })
}

func (s *scannedTrail) scan(v audit.Viewer, q audit.Query) (keys []string) {
	for _, e := range s.entries {
		texts, names, roles := wordsOf(e.Event)
		isRecipient := e.RecipientAt == v.Provider && strings.EqualFold(e.Recipient, v.Names[0])
		mayRead := v.Auditor || e.Readers[0] == v.PersonID || isRecipient
		isInTime := !e.Time.Before(q.Since) && (q.Until.IsZero() || e.Time.Before(q.Until))
		hasWords := isAmong(q.Text, texts...) && isAmong(q.Person, names...) && isAmong(q.Role, roles...)
		isOfKind := isAmong(string(q.Action), string(e.Action)) && isAmong(q.Outcome, e.Outcome)
		if mayRead && isInTime && hasWords && isOfKind && strings.Contains(e.Role, q.Account) {
			keys = append(keys, e.AccessKeyID)
		}
	}
	return keys
}

func (s *scannedTrail) search(v audit.Viewer, q audit.Query) (keys []string) {
	for {
		page, err := s.trail.Search(s.t.Context(), v, q)
		rig.Must(s.t, err)
		for _, e := range page.Events {
			keys = append(keys, e.AccessKeyID)
		}
		if page.NextCursor == "" {
			return keys
		}
		q.Cursor = page.NextCursor
	}
}

// compare checks random searches against the scan, through about three pages each.
func (s *scannedTrail) compare(stage string) {
	for range 25 {
		texts, _, _ := wordsOf(oneOf(s, s.entries).Event)
		_, names, roles := wordsOf(oneOf(s, s.entries).Event)
		v := audit.Viewer{
			Auditor:  s.random.IntN(2) == 0,
			PersonID: oneOf(s, someReaders),
			Provider: "corp",
			Names:    []string{oneOf(s, someNames)},
		}
		q := audit.Query{Text: oneOf(s, texts), Since: sometimes(s, s.someTime()), Until: sometimes(s, s.someTime())}
		q.Filter = audit.Filter{
			Person:  sometimes(s, names...),
			Role:    sometimes(s, roles...),
			Account: sometimes(s, someAccounts...),
			Action:  sometimes(s, someActions...),
			Outcome: sometimes(s, someOutcomes...),
		}
		if q.Filter != (audit.Filter{}) && s.random.IntN(4) == 0 {
			q.Text = ""
		}
		if q.Text == "" && q.Filter == (audit.Filter{}) {
			continue // it would find the padding
		}
		want := s.scan(v, q)
		q.Limit = len(want)/3 + 1
		if got := s.search(v, q); !slices.Equal(got, want) {
			s.t.Fatalf("%s, %+v searched for %v\n got %v\nwant %v", stage, v, q, got, want)
		}
	}
}

func TestASearchFindsWhatAScanDoes(t *testing.T) {
	rig.OnBothDatabases(t, func(t *testing.T, r *rig.Rig) {
		s := &scannedTrail{t: t, random: rand.New(rand.NewPCG(1, 2))} //nolint:gosec // the seed makes it repeatable
		s.trail = openTrail(r, s.nextTime)
		index := func(blocks int) {
			rig.Equal(t, rig.Race(2, func(int) error { return s.trail.Index(t.Context()) }), map[error]int{nil: 2})
			rig.Equal(t, r.Count("event_blocks"), blocks)
			rig.Equal(t, r.Count("events WHERE keyed < 2") < store.EventsInBlock, true)
		}
		forget := func(from, before time.Time) {
			between := fmt.Sprintf("BETWEEN %d AND %d", from.UnixNano(), before.UnixNano()-1)
			r.Exec("DELETE FROM event_terms WHERE event_id " + between)
			r.Exec("DELETE FROM event_keys WHERE event_id " + between)
			r.Exec("DELETE FROM events WHERE id " + between)
			s.entries = slices.DeleteFunc(s.entries, func(e audit.Entry) bool {
				return !e.Time.Before(from) && e.Time.Before(before)
			})
		}

		s.write(scanSeconds, busyTime(0), time.Second)
		padding := fmt.Sprintf("%d + CAST(i AS BIGINT) * %d, '{}', 1", busyTime(0).UnixNano(), time.Second/9)
		r.Fill(9*scanSeconds, "events (id, body, keyed)", padding)
		s.compare("before indexing")
		index(2)
		s.compare("after indexing")
		stranger := audit.Viewer{PersonID: "id4", Provider: "corp", Names: []string{"eve@example.com"}}
		broad := audit.Query{Until: busyTime(900), Filter: audit.Filter{Account: demo.Prod, Outcome: api.OutcomeOK}}
		rig.Equal(t, len(s.search(stranger, broad)), 0)

		s.write(100, busyTime(0).Add(time.Second/2), 7*time.Second)
		s.compare("after a replica with a slow clock wrote")
		index(3)
		s.compare("with blocks that overlap")

		r.Exec(fmt.Sprint("UPDATE events SET keyed = 1 WHERE id < ", busyTime(50).UnixNano()))
		s.compare("after packing was cut short")
		index(3)

		forget(busyTime(400), busyTime(600))
		s.compare("after some were deleted")
		forget(busyTime(0), busyTime(900))
		index(1)
		s.compare("after the oldest were deleted")
	})
}
