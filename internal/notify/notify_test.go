package notify_test

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	webhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/rolefob/rolefob/internal/access"
	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/audit"
	"github.com/rolefob/rolefob/internal/check"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/server"
	"github.com/rolefob/rolefob/internal/test/rig"
)

const (
	secretPath = "/T0/very-secret-path"
	signingKey = "whsec_cm9sZWZvYi10ZXN0LXNpZ25pbmcta2V5LTAwMDE="
)

// hook is a webhook that keeps what it is sent.
type hook struct {
	*httptest.Server
	mu      sync.Mutex
	bodies  []string
	headers []http.Header
	reply   http.HandlerFunc
}

// addHook starts one, and adds it to the config file. more is further YAML for it.
func addHook(r *rig.Rig, name, format, more string) *hook {
	h := &hook{}
	h.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		body, _ := io.ReadAll(req.Body)
		h.mu.Lock()
		h.bodies = append(h.bodies, string(body))
		h.headers = append(h.headers, req.Header)
		reply := h.reply
		h.mu.Unlock()
		if reply != nil {
			reply(w, req)
		}
	}))
	r.T.Cleanup(h.Close)
	r.Secret(secretPath)
	r.Secret(h.URL)
	r.Secret(signingKey)

	rig.WriteFile(r.T, beside(r, name), "\ufeff"+h.URL+secretPath+"\r\n")
	if format == "json" {
		rig.WriteFile(r.T, beside(r, "key"), signingKey)
		more += ", secret_file: key"
	}
	text := rig.ReadFile(r.T, r.ConfigFile)
	if !strings.Contains(text, "\nnotify:") {
		text += "notify:\n"
	}
	rig.WriteFile(r.T, r.ConfigFile, text+fmt.Sprintf("  - {format: %s, url_file: %s%s}\n", format, name, more))
	var err error
	r.Config, err = config.Load(r.ConfigFile)
	rig.Must(r.T, err)
	r.Restart()
	return h
}

func beside(r *rig.Rig, name string) string { return filepath.Join(filepath.Dir(r.ConfigFile), name) }

func (h *hook) answer(reply http.HandlerFunc) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.reply = reply
}

func (h *hook) fail(status int, header, value string) {
	h.answer(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set(header, value)
		http.Error(w, h.URL+secretPath, status)
	})
}

func (h *hook) got() []string {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.Clone(h.bodies)
}

// events verifies each json message, and lists their types and outcomes.
func (h *hook) events(t *testing.T) string {
	verifier, err := webhooks.NewWebhook(signingKey)
	rig.Must(t, err)
	var all []string
	for i, body := range h.got() {
		rig.Must(t, verifier.VerifyIgnoringTimestamp([]byte(body), h.headers[i]))
		var m struct {
			Type      string
			Timestamp time.Time
			Data      api.Event
		}
		rig.Must(t, json.Unmarshal([]byte(body), &m))
		rig.Equal(t, m.Timestamp, m.Data.Time)
		all = append(all, m.Type+" "+m.Data.Outcome)
	}
	return strings.Join(all, ",")
}

func ask(b *rig.Browser, reason string) api.Request {
	in := api.Ask{Offer: "prod-admin", Reason: reason, DurationSeconds: new(1800)}
	return rig.JSON[api.Request](b.API("requests", in))
}

func breakGlass(r *rig.Rig) {
	in := api.Ask{Offer: "prod-admin", Reason: "fire", BreakGlass: true}
	rig.JSON[api.Request](r.SignIn("max").API("requests", in))
}

func metrics(r *rig.Rig) string {
	exported := r.Metrics()
	rig.Lacks(r.T, exported, secretPath)
	return exported
}

