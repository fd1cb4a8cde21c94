package e2e

import (
	"encoding/json"
	"net/http"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/demo"
	"github.com/rolefob/rolefob/internal/drill"
	"github.com/rolefob/rolefob/internal/test/rig"
)

// exits runs a program, which must end with that code, and returns all that it wrote.
func exits(t *testing.T, code int, env []string, path string, args ...string) string {
	t.Helper()
	p := rig.Start(t, "", env, path, args...)
	<-p.Done
	if p.ProcessState.ExitCode() != code {
		t.Fatalf("%v: %s, want %d\n%s", args, p.ProcessState, code, p.Output)
	}
	return p.Output.String()
}

func (s replica) revoke(t *testing.T, code int, env []string, args ...string) string {
	t.Helper()
	args = append([]string{"revoke", "--config", s.config, "--reason", "INC-42"}, args...)
	return exits(t, code, env, program(t, "rolefobd"), args...)
}

func revocationID(t *testing.T, output string) string {
	t.Helper()
	found := regexp.MustCompile(`, as (\S+)\. `).FindStringSubmatch(output)
	if found == nil {
		t.Fatalf("no revocation is named in:\n%s", output)
	}
	return found[1]
}

func keysEnv(t *testing.T, id, secret string) []string {
	return append(rig.ScratchEnv(t), "AWS_ACCESS_KEY_ID="+id, "AWS_SECRET_ACCESS_KEY="+secret)
}

// someWork is a call of the AWS CLI that a Deny stops, as none does get-caller-identity.
func someWork(endpoint string) []string {
	return []string{"--endpoint-url", endpoint, "--region", "us-east-1", "iam", "list-account-aliases"}
}

func TestInTheDemoAnAdminStopsAliceAndThenMaxLeaves(t *testing.T) {
	t.Parallel()
	client, aws := program(t, "rolefob"), rig.AWSCLI(t)
	server := rig.Start(t, "", rig.ScratchEnv(t), program(t, "rolefobd"), "demo", "--listen", "127.0.0.1:0")
	printed := regexp.MustCompile(`(http://\S+)\n`)
	rig.Await(t, "the demo's URL", func() bool { return printed.MatchString(server.Output.String()) })
	url := printed.FindStringSubmatch(server.Output.String())[1]

	startWork := func(name, role string) (browser tab, terminal, shell []string) {
		browser = chromium(t).signIn(url, name)
		terminal = terminalLogin(t, url, func(link string) {
			browser.open(link).click("form button").see("You are signed in")
		})
		var keys struct{ AccessKeyID, SecretAccessKey, SessionToken string }
		rig.Must(t, json.Unmarshal([]byte(rig.Output(t, terminal, client, "credentials", role)), &keys))
		shell = append(keysEnv(t, keys.AccessKeyID, keys.SecretAccessKey), "AWS_SESSION_TOKEN="+keys.SessionToken)
		return browser, terminal, shell
	}
	aliceBrowser, aliceTerminal, aliceShell := startWork("alice", "prod/ReadOnly")
	maxBrowser, maxTerminal, maxShell := startWork("max", "maps-dev/Admin")
	rig.Contains(t, rig.Output(t, aliceShell, aws, someWork(url)...), "AccountAliases")

	sam := chromium(t).signIn(url, "sam").click(`a[href="/access"]`).see("Who has access now")
	sam.fill("[name=q]", "alice\n").see("Revoke all their access").click(".spread a").see("This ends 2 logins")
	sam.fill("[name=reason]", "INC-42\n").see("AWS has accepted the Deny")

	aliceBrowser.open(url).see("Choose where")
	rig.Contains(t, exits(t, 254, aliceShell, aws, someWork(url)...), "explicit deny")
	asking := rig.Start(t, "", aliceTerminal, client, "credentials", "dev/Developer")
	rig.Await(t, "a sign-in link", func() bool { return strings.Contains(asking.Output.String(), "authorize") })
	rig.Lacks(t, asking.Output.String(), "ASIA")

	maxBrowser.open(url).see("Logins")
	rig.Contains(t, rig.Output(t, maxTerminal, client, "credentials", "maps-test/Admin"), "ASIA")
	rig.Contains(t, rig.Output(t, maxShell, aws, someWork(url)...), "AccountAliases")

	sam.open(url + "/sandbox/people").click(`button[value^="max@"]`).see("Deactivated.").inspect("stand-in-people")
	sam.open(url + "/access?q=max").see("scim:corp").inspect("access-leaver")
	sam.click(`a[href^="/revocations/"]`).see("AWS has accepted the Deny").inspect("revocation-leaver")
	rig.Contains(t, exits(t, 254, maxShell, aws, someWork(url)...), "explicit deny")
	maxBrowser.open(url).see("Choose where")
}

