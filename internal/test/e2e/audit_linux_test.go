package e2e

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"testing"

	"github.com/rolefob/rolefob/internal/test/rig"
)

// trail returns a server with n events, 100 for each person, and its auditor.
func trail(b *testing.B, n int) (stubbed, *rig.Browser) {
	s := newStubbed(b)
	rig.Must(b, s.Process.Process.Kill()) // so that its sweep does not wait on the fill
	<-s.Done
	person, key := fmt.Sprintf("'p' || (i %% %d)", n/100), "'asia' || (i * 7919 % 1000003)"
	terms := func(term string) string { return "INSERT INTO event_terms SELECT " + term + ", i FROM n" }
	s.fill(n, `INSERT INTO events SELECT i, json_object('time', '2026-01-01T00:00:00Z', 'action', 'credentials', 'outcome', 'ok', 'person', `+person+`,
		'role', 'arn:aws:iam::111122223333:role/Admin', 'access_key_id', `+key+`, 'aws_request_id', hex(randomblob(18)), 'session_arn', hex(randomblob(40))), 2 FROM n`,
		terms("'=' || "+key), terms("'=' || "+person), terms("'=' || "+person+" || '@example.com'"), terms("'person ' || "+person),
		terms("'=arn:aws:iam::111122223333:role/admin'"), terms("'=111122223333'"), terms("'=admin'"), terms("'=prod/admin'"))
	s.Process = s.start()
	balance(s.rig, s.replica)
	return s, s.rig.SignIn("audrey")
}

func BenchmarkAudit(b *testing.B) {
	var byKey, byPerson [2]samples
	var servers [2]stubbed
	var auditors [2]*rig.Browser
	sizes := []int{10_000, 1_000_000}
	for i, n := range sizes {
		servers[i], auditors[i] = trail(b, n)
	}
	for round := range 400 {
		for i, n := range sizes {
			event := 1 + round*(n/400)
			byKey[i].time(func() { rig.Equal(b, len(auditors[i].Events(fmt.Sprint("ASIA", event*7919%1000003))), 1) })
			byPerson[i].time(func() { rig.Equal(b, len(auditors[i].Events(fmt.Sprint("p", round*37%(n/100)))), 100) })
		}
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(byKey[1].median(), "key-ms")
	b.ReportMetric(byPerson[1].median(), "person-ms")
	b.ReportMetric(byKey[1].median()/byKey[0].median(), "x-key")
	b.ReportMetric(byPerson[1].median()/byPerson[0].median(), "x-person")
	for i, n := range sizes {
		req, _ := http.NewRequestWithContext(b.Context(), http.MethodGet, servers[i].rig.URL+"/api/v1/audit?format=csv", nil)
		resp, err := auditors[i].Client.Do(req)
		rig.Must(b, err)
		size, err := io.Copy(io.Discard, resp.Body)
		rig.Must(b, errors.Join(err, resp.Body.Close()))
		rig.Equal(b, size > int64(n)*200, true)
		b.ReportMetric(mebibytes(b, servers[i].Process, "VmHWM"), fmt.Sprint("export-", n, "-peak-MiB"))
	}
}
