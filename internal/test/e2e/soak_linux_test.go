package e2e

import (
	"net/http"
	"regexp"
	"strconv"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/test/rig"
)

const (
	soakTime     = 10 * time.Minute
	soakInterval = 30 * time.Second
)

// footprint is what one replica holds.
type footprint struct{ mebibytes, goroutines, descriptors float64 }

func footprintOf(b *testing.B, r *rig.Rig, metricsAddress string) footprint {
	text := r.Browser("").Get("http://" + metricsAddress + "/metrics").Body
	value := func(name string) float64 {
		number, err := strconv.ParseFloat(regexp.MustCompile(`(?m)^` + name + ` (.*)$`).FindStringSubmatch(text)[1], 64)
		rig.Must(b, err)
		return number
	}
	return footprint{
		mebibytes:   value("process_resident_memory_bytes") / (1 << 20),
		goroutines:  value("go_goroutines"),
		descriptors: value("process_open_fds"),
	}
}

// requestAndRevoke takes someone through a window and a revocation. While something is down, any step may fail.
func requestAndRevoke(s site, name string) (isDone bool) {
	browsers := map[string]*rig.Browser{}
	for _, who := range []string{name, "hana", "sam"} {
		browsers[who] = s.browser(who)
		browsers[who].Get("/login?idp=corp")
	}
	asked := browsers[name].API("requests", api.Ask{Offer: "prod-admin", Reason: "soak"})
	if asked.Status != http.StatusOK {
		return false
	}
	browsers["hana"].API("requests/"+rig.JSON[api.Request](asked).ID+"/approve", "")
	browsers[name].API("credentials", rig.Elevated)
	revocation := api.RevocationRequest{Person: browsers[name].Login, Reason: "soak"}
	return browsers["sam"].API("revocations", revocation).Status == http.StatusOK
}

// BenchmarkSoak restarts one replica and the database in turn, and watches the other replica.
func BenchmarkSoak(b *testing.B) {
	s, postgres, metrics := newSite(b), rig.NewPostgres(b), rig.FreeAddress(b)
	s.Config.Database = postgres.URL
	steady := newReplica(s.Rig, "database: "+postgres.URL, "metrics_listen: "+metrics)
	restarted := newReplica(s.Rig, "database: "+postgres.URL)
	steady.start()
	process := restarted.start()
	s.startHAProxy(steady, restarted)
	b.Logf("idle: %+v", footprintOf(b, s.Rig, metrics))

	askers := s.Hire("alice", 30)
	people := startLoad(s, s.Hire("alice", 8), 200*time.Millisecond)
	var seen []footprint
	revoked := 0
	for turn := range int(soakTime / soakInterval) {
		end := time.Now().Add(soakInterval)
		switch turn % 4 {
		case 1:
			terminate(b, process)
			process = restarted.start()
		case 3:
			postgres.Stop()
			postgres.Start()
		}
		for ; time.Now().Before(end); time.Sleep(time.Second) {
			if requestAndRevoke(s, askers[revoked%len(askers)]) {
				revoked++
			}
		}
		seen = append(seen, footprintOf(b, s.Rig, metrics))
	}
	people.end(s)

	early, late := mostOf(seen[2:6]), mostOf(seen[len(seen)-4:])
	b.Logf("%d credentials, %d requests and revocations, %d failed calls", len(people.keys), revoked, len(people.failures))
	b.Logf("the most in minutes 2 and 3: %+v; in the last two: %+v", early, late)
	b.Logf("connections to PostgreSQL at the end: %d", s.Count("pg_stat_activity WHERE backend_type = 'client backend'"))
	if late.mebibytes > 1.5*early.mebibytes || late.goroutines > 2*early.goroutines || late.descriptors > 2*early.descriptors {
		b.Error("something grows")
	}
	b.ReportMetric(0, "ns/op")
}

func mostOf(all []footprint) (most footprint) {
	for _, f := range all {
		most.mebibytes = max(most.mebibytes, f.mebibytes)
		most.goroutines = max(most.goroutines, f.goroutines)
		most.descriptors = max(most.descriptors, f.descriptors)
	}
	return most
}