func TestRevokeBesideARunningServer(t *testing.T) {
	t.Parallel()
	r := world(t)
	s := newReplica(r)
	s.start()
	balance(r, s)
	env := rig.ScratchEnv(t) // only the server has an AWS identity
	alice, audrey, carlos := r.SignIn("alice"), r.SignIn("audrey"), r.SignIn("carlos")
	leaked, other := alice.Credentials(readOnly), alice.Credentials(api.Intent{Role: "dev/Developer"})
	audreys, carloss := audrey.Credentials(readOnly), carlos.Credentials(rig.Contractor)
	working := func() []bool { return r.Working(leaked, other, audreys, carloss) }

	rig.Contains(t, s.revoke(t, 0, env, "--access-key", leaked.AccessKeyID), "Ended 0 logins", "State: applied")
	rig.Equal(t, working(), []bool{false, true, true, true})

	suspension := revocationID(t, s.revoke(t, 0, env, "--person", "alice@example.com", "--suspend"))
	rig.WantSignedOut(alice)
	rig.Equal(t, working(), []bool{false, false, true, true})
	r.Browser("").PostResponse(r.Response("alice", "")).Want(http.StatusForbidden, "suspended")

	rig.Contains(t, s.revoke(t, 0, env, "--lift", suspension), "Lifted")
	rig.Await(t, "the Deny to go", func() bool { return r.Working(other)[0] })
	r.SignIn("alice")

	s.revoke(t, 0, env, "--idp", "partners")
	rig.WantSignedOut(carlos)
	rig.Equal(t, working(), []bool{false, true, true, false})
	rig.Contains(t, audrey.Get("/api/v1/audit?action=revoke").Body, "INC-42", "shell")

	s.revoke(t, 0, env, "--all")
	rig.WantSignedOut(audrey)
	rig.Equal(t, working(), []bool{false, false, false, false})
}

func TestRevokeWithTheServerStoppedAndTheProviderDown(t *testing.T) {
	t.Parallel()
	r := world(t)
	s := newReplica(r)
	server := s.start()
	balance(r, s)
	alice, audrey := r.SignIn("alice"), r.SignIn("audrey")
	alices, audreys := alice.Credentials(readOnly), audrey.Credentials(readOnly)
	rig.Must(t, server.Process.Signal(syscall.SIGTERM))
	<-server.Done
	original := rig.ReadFile(t, s.config)
	down := strings.Replace(original, "idp.xml", `"http://`+rig.FreeAddress(t)+`/metadata"`, 1)
	rig.WriteFile(t, s.config, down)

	env := keysEnv(t, r.ServerKeys.AccessKeyID, r.ServerKeys.SecretAccessKey)
	rig.Contains(t, s.revoke(t, 0, env, "--person", "alice@example.com"), "State: applied")
	rig.Equal(t, r.Working(alices, audreys), []bool{false, true})

	// A shell with no AWS identity does the local half, and leaves the Deny to the next start.
	rig.Contains(t, s.revoke(t, 1, rig.ScratchEnv(t), "--person", "audrey@example.com"), "Ended 1 login", `"Deny"`)
	rig.Equal(t, r.Working(audreys), []bool{true})
	rig.WriteFile(t, s.config, original)
	s.start()
	rig.WantSignedOut(alice)
	rig.WantSignedOut(audrey)
	rig.Await(t, "the Deny", func() bool { return !r.Working(audreys)[0] })
}