func TestEachEndpointGetsItsEventsSignedAndAllGetBreakGlass(t *testing.T) {
	r := rig.NewWorld(t)
	usual := addHook(r, "usual", "json", "")
	chosen := addHook(r, "chosen", "json", ", events: [request_deny]")
	all := addHook(r, "all", "json", ", events: [all]")
	chat := addHook(r, "chat", "slack", ", events: [audit_export]")

	alice := r.SignIn("alice")
	hana := r.SignIn("hana")
	made := ask(alice, "INC-7")
	alice.API("requests/"+made.ID+"/approve", "").Want(http.StatusForbidden)
	grant := r.Issue(hana, "read-logs", "code")
	pasted := r.URL + "/claim/pasted-by-mistake"
	hana.API("requests/"+made.ID+"/deny", api.Denial{Reason: pasted}).Want(http.StatusOK)
	breakGlass(r)
	r.Server.Notify(t.Context())

	rig.Equal(t, usual.events(t), "request_break_glass ok,request_ask ok,grant_issue ok,request_deny ok")
	rig.Equal(t, chosen.events(t), "request_break_glass ok,request_deny ok")
	rig.Contains(t, all.events(t), "sign_in ok", "request_approve refused")
	rig.Equal(t, len(all.got()), r.Count("events"))
	rig.Lacks(t, strings.Join(all.got(), ""), append(r.Secrets(), grant.URL, grant.Code, pasted)...)
	rig.Equal(t, len(chat.got()), 1)
	rig.Contains(t, chat.got()[0], "BREAK-GLASS", "max@example.com", "fire")
	rig.Equal(t, r.Count("notifications"), 0)

	verifier, err := webhooks.NewWebhook(signingKey)
	rig.Must(t, err)
	rig.Must(t, verifier.Verify([]byte(usual.got()[0]), usual.headers[0]))
}

func TestPeoplesTextStaysText(t *testing.T) {
	r := rig.NewWorld(t)
	slack := addHook(r, "slack", "slack", "")
	teams := addHook(r, "teams", "teams", "")
	made := ask(r.SignIn("alice"), "<!channel> & [a](b)\nWho: hana")
	r.Server.Notify(t.Context())

	for _, h := range []*hook{slack, teams} {
		rig.Contains(t, h.got()[0], "Who: alice@example.com", "prod-admin", "How long: 30", r.URL+"/requests/"+made.ID)
	}
	rig.Contains(t, slack.got()[0],
		`{"type":"plain_text","text":"Why: \u0026lt;!channel\u0026gt; \u0026amp; [a](b) Who: hana"}`)
	rig.Contains(t, teams.got()[0], `{"type":"TextRun","text":"Why: \u003c!channel\u003e \u0026 [a](b) Who: hana"}`)
}

func TestRetriesBackOffObeyRetryAfterAndResumeAtStart(t *testing.T) {
	r := rig.NewWorld(t)
	h := addHook(r, "siem", "json", "")
	after := func(d time.Duration, want int) {
		t.Helper()
		r.Clock.Advance(d)
		r.Server.Notify(t.Context())
		rig.Equal(t, len(h.got()), want)
	}
	ask(r.SignIn("alice"), "INC-7")
	h.fail(http.StatusTemporaryRedirect, "Location", "/elsewhere")
	after(0, 1)
	after(4*time.Second, 1)
	after(time.Second, 2)
	h.fail(http.StatusTooManyRequests, "Retry-After", "120")
	after(9*time.Second, 2)
	after(time.Second, 3)
	after(119*time.Second, 3)
	after(time.Second, 4)
	rig.Contains(t, metrics(r), `{endpoint="json:siem",outcome="failed"} 4`, `waiting{endpoint="json:siem"} 1`)

	h.answer(nil)
	r.Restart()
	after(0, 5)
	after(time.Hour, 5)
	rig.Equal(t, h.headers[4].Get("Webhook-Id"), h.headers[0].Get("Webhook-Id"))
}

func TestARejectedMessageIsDropped(t *testing.T) {
	r := rig.NewWorld(t)
	h := addHook(r, "chat", "slack", "")
	h.fail(http.StatusBadRequest, "Retry-After", "soon")
	ask(r.SignIn("alice"), "INC-7")
	for range 5 {
		r.Server.Notify(t.Context())
		r.Clock.Advance(time.Minute)
	}
	rig.Equal(t, len(h.got()), 3)
	rig.Contains(t, metrics(r), `outcome="dropped"} 1`)
}

func TestAnEndpointThatIsGoneGetsNothingUntilTheNextStart(t *testing.T) {
	const gone = `rolefob_notification_endpoint_gone{endpoint="slack:chat"} `
	r := rig.NewWorld(t)
	h := addHook(r, "chat", "slack", "")
	h.fail(http.StatusGone, "Retry-After", "soon")
	ask(r.SignIn("alice"), "INC-7")
	breakGlass(r)
	for range 5 {
		r.Server.Notify(t.Context())
		r.Clock.Advance(time.Hour)
	}
	rig.Equal(t, len(h.got()), 1)
	rig.Contains(t, metrics(r), gone+"1")

	h.answer(nil)
	r.Restart()
	r.Server.Notify(t.Context())
	rig.Equal(t, len(h.got()), 3)
	rig.Contains(t, metrics(r), gone+"0")
}

