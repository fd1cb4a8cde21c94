package requests_test

import (
	"fmt"
	"net/http"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/test/rig"
)

// hookSays answers in place of the demo's hook.
func hookSays(r *rig.Rig, status int, body string) {
	r.Hook("hook", func(w http.ResponseWriter, _ rig.Call) bool {
		w.Header().Set("Location", r.SandboxURL+"/chat")
		w.WriteHeader(status)
		fmt.Fprint(w, body)
		return true
	})
}

func TestTheHookDeniesApprovesOrPassesOnAndItsAnswerIsInTheTrail(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	ravi := r.SignIn("ravi")

	denied := ask(ravi, api.Ask{Offer: "incident", Account: "maps-dev", Reason: "no ticket"})
	rig.Equal(t, denied.State, api.Denied)
	rig.Equal(t, ravi.Events(denied.ID)[0].Detail, "The hook denied it: The reason must name a ticket, such as INC-42.")
	rig.Equal(t, rig.Summary(ravi.Events(denied.ID)), []string{"ravi request_ask", " request_deny"})
	approving(r.SignIn("sam"), denied).Want(http.StatusGone)

	passed := ask(ravi, incidentIn("maps-prod"))
	rig.Equal(t, passed.State, api.Pending)
	rig.Equal(t, ravi.Events(passed.ID)[0].Detail, "Waiting for 1 approval. The hook passed it on: The ticket is open.")

	approved := ask(ravi, incidentIn("maps-dev"))
	rig.Equal(t, approved.Approvers, []string{"the hook"})
	rig.Equal(t, rig.Summary(ravi.Events(approved.ID)), []string{"ravi request_ask", " request_approve"})
	ravi.Credentials(api.Intent{Role: "maps-dev/Incident"})

	r.Offer("incident").Requests.Hook.MayApprove = false
	r.Restart()
	rig.Equal(t, current(ravi, approved).State, api.Ended)
	unheeded := ask(ravi, incidentIn("maps-dev"))
	rig.Equal(t, unheeded.State, api.Pending)
	rig.Contains(t, ravi.Events(unheeded.ID)[0].Detail, "It said approve")
}

func TestAHookNeverApprovesByFailing(t *testing.T) {
	t.Parallel()
	const yes = `{"decision": "approve"}`
	r := rig.New(t)
	ravi := r.SignIn("ravi")
	rules := r.Offer("incident").Requests
	for _, reply := range []struct {
		status int
		body   string
	}{
		{status: http.StatusInternalServerError, body: yes},
		{status: http.StatusTemporaryRedirect, body: yes},
		{status: http.StatusNoContent},
		{status: http.StatusOK, body: "approve"},
		{status: http.StatusOK, body: `{}`},
		{status: http.StatusOK, body: `{"decision": "Approved"}`},
		{status: http.StatusOK, body: `{"decision": "approve", "reason": 7}`},
		{status: http.StatusOK, body: yes + `{"decision": "deny"}`},
		{status: http.StatusOK, body: yes + strings.Repeat(" ", 70_000) + "Traceback"},
	} {
		hookSays(r, reply.status, reply.body)
		rules.Approvals = new(1)
		made := ask(ravi, incidentIn(paymentsProd))
		rig.Equal(t, made.State, api.Pending)
		r.SignIn("olga").Get("/requests/"+made.ID).Want(http.StatusOK, "The hook failed")
		rig.Contains(t, ravi.Events(made.ID)[0].Detail, "The hook failed")
		ravi.Delete("requests/" + made.ID).Want(http.StatusOK)

		rules.Approvals = new(0)
		ravi.API("requests", incidentIn(paymentsProd)).Problem(http.StatusServiceUnavailable, problem.Unavailable, "hook")
		rig.Equal(t, ravi.Events("")[0].Outcome, api.OutcomeFailed)
	}
	rig.Equal(t, r.Count("requests WHERE state = 'approved'"), 0)
	rig.Lacks(t, r.Log.String(), "/sandbox/hook", r.Demo.Hook.Secret)

	hookSays(r, http.StatusOK, "\uFEFF"+`{"decision": "continue", "more": 1}`+"\r\n")
	rig.Equal(t, ask(ravi, incidentIn(paymentsProd)).State, api.Approved)
}

func TestAHooksReasonStaysText(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	hookSays(r, http.StatusOK, `{"decision": "deny", "reason": "=<script>x</script>`+strings.Repeat("é", 600)+`"}`)
	ravi := r.SignIn("ravi")
	made := ask(ravi, incidentIn(paymentsProd))
	rig.Equal(t, len([]rune(made.ClosedBecause)), 500)
	for _, path := range []string{"/", "/requests/" + made.ID, "/audit"} {
		rig.Lacks(t, ravi.Get(path).Want(http.StatusOK, "<script>x").Body, "<script>x")
	}
	rig.Contains(t, r.SignIn("audrey").Get("/api/v1/reports/requests?format=csv").Body, ",'=<script>")
}

