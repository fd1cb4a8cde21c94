package e2e

import (
	"context"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/test/rig"
)

// load is people who sign in and get credentials, until it is stopped.
type load struct {
	stop     context.CancelFunc
	running  sync.WaitGroup
	mu       sync.Mutex
	keys     []string
	failures []string
}

// startLoad has each person do so in a loop, with a pause between turns.
func startLoad(s site, names []string, pause time.Duration) *load {
	ctx, stop := context.WithCancel(s.T.Context())
	l := &load{stop: stop}
	for _, name := range names {
		l.running.Go(func() {
			for ; ctx.Err() == nil; time.Sleep(pause) {
				b := s.browser(name)
				if l.succeeded(b.Get("/login?idp=corp")) {
					l.fetch(b)
					l.succeeded(b.Post("/logout", nil))
				}
			}
		})
	}
	return l
}

func (l *load) succeeded(page *rig.Page) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if page.Status != http.StatusOK {
		l.failures = append(l.failures, fmt.Sprintf("%d at %v: %.300s", page.Status, page.URL, page.Body))
	}
	return page.Status == http.StatusOK
}

func (l *load) fetch(b *rig.Browser) {
	if page := b.API("credentials", readOnly); l.succeeded(page) {
		key := rig.JSON[api.Session](page).AccessKeyID
		l.mu.Lock()
		defer l.mu.Unlock()
		l.keys = append(l.keys, key)
	}
}

func (l *load) issued() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return len(l.keys)
}

func (l *load) awaitMore(t testing.TB) {
	target := l.issued() + 20
	rig.Await(t, "more credentials", func() bool { return l.issued() >= target })
}

// end checks that each credential has its record.
func (l *load) end(s site) {
	l.stop()
	l.running.Wait()
	trail := s.signIn("audrey").Get("/api/v1/audit?format=csv&action=credentials").Want(http.StatusOK).Body
	isRecorded := map[string]bool{}
	for _, key := range regexp.MustCompile(`ASIA\w+`).FindAllString(trail, -1) {
		isRecorded[key] = true
	}
	rig.Equal(s.T, slices.DeleteFunc(slices.Clone(l.keys), func(key string) bool { return isRecorded[key] }), []string{})
}

func terminate(t testing.TB, p *rig.Process) {
	rig.Must(t, p.Process.Signal(syscall.SIGTERM))
	<-p.Done
	rig.Equal(t, p.ProcessState.ExitCode(), 0)
}

func awaitHAProxy(t testing.TB, proxy *rig.Process, message string) {
	rig.Await(t, message, func() bool { return strings.Contains(proxy.Output.String(), message) })
}

func TestARollingUpgradeFailsNoRequest(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	earlier := releasedProgram(t, "f6fdbd7", "rolefobd")
	offerForManyAccounts := regexp.MustCompile(`    - name: incident\n(      .*\n)+`) // which that release refuses
	rig.WriteFile(t, s.ConfigFile, offerForManyAccounts.ReplaceAllString(rig.ReadFile(t, s.ConfigFile), ""))
	database := "database: " + rig.NewDatabase(t)
	a, b := newReplica(s.Rig, database), newReplica(s.Rig, database)
	oldA, oldB := a.launchAs(earlier), b.launchAs(earlier)
	oldA.AwaitURL(t, a.url+"/readyz")
	oldB.AwaitURL(t, b.url+"/readyz")
	proxy := s.startHAProxy(a, b)
	names := s.Hire("alice", 3)
	leaver, sam := s.signIn("alice"), s.signIn("sam")
	session := leaver.Credentials(readOnly)
	people := startLoad(s, names, 10*time.Millisecond)
	people.awaitMore(t)

	terminate(t, oldA)
	a.start()
	awaitHAProxy(t, proxy, "replicas/a is UP")
	people.awaitMore(t)

	// Both releases are serving, and whichever takes it, neither lets her in again.
	suspension := api.RevocationRequest{Person: leaver.Login, Suspend: true, Reason: "INC-1"}
	sam.API("revocations", suspension).Want(http.StatusOK)
	for range 4 {
		rig.WantSignedOut(leaver)
		s.browser("alice").Get("/login?idp=corp").Want(http.StatusForbidden, "suspended")
		s.browser("").Get("/healthz") // so that the replicas take other turns
	}

	terminate(t, oldB)
	b.start()
	awaitHAProxy(t, proxy, "replicas/b is UP")
	people.awaitMore(t)
	people.end(s)
	rig.Equal(t, people.failures, nil)
	s.browser("alice").Get("/login?idp=corp").Want(http.StatusForbidden, "suspended")
	rig.Await(t, "the Deny", func() bool { return !s.Working(session)[0] })
}

func TestARestartBehindHAProxysDefaultChecksFailsNoRequest(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	database := "database: " + rig.NewDatabase(t)
	a, b := newReplica(s.Rig, database), newReplica(s.Rig, database)
	leaving := a.start()
	b.start()
	config := s.example("haproxy.cfg", ":443", s.address, "10.0.0.11:8080", hostOf(a), "10.0.0.12:8080", hostOf(b),
		" inter 1s fall 2 rise 1", "", "option redispatch 1", "retries 0")
	s.startProxy("haproxy", config, "-db", "-f")

	people := startLoad(s, s.Hire("alice", 2), 50*time.Millisecond)
	terminate(t, leaving)
	people.awaitMore(t)
	people.end(s)
	rig.Equal(t, people.failures, nil)
}

func TestALoginThatTheFirstReleaseGivesASuspendedPersonIsRefused(t *testing.T) {
	t.Parallel()
	r := world(t)
	database := "database: " + rig.NewDatabase(t)
	first, latest := newReplica(r, database), newReplica(r, database)
	const config = "url: %s\nidentity_providers: [{name: corp, saml: {metadata: idp.xml}}]\nlisten: %s\n%s"
	rig.WriteFile(t, first.config, fmt.Sprintf(config, r.URL, hostOf(first), database))
	first.launchAs(releasedProgram(t, "bad4a81", "rolefobd")).AwaitURL(t, first.url+"/readyz")
	latest.start()
	balance(r, latest)
	r.SignIn("sam").API("revocations", api.RevocationRequest{Person: r.SignIn("alice").Login, Suspend: true, Reason: "INC-1"}).
		Want(http.StatusOK)

	balance(r, first)
	alice := r.SignIn("alice")
	balance(r, latest)
	alice.API("credentials", readOnly).Want(http.StatusUnauthorized, "suspended")
}