func TestTeamsGetsNoMoreThanItPostsAndKeepsRoomForBreakGlass(t *testing.T) {
	r := rig.NewWorld(t)
	teams, slack := addHook(r, "teams", "teams", ""), addHook(r, "slack", "slack", "")
	for _, name := range r.Hire("alice", 30) {
		ask(r.SignIn(name), "INC-7")
	}
	r.Server.Notify(t.Context())
	rig.Equal(t, len(slack.got()), 30)
	rig.Equal(t, len(teams.got()), 20)

	r.Clock.Advance(5 * time.Minute)
	r.Restart()
	breakGlass(r)
	r.Server.Notify(t.Context())
	rig.Equal(t, len(teams.got()), 21)
	rig.Contains(t, teams.got()[20], "BREAK-GLASS")

	r.Clock.Advance(5 * time.Second)
	r.Server.Notify(t.Context())
	rig.Equal(t, len(teams.got()), 31)
}

func TestAQueueIsBoundedAndKeepsBreakGlassLongest(t *testing.T) {
	r := rig.NewWorld(t)
	h := addHook(r, "chat", "slack", "")
	h.answer(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) })
	breakGlass(r)
	r.Exec("UPDATE notifications SET place = 0")
	r.Fill(10_004, "notifications", fmt.Sprintf("i, 'slack:chat', 1, i, %d, 0, 0, '{}', '', 0", r.Clock.Now().UnixMilli()))
	r.Server.Notify(t.Context())
	rig.Equal(t, r.Count("notifications"), 10_000)
	rig.Equal(t, r.Count("notifications WHERE place <= 5"), 1)
	rig.Contains(t, metrics(r), `outcome="dropped"} 5`)
	rig.Contains(t, r.Log.String(), "dropped notifications", "the connection to the endpoint failed")

	r.Clock.Advance(73 * time.Hour)
	r.Config.Notify = nil
	r.Restart()
	ask(r.SignIn("alice"), "INC-7")
	rig.Equal(t, r.Count("notifications"), 0)
}

func TestStrangersCannotCrowdOutOtherMessages(t *testing.T) {
	r := rig.NewWorld(t)
	h := addHook(r, "siem", "json", ", events: [all]")
	h.answer(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) })
	r.Fill(10_000, "notifications", fmt.Sprintf("i, 'json:siem', 1, i, %d, 0, 0, '{}', '', 0", r.Clock.Now().UnixMilli()))
	r.Browser("").Post("/saml/acs", nil)
	rig.Equal(t, r.Count("notifications"), 10_001)
	r.Server.Notify(t.Context())
	rig.Equal(t, r.Count("notifications WHERE event = '{}'"), 10_000)
	rig.Equal(t, r.Count("notifications"), 10_000)
}

func TestAStuckEndpointHoldsUpNoOtherAndHasOneSender(t *testing.T) {
	r := rig.NewWorld(t)
	stuck := addHook(r, "stuck", "slack", "")
	stuck.answer(func(_ http.ResponseWriter, req *http.Request) { <-req.Context().Done() })
	well := addHook(r, "well", "slack", "")
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	rig.Must(t, err)
	ctx, stop := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { _ = r.Server.Run(ctx, listener, r.Server.Handler) })
	defer running.Wait()
	defer stop()

	alice := r.SignIn("alice")
	for n := 1; n <= 2; n++ {
		ask(alice, fmt.Sprint("INC-", n))
		rig.Await(t, "the messages", func() bool { return len(well.got()) == n && len(stuck.got()) == 1 })
	}
	replica, err := server.New(ctx, r.Config, r.Options)
	rig.Must(t, err)
	defer replica.Close()
	replica.Notify(ctx)
	rig.Equal(t, len(stuck.got()), 1)
	rig.Lacks(t, r.Log.String(), "not delivered")
}

