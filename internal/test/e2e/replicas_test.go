package e2e

import (
	"net/http"
	"net/http/httputil"
	"net/url"
	"path"
	"path/filepath"
	"regexp"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/sandbox"
	"github.com/rolefob/rolefob/internal/test/rig"
)

var readOnly = api.Intent{Role: "prod/ReadOnly"}

// balance sends each request for the rig's URL to the next replica.
func balance(r *rig.Rig, replicas ...replica) {
	var turn atomic.Uint32
	r.Serve(&httputil.ReverseProxy{
		Rewrite: func(p *httputil.ProxyRequest) {
			target, _ := url.Parse(replicas[int(turn.Add(1))%len(replicas)].url)
			p.SetURL(target)
		},
		ErrorHandler: func(w http.ResponseWriter, _ *http.Request, _ error) { w.WriteHeader(http.StatusBadGateway) },
	})
}

func grant(operator *rig.Browser, offer string) *rig.Page {
	return operator.API("grants", api.GrantRequest{Offer: offer, Claim: "code", Recipient: "noor@example.com", Reason: "INC-1"})
}

func claimOf(issued *rig.Page) api.ClaimRequest {
	g := rig.JSON[api.Grant](issued)
	return api.ClaimRequest{Token: path.Base(g.URL), Code: g.Code}
}

// terminalLogin runs `rolefob login`, opens the link that it prints, and returns
// the client's environment.
func terminalLogin(t testing.TB, server string, approve func(link string)) []string {
	env := append(rig.ScratchEnv(t), "BROWSER=true")
	login := rig.Start(t, "", env, program(t, "rolefob"), "login", "--server", server)
	link := regexp.MustCompile(`(http\S+authorize\S+)\n`)
	rig.Await(t, "the link", func() bool { return link.MatchString(login.Output.String()) })
	approve(link.FindStringSubmatch(login.Output.String())[1])
	<-login.Done
	rig.Contains(t, login.Output.String(), "Signed in as")
	return env
}

func TestTwoReplicasOnPostgreSQL(t *testing.T) {
	t.Parallel()
	r, postgres := world(t), rig.NewPostgres(t)
	database := "database: " + postgres.URL + "\nshutdown_delay: 1s"
	a, b := newReplica(r, database), newReplica(r, database)
	// They start together, on an empty database and with no key file yet.
	first, second := a.launch(), b.launch()
	first.AwaitURL(t, a.url+"/readyz")
	second.AwaitURL(t, b.url+"/readyz")
	balance(r, a, b)

	alice, hana := r.SignIn("alice"), r.SignIn("hana")
	r.SignIn("carlos").Credentials(api.Intent{Role: "dev/Contractor"})
	env := terminalLogin(t, r.URL, func(link string) { alice.Get(link).Submit(nil) })
	rig.Contains(t, rig.Output(t, env, program(t, "rolefob"), "credentials", "prod/Release"), "ASIA")

	response := sandbox.Bytes(r.Response("alice", ""))
	rig.Equal(t, rig.Race(8, func(int) int { return r.Browser("").PostXML(response).Status }), map[int]int{200: 1, 403: 7})
	claim := claimOf(grant(hana, "fix-staging"))
	rig.Equal(t, rig.Race(8, func(int) int { return r.Browser("").API("claims", claim).Status }), map[int]int{200: 1, 410: 7})
	claim = claimOf(grant(hana, "fetch-report"))
	claim.Code = "wrong"
	rig.Equal(t, rig.Race(12, func(int) int { return r.Browser("").API("claims", claim).Status }), map[int]int{403: 5, 410: 7})
	rig.Equal(t, len(hana.Events("noor")) > 0, true)

	balance(r, a)
	rig.Must(t, second.Process.Signal(syscall.SIGTERM))
	rig.Await(t, "a draining replica to say so", func() bool { return rig.Status(t, b.url+"/readyz") != http.StatusOK })
	<-second.Done
	rig.Contains(t, second.Output.String(), "shutting down")
	rig.Lacks(t, second.Output.String(), "ERROR")

	stranger := newReplica(r, database, "key_file: other.key")
	refused := stranger.launch()
	<-refused.Done
	rig.Contains(t, refused.Output.String(), "differs from the one that other replicas")
	original := rig.ReadFile(t, r.Config.KeyFile)
	rig.Output(t, nil, program(t, "rolefobd"), "rotate-key", "--config", a.config)
	rotated := newReplica(r, database)
	rotated.start()
	balance(r, a, rotated)
	r.SignIn("alice").Credentials(readOnly)

	postgres.Stop()
	alice.API("credentials", readOnly).Problem(http.StatusServiceUnavailable, problem.Unavailable)
	rig.Await(t, "readiness to drop", func() bool { return rig.Status(t, a.url+"/readyz") == http.StatusServiceUnavailable })
	rig.Equal(t, rig.Status(t, a.url+"/healthz"), http.StatusOK)
	postgres.Start()
	rig.Await(t, "the old login to work", func() bool { return alice.API("credentials", readOnly).Status == http.StatusOK })

	rig.Output(t, nil, program(t, "rolefobd"), "rotate-key", "--config", a.config)
	newReplica(r, database).start()
	rig.WriteFile(t, filepath.Join(filepath.Dir(a.config), "other.key"), original)
	refused = stranger.launch()
	<-refused.Done
	rig.Contains(t, refused.Output.String(), "differs from the one that other replicas")

	rig.Output(t, nil, program(t, "rolefobd"), "rotate-key", "--reset", "--config", stranger.config)
	stranger.start()
}