func TestRevokeWithNoSCPPrintsThePolicy(t *testing.T) {
	t.Parallel()
	r := world(t)
	s := newReplica(r)
	rig.WriteFile(t, s.config, strings.Replace(rig.ReadFile(t, s.config), "stops:\n  scp: p-rolefobdemo\n", "", 1))
	s.start()
	balance(r, s)
	alice := r.SignIn("alice")
	session := alice.Credentials(readOnly)

	output := s.revoke(t, 0, rig.ScratchEnv(t), "--person", "alice@example.com")
	rig.Contains(t, output, "State: manual", `"Deny"`, `["alice@example.com"]`)
	rig.WantSignedOut(alice)
	rig.Equal(t, r.Working(session), []bool{true})
}

func TestASecondReplicaSeesARevocationAtOnce(t *testing.T) {
	t.Parallel()
	r := world(t)
	database := "database: " + rig.NewDatabase(t)
	a, b := newReplica(r, database), newReplica(r, database)
	a.start()
	b.start()
	balance(r, b)
	alice, audrey := r.SignIn("alice"), r.SignIn("audrey")
	terminal := r.Terminal(r.TerminalLogin(alice))
	alices, audreys := terminal.Credentials(readOnly), audrey.Credentials(readOnly)

	balance(r, a)
	request := api.RevocationRequest{Person: "alice@example.com", Suspend: true, Reason: "INC-42"}
	rig.Equal(t, rig.JSON[api.Revocation](r.SignIn("sam").API("revocations", request)).LoginsEnded, 2)

	balance(r, b)
	rig.WantSignedOut(alice)
	rig.WantSignedOut(terminal)
	r.Browser("").PostResponse(r.Response("alice", "")).Want(http.StatusForbidden, "suspended")
	rig.Await(t, "the Deny", func() bool { return !r.Working(alices)[0] })
	rig.Equal(t, r.Working(audreys), []bool{true})

	a.revoke(t, 0, rig.ScratchEnv(t), "--all")
	rig.WantSignedOut(audrey)
}

func TestTheDrillBesideARunningServer(t *testing.T) {
	t.Parallel()
	r := world(t)
	s := newReplica(r)
	role, rolefobd := demo.RoleARN(demo.Staging, "rolefob-drill"), program(t, "rolefobd")
	var plan struct {
		Role struct {
			TrustPolicy json.RawMessage `json:"trust_policy"`
		}
	}
	env := keysEnv(t, r.ServerKeys.AccessKeyID, r.ServerKeys.SecretAccessKey)
	printed := rig.Output(t, env, rolefobd, "setup", "--config", s.config, "--drill", "--role", role, "--server-arn", demo.ServerUser)
	rig.Must(t, json.Unmarshal([]byte(printed), &plan))
	args := []string{"drill", "--config", s.config, "--role", role}
	rig.Contains(t, exits(t, 1, env, rolefobd, args...), "rolefob.db")
	s.start()
	rig.Contains(t, exits(t, 1, env, rolefobd, args...), "failed   session", "skipped  lift")
	rig.Contains(t, exits(t, 2, env, rolefobd, append(args, "--wait", "11m")...), "at most 10m")

	r.AWS.PutRole(role, string(plan.Role.TrustPolicy), time.Hour)
	output := exits(t, 0, env, rolefobd, append(args, "--json")...)
	var report struct{ Steps []drill.Step }
	rig.Must(t, json.Unmarshal([]byte(output), &report))
	rig.Equal(t, len(report.Steps), 5)
	rig.Lacks(t, output, append(r.Secrets(), "ASIA", drill.Failed, drill.Skipped)...)
	rig.Lacks(t, r.AWS.SCP(demo.SCP), "rolefob-drill")
}