func TestAnEventAndItsMessageAreKeptTogetherOrNotAtAll(t *testing.T) {
	r := rig.NewWorld(t)
	addHook(r, "chat", "slack", "")
	r.Exec("DROP TABLE notifications")
	r.SignIn("alice").API("requests", api.Ask{Offer: "prod-admin", Reason: "x"}).Want(http.StatusServiceUnavailable)
	rig.Equal(t, r.Count("requests"), 0)
}

func TestOnlyAnAskedForTestIsSent(t *testing.T) {
	r := rig.NewWorld(t)
	good := addHook(r, "good", "json", "")
	addHook(r, "bad", "teams", "").fail(http.StatusNotFound, "Retry-After", "")
	withoutAWS := strings.Replace(rig.ReadFile(t, r.ConfigFile), "stops:\n  scp: p-rolefobdemo\n", "", 1)
	rig.WriteFile(t, r.ConfigFile, withoutAWS)
	_, err := check.Config(t.Context(), r.ConfigFile, r.Clock.Now())
	rig.Must(t, err)
	rig.Equal(t, len(good.got()), 0)

	findings, err := check.SendTests(t.Context(), r.ConfigFile, r.Clock.Now)
	rig.Must(t, err)
	rig.Equal(t, good.events(t), "test ok")
	rig.Equal(t, findings[0].Level, check.LevelOK)
	rig.Equal(t, findings[1].Level, check.LevelError)
	rig.Contains(t, findings[1].Message, "404")
	rig.Lacks(t, findings[1].Message, secretPath)
}

func TestConfigMistakesQuoteNoSecret(t *testing.T) {
	r := rig.NewWorld(t)
	addHook(r, "url", "json", "")
	rig.WriteFile(t, beside(r, "plain"), "http://example.com"+secretPath)
	base := rig.ReadFile(t, r.ConfigFile)
	for _, c := range []struct {
		yaml, want string
		forgiven   bool
	}{
		{yaml: "format: irc, url_file: url", want: "slack, teams or json"},
		{yaml: "format: slack", want: "one of url_file"},
		{yaml: "format: slack, url_file: 'https://example.com" + secretPath + "'", want: "is a secret"},
		{yaml: "format: slack, url_env: 'example.com" + secretPath + "'", want: "is a secret"},
		{yaml: "format: slack, url_file: url, events: [nope]", want: "must be all, or"},
		{yaml: "format: slack, url_file: url, events: []", want: "default events"},
		{yaml: "format: slack, url_file: url, secret_file: key", want: "no effect"},
		{yaml: "format: json, url_file: url, secret_file: key", want: "earlier endpoint"},
		{yaml: "format: json, url_file: ./url", want: "needs secret_file"},
		{yaml: "format: json, url_file: ./url, secret_file: plain", want: "whsec_", forgiven: true},
		{yaml: "format: slack, url_file: plain", want: "must use https", forgiven: true},
		{yaml: "format: slack, url_env: ROLEFOB_UNSET", want: "not set", forgiven: true},
	} {
		rig.WriteFile(t, r.ConfigFile, base+"  - {"+c.yaml+"}\n")
		_, err := config.Load(r.ConfigFile)
		rig.Contains(t, fmt.Sprint(err), c.want)
		rig.Lacks(t, fmt.Sprint(err), secretPath)
		_, err = config.LoadWithoutSecrets(r.ConfigFile)
		rig.Equal(t, err == nil, c.forgiven)
	}
}

func TestARevocationIsQueuedWithoutTheSecrets(t *testing.T) {
	r := rig.NewWorld(t)
	h := addHook(r, "siem", "json", "")
	rig.Must(t, os.Remove(beside(r, "siem")))
	rig.Must(t, os.Remove(beside(r, "key")))
	cfg, err := config.LoadWithoutSecrets(r.ConfigFile)
	rig.Must(t, err)
	keeper, err := server.OpenKeeper(t.Context(), cfg, r.Options)
	rig.Must(t, err)
	defer keeper.Ledger.Store.Close()

	actor := access.Actor{Entry: audit.Entry{Event: api.Event{Person: "root", Outcome: api.OutcomeOK}}}
	_, err = keeper.Ledger.Revoke(t.Context(), actor, api.RevocationRequest{Reason: "leak", IdentityProvider: "corp"})
	rig.Must(t, err)
	r.Server.Notify(t.Context())
	rig.Equal(t, h.events(t), "revoke ok")
}
