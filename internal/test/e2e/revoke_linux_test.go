package e2e

import (
	"fmt"
	"net/http"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/sandbox"
	"github.com/rolefob/rolefob/internal/test/rig"
)

// crowded is a server process beside the live sessions of other people, ten each.
func crowded(b *testing.B, database string, sessions int) *rig.Rig {
	r := world(b)
	settings := []string{"limits: {sts_calls: 1000000}"}
	if database == "PostgreSQL" {
		r.Config.Database = rig.NewPostgres(b).URL
		settings = append(settings, "database: "+r.Config.Database)
	}
	s := newReplica(r, settings...)
	s.start()
	balance(r, s)

	const name = `'other' || i / 10 || '@example.com'`
	now, later := time.Now().UnixMilli(), time.Now().Add(time.Hour).UnixMilli()
	r.Fill(sessions/10, "people (id, provider, name, alias, session_name, source_identity, expires)",
		fmt.Sprintf(`'id' || i, 'corp', %[1]s, '', %[1]s, %[1]s, %d`, `'other' || i || '@example.com'`, later))
	r.Fill(sessions,
		`sessions (id, person_id, provider, person, action, role, arn, user_id, source_identity, reason, issued, expiration, expires)`,
		fmt.Sprintf(`'ASIA' || i, 'id' || i / 10, 'corp', %[1]s, 'credentials', 'arn:aws:iam::111122223333:role/ReadOnly',
			'arn:aws:sts::111122223333:assumed-role/ReadOnly/' || %[1]s, 'AROA1:' || %[1]s, %[1]s, '', %d, %d, %[3]d`, name, now, later))
	return r
}

// revocationOf gives someone new a session, and times their revocation.
func revocationOf(r *rig.Rig, name string, admin *rig.Browser, took *samples) {
	victim := r.SignIn(name)
	victim.Credentials(readOnly)
	request := api.RevocationRequest{Person: victim.Login, Reason: "r", Suspend: true}
	took.time(func() { admin.API("revocations", request).Want(http.StatusOK) })
}

func BenchmarkRevoking(b *testing.B) {
	for _, database := range []string{"SQLite", "PostgreSQL"} {
		b.Run(database, func(b *testing.B) {
			few, many := crowded(b, database, 1000), crowded(b, database, 100_000)
			compareSizes(b, few, many)
			compareNeighbours(b, many)
			b.ReportMetric(0, "ns/op")
		})
	}
}

func compareSizes(b *testing.B, few, many *rig.Rig) {
	var besideFew, besideMany samples
	adminOfFew, adminOfMany := few.SignIn("sam"), many.SignIn("sam")
	for range 100 {
		revocationOf(few, few.Hire("alice", 1)[0], adminOfFew, &besideFew)
		revocationOf(many, many.Hire("alice", 1)[0], adminOfMany, &besideMany)
	}
	b.Logf("a revocation: %.1f ms beside 1,000 sessions, %.1f ms beside 100,000, ratio %.2f",
		besideFew.median(), besideMany.median(), besideMany.median()/besideFew.median())
}

// neighbours is what 16 people do in a loop, and the times of others meanwhile.
type neighbours struct {
	act                     func(*rig.Browser)
	revocation, credentials samples
}

func compareNeighbours(b *testing.B, r *rig.Rig) {
	fetching := &neighbours{act: func(person *rig.Browser) { person.Credentials(readOnly) }}
	stopping := &neighbours{act: func(person *rig.Browser) {
		person.API("revocations", api.RevocationRequest{AccessKeyID: person.Credentials(readOnly).AccessKeyID, Reason: "r"})
	}}
	for range 5 {
		fetching.measure(r)
		stopping.measure(r)
	}
	report := func(what string, beside, besideStops samples) {
		b.Logf("%s: %.1f ms beside 16 who fetch, %.1f ms beside 16 who stop, ratio %.2f",
			what, beside.median(), besideStops.median(), besideStops.median()/beside.median())
	}
	report("a revocation", fetching.revocation, stopping.revocation)
	report("credentials", fetching.credentials, stopping.credentials)
}

// measure has new people each time, since the limit on stops would soon make theirs cheap refusals.
func (n *neighbours) measure(r *rig.Rig) {
	loopers, victims := r.Hire("alice", 16), r.Hire("alice", 12)
	admin, bystander := r.SignIn("sam"), r.SignIn("audrey")
	var isOver atomic.Bool
	var looping sync.WaitGroup
	defer looping.Wait()
	defer isOver.Store(true)
	for _, name := range loopers {
		person := r.SignIn(name)
		looping.Go(func() {
			for !isOver.Load() {
				n.act(person)
			}
		})
	}
	for _, name := range victims {
		revocationOf(r, name, admin, &n.revocation)
		n.credentials.time(func() { bystander.Credentials(readOnly) })
	}
}

// BenchmarkAFirstSync has a SCIM client create 10,000 users, eight at a time, as Okta does it.
func BenchmarkAFirstSync(b *testing.B) {
	for _, database := range []string{"SQLite", "PostgreSQL"} {
		b.Run(database, func(b *testing.B) {
			r := crowded(b, database, 1000)
			victims := r.Hire("alice", 120)
			admin, bystander := r.SignIn("sam"), r.SignIn("audrey")
			measure := func(victims []string) (revocation, credentials samples) {
				for _, name := range victims {
					revocationOf(r, name, admin, &revocation)
					credentials.time(func() { bystander.Credentials(readOnly) })
				}
				return revocation, credentials
			}
			quietRevocation, quietCredentials := measure(victims[:60])

			var syncing sync.WaitGroup
			var created atomic.Int64
			began := time.Now()
			for range 8 {
				syncing.Go(func() {
					for n := created.Add(1); n <= 10_000; n = created.Add(1) {
						person := sandbox.Person{Login: fmt.Sprint("user", n, "@example.com")}
						if err := r.Directory.SetActive(b.Context(), person, true); err != nil {
							b.Error(err)
							return
						}
					}
				})
			}
			revocation, credentials := measure(victims[60:])
			if created.Load() > 10_000 {
				b.Error("the sync ended before the measuring did")
			}
			syncing.Wait()
			b.Logf("the sync: %.0f s; a revocation: %.1f ms, then %.1f ms; credentials: %.1f ms, then %.1f ms",
				time.Since(began).Seconds(), quietRevocation.median(), revocation.median(),
				quietCredentials.median(), credentials.median())
			b.ReportMetric(0, "ns/op")
		})
	}
}