func TestTheHookIsSparedBreakGlassRepeatsStrangersAndFloods(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	ravi := r.SignIn("ravi")
	rig.Equal(t, ask(ravi, api.Ask{Offer: "incident", Account: paymentsProd, Reason: "fire", BreakGlass: true}).State, api.Approved)
	r.SignIn("alice").API("requests", incidentIn(paymentsProd)).Want(http.StatusForbidden)
	rig.Equal(t, len(r.Calls("hook")), 0)

	ravi.Header.Set("Idempotency-Key", "k")
	rig.Equal(t, ask(ravi, incidentIn(paymentsProd)).ID, ask(ravi, incidentIn(paymentsProd)).ID)
	ravi.Header.Del("Idempotency-Key")
	window := ask(ravi, incidentIn("maps-dev"))
	rig.Race(10, func(int) int { return extending(ravi, window, time.Hour).Status })
	rig.Equal(t, len(r.Calls("hook")), 3)
	rig.Race(20, func(int) int { return ravi.API("requests", incidentIn(paymentsProd)).Status })
	rig.Equal(t, len(r.Calls("hook")), 7) // with five pending
}

func TestNoTransactionWaitsForTheHookAndARevocationMeanwhileHolds(t *testing.T) {
	rig.OnBothDatabases(t, func(t *testing.T, r *rig.Rig) {
		sam := r.SignIn("sam")
		r.Hook("hook", func(http.ResponseWriter, rig.Call) bool {
			r.Revoke(sam, api.RevocationRequest{Person: "ravi@example.com", Reason: "left"})
			return false
		})
		r.SignIn("ravi").API("requests", incidentIn("maps-dev")).Want(http.StatusUnauthorized)
		rig.Equal(t, r.Count("requests"), 0)
	})
}

func TestTheManualsHookWorks(t *testing.T) {
	t.Parallel()
	python := rig.Program(t, "python3")
	_, script, _ := strings.Cut(rig.ReadFile(t, filepath.Join(rig.Root(), "docs", "hook.md")), "```python\n")
	script, _, _ = strings.Cut(script, "```")
	address := rig.FreeAddress(t)
	_, port, _ := strings.Cut(address, ":")
	r := rig.New(t, func(r *rig.Rig) { r.Offer("incident").Requests.Hook.Endpoint.URL = "http://" + address })

	dir := filepath.Dir(r.ConfigFile)
	onCall := rig.WriteFile(t, filepath.Join(dir, "on-call.txt"), "max@example.com\n")
	program := rig.WriteFile(t, filepath.Join(dir, "hook.py"), script)
	rig.Start(t, "", rig.ScratchEnv(t), python, program, port, filepath.Join(dir, "hook.key"), onCall)
	rig.Await(t, "the hook", func() bool { return rig.Status(t, "http://"+address) != 0 })

	ravi := r.SignIn("ravi")
	rig.Equal(t, ask(ravi, api.Ask{Offer: "incident", Account: paymentsProd, Reason: "because"}).State, api.Denied)
	rig.Equal(t, ask(ravi, incidentIn(paymentsProd)).Hook.Decision, api.HookContinue)
	rig.WriteFile(t, onCall, "ravi@example.com\n")
	onDuty := ask(ravi, incidentIn(paymentsProd))
	rig.Equal(t, onDuty.State, api.Approved)
	rig.Equal(t, extendByAnHour(ravi, onDuty).Hook.Decision, api.HookContinue)
	forDays := incidentIn(paymentsProd)
	forDays.DurationSeconds = new(48 * 3600)
	rig.Equal(t, ask(ravi, forDays).Hook.Decision, api.HookContinue)

	r.Clock.Advance(10 * time.Minute) // which makes the message a stale one
	rig.Contains(t, ask(ravi, incidentIn(paymentsProd)).Hook.Reason, "401")
	r.Clock.Advance(-10 * time.Minute)
	r.Offer("incident").Requests.Hook.Endpoint.SigningKey = []byte(strings.Repeat("k", 32))
	rig.Contains(t, ask(ravi, incidentIn(paymentsProd)).Hook.Reason, "401")
}

func TestAWindowThatEndsWhileTheHookThinksIsNotExtended(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	ravi, sam := r.SignIn("ravi"), r.SignIn("sam")
	first := ask(ravi, incidentIn("maps-dev"))
	r.Hook("hook", func(http.ResponseWriter, rig.Call) bool {
		sam.Delete("requests/" + first.ID)
		return false
	})
	extending(ravi, first, time.Hour).Problem(http.StatusForbidden, problem.Forbidden, "has just closed")
	rig.Equal(t, r.Count("requests"), 1)
}
