package e2e

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/test/rig"
)

func TestAliceAsksHanaApprovesAndTheRoleStopsWithTheWindow(t *testing.T) {
	t.Parallel()
	client, aws := program(t, "rolefob"), rig.AWSCLI(t)
	r := rig.New(t)
	r.Clock.Real.Store(true)
	hana := chromium(t).signIn(r.URL, "hana")
	alice := r.SignIn("alice")
	terminal := terminalLogin(t, r.URL, func(link string) { alice.Get(link).Submit(nil) })

	asking := rig.Start(t, "", terminal, client, "request", "--reason", "INC-42", "--duration", "30m")
	rig.Await(t, "the request", func() bool { return strings.Contains(asking.Output.String(), "waits for") })
	hana.open(r.URL + "/requests").see("INC-42").click("td a.button").see("Approve for")
	hana.click(`form[action$="/approve"] button`).see("Approved by")
	<-asking.Done
	rig.Equal(t, asking.ProcessState.ExitCode(), 0)
	rig.Contains(t, alice.Get("/").Body, `aria-label="Credentials`, "role/Elevated")

	var keys struct{ AccessKeyID, SecretAccessKey, SessionToken string }
	rig.Must(t, json.Unmarshal([]byte(rig.Output(t, terminal, client, "credentials", "prod/Elevated")), &keys))
	shell := append(keysEnv(t, keys.AccessKeyID, keys.SecretAccessKey), "AWS_SESSION_TOKEN="+keys.SessionToken)
	rig.Contains(t, rig.Output(t, shell, aws, someWork(r.SandboxURL+"/sts")...), "AccountAliases")

	r.Clock.Advance(31 * time.Minute)
	refused := rig.Start(t, "", shell, aws, someWork(r.SandboxURL+"/sts")...)
	<-refused.Done
	rig.Contains(t, refused.Output.String(), "An error occurred")
	rig.Lacks(t, rig.Output(t, terminal, client, "roles"), "role/Elevated")
}

func TestThePagesOfRequests(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	alice := chromium(t).signIn(r.URL, "alice").see("needs 1 approval").inspect("picker-requestable")
	alice.click(".roles a.button").see("Ask for access").inspect("requests-asker")
	alice.fill("[name=reason]", "INC-42: the orders queue is stuck\n").see("Withdraw it").inspect("request-own")

	hana := chromium(t).signIn(r.URL, "hana").open(r.URL + "/requests").see("INC-42").inspect("requests-approver")
	rig.Contains(t, eval[string](hana, `document.querySelector('header a[href="/requests"]').innerText`), "1")
	hana.click("td a.button").see("Approve for").inspect("request-deciding")
	hana.click(`form[action$="/approve"] button`).see("Approved by")
	alice.open(r.URL).see("Elevated").inspect("picker-window")

	ask := api.Ask{Offer: "prod-admin", Reason: "INC-43: the site is down", BreakGlass: true}
	broken := rig.JSON[api.Request](r.SignIn("max").API("requests", ask))
	hana.open(r.URL + "/requests/" + broken.ID).see("INC-43").inspect("request-break-glass")
}

func TestALaterStartIsTypedInTheBrowsersZone(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	alice := chromium(t).signIn(r.URL, "alice")
	_, err := chromedp.Call(alice.ctx, emulation.SetTimezoneOverride,
		emulation.SetTimezoneOverrideParams{TimezoneID: "Asia/Tokyo"})
	rig.Must(t, err)

	start := r.Clock.Now().Add(2 * time.Hour).Truncate(time.Minute)
	typed := start.In(time.FixedZone("Tokyo", 9*60*60)).Format("2006-01-02T15:04")
	alice.open(r.URL + "/requests")
	eval[string](alice, `document.querySelector("[name=start]").value = "`+typed+`"`)
	alice.fill("[name=reason]", "INC-42\n").see("Withdraw it")

	asked := rig.JSON[api.Requests](r.SignIn("alice").Get("/api/v1/requests")).Requests[0]
	rig.Equal(t, asked.Start.Unix(), start.Unix())
}

func TestThePagesOfACompanysRequests(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	for week := range 6 {
		ravi := r.SignIn("ravi")
		for i := range 1 + week*2%5 {
			ravi.API("requests", api.Ask{Offer: "incident", Account: "maps-dev", Reason: "INC-1", BreakGlass: i == 2})
		}
		r.Clock.Advance(7 * 24 * time.Hour)
	}
	r.SignIn("alice").Credentials(api.Intent{Role: "staging/Deploy"})

	ravi := chromium(t).signIn(r.URL, "ravi").see("analytics-dev").inspect("company-picker")
	ravi.open(r.URL + "/requests").see("Find the role").inspect("company-requests")
	ravi.open(r.URL).fill("#filter", "payments prod\n").see("Why do you need it?").inspect("company-form")
	ravi.fill("[name=reason]", "INC-42: refunds are stuck\n").see("Withdraw it")
	waiting := ravi.newTab().open(r.URL).see("Your request for")

	olga := chromium(t).signIn(r.URL, "olga").inspect("company-approver-home").open(r.URL + "/requests").inspect("company-inbox")
	olga.click("td a.button").see("The hook passed it on").inspect("company-deciding")
	olga.click(`form[action$="/approve"] button`).see("Approved by")

	waiting.see("Console").inspect("company-decided")
	ravi.see("Need longer?").inspect("company-window").click("#extend button").see("Extends").inspect("company-extension")

	audrey := chromium(t).signIn(r.URL, "audrey").open(r.URL + "/reports").see("Who may have what").inspect("reports")
	rig.Contains(t, rig.ReadFile(t, audrey.download(`button[value=csv]`, "rolefob-requests.csv")), "refunds are stuck")
}
