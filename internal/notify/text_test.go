package notify_test

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/notify"
	"github.com/rolefob/rolefob/internal/test/rig"
)

func TestSlacksTextIsTheWholeMessageWithPeoplesWordsFenced(t *testing.T) {
	r := rig.NewWorld(t)
	h := addHook(r, "slack", "slack", "")
	made := ask(r.SignIn("alice"), "x\n```\n<!channel> & @all [a](b)")
	r.Server.Notify(t.Context())

	var m struct{ Text string }
	rig.Must(t, json.Unmarshal([]byte(h.got()[0]), &m))
	parts := strings.Split(m.Text, "\n```\n")
	rig.Equal(t, len(parts), 3)
	rig.Equal(t, parts[0], "Request for access · PRODUCTION")
	rig.Contains(t, parts[1], "Who: alice@example.com\n", "Role: prod/Elevated (111122223333)\nOffer: prod-admin", "How long: 30",
		"\nWhy: x ''' &lt;!channel&gt; &amp; @all [a](b)\n")
	rig.Equal(t, parts[2], "<"+r.URL+"/requests/"+made.ID+"|Open the request>")
	rig.Contains(t, h.got()[0], `"unfurl_links":false`, `"unfurl_media":false`)
}

func TestAClaimLinkIsCutHoweverItWasPasted(t *testing.T) {
	r := rig.NewWorld(t)
	h := addHook(r, "siem", "json", ", events: [request_ask]")
	token := strings.Repeat("aB3_-", 9)
	link := r.URL + "/claim/" + token
	alice := r.SignIn("alice")
	pasted := []string{
		strings.TrimPrefix(link, "http://"),
		"Http" + strings.TrimPrefix(link, "http"),
		"https://scanner.example/?url=" + url.QueryEscape(link),
	}
	for _, reason := range pasted {
		ask(alice, reason+" for s3://insurance/claim/42")
	}
	r.Server.Notify(t.Context())

	rig.Equal(t, len(h.got()), len(pasted))
	for _, body := range h.got() {
		rig.Lacks(t, body, token)
		rig.Contains(t, body, "s3://insurance/claim/42")
	}
	rig.Lacks(t, r.Log.String()+alice.Get("/api/v1/audit").Body, token)
}

func TestAClaimLinkInAReasonIsNotStored(t *testing.T) {
	r := rig.New(t)
	token := strings.Repeat("aB3", 14)
	reason := "see " + r.URL + "/claim/" + token
	alice, hana := r.SignIn("alice"), r.SignIn("hana")
	alice.Credentials(api.Intent{Role: rig.ReadOnly.Role, Reason: reason})
	hana.API("requests/"+ask(alice, reason).ID+"/deny", api.Denial{Reason: reason}).Want(http.StatusOK)
	hana.API("grants", api.GrantRequest{Offer: "read-logs", Recipient: "alice@example.com", Reason: reason}).Want(http.StatusOK)
	r.SignIn("sam").API("revocations", api.RevocationRequest{Person: "alice@example.com", Reason: reason}).Want(http.StatusOK)

	columns := map[string]string{"sessions": "reason", "requests": "details", "grants": "details", "revocations": "details"}
	for table, column := range columns {
		holding := func(text string) int { return r.Count(table + " WHERE " + column + " LIKE '%" + text + "%'") }
		rig.Equal(t, holding("/claim/…"), 1)
		rig.Equal(t, holding(token), 0)
	}
}

func TestAMessageSaysWhomItIsForAndWhyItWasDenied(t *testing.T) {
	r := rig.NewWorld(t)
	h := addHook(r, "slack", "slack", "")
	alice, hana := r.SignIn("alice"), r.SignIn("hana")
	hana.API("requests/"+ask(alice, "INC-7").ID+"/deny", api.Denial{Reason: "not today"}).Want(http.StatusOK)
	// A break-glass that is refused is not news for everyone.
	alice.API("requests", api.Ask{Offer: "prod-admin", Reason: "x", BreakGlass: true}).Want(http.StatusForbidden)
	r.Server.Notify(t.Context())

	rig.Equal(t, len(h.got()), 2)
	rig.Contains(t, h.got()[1], "Who: hana@example.com", "For: alice@example.com", "Denied because: not today")
	rig.Lacks(t, h.got()[0], "For:", "0001-01-01")
}

func TestAnEndpointHearsOnlyOfItsAccountsAndOffersAndOfAllBreakGlass(t *testing.T) {
	r := rig.NewWorld(t)
	payments := addHook(r, "payments", "json", `, accounts: ["Payments-*"], events: [all]`)
	byID := addHook(r, "id", "json", `, accounts: ["213000000003"], events: [request_expiring]`)
	helpdesk := addHook(r, "helpdesk", "json", `, offers: [read-logs]`)
	both := addHook(r, "both", "json", `, offers: [prod-admin], accounts: ["*-prod"]`)

	ravi := r.SignIn("ravi")
	ravi.API("requests", api.Ask{Offer: "incident", Account: "payments-prod", Reason: "INC-1"}).Want(http.StatusOK)
	ask(r.SignIn("alice"), "INC-2")
	r.Issue(r.SignIn("hana"), "read-logs", "code")
	r.Server.Notify(t.Context())
	ravi.API("requests", api.Ask{Offer: "incident", Account: "maps-prod", Reason: "fire", BreakGlass: true}).Want(http.StatusOK)
	r.Server.Notify(t.Context())
	r.Clock.Advance(51 * time.Minute)
	r.Server.Sweep(t.Context())
	r.Server.Notify(t.Context())

	rig.Equal(t, payments.events(t), "request_ask ok,request_break_glass ok")
	rig.Contains(t, payments.got()[0], `"account_name":"payments-prod","production":true`)
	rig.Equal(t, byID.events(t), "request_break_glass ok,request_expiring ok")
	rig.Equal(t, helpdesk.events(t), "grant_issue ok,request_break_glass ok")
	rig.Equal(t, both.events(t), "request_break_glass ok")
}

func TestAHookThatDoesNotAnswerInTimeHasFailed(t *testing.T) {
	h := addHook(rig.NewWorld(t), "slow", "json", "")
	h.answer(func(w http.ResponseWriter, req *http.Request) {
		fmt.Fprint(w, `{"decision": "approve"`)
		_ = http.NewResponseController(w).Flush()
		<-req.Context().Done()
	})
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	answer, err := notify.Consult(ctx, config.Endpoint{URL: h.URL}, api.Request{}, time.Now())
	rig.Equal(t, answer, api.HookAnswer{})
	rig.Contains(t, fmt.Sprint(err), "did not answer in time")
}
