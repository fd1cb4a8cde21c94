package e2e

import (
	"strings"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/test/rig"
)

func TestThePagesOfAStepUp(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	b := chromium(t).signIn(r.URL, "max")
	b.fill("#filter", "payments-prod").see("asks you to sign in again").inspect("picker-step-up")
	r.Clock.Advance(6 * time.Minute)
	b.click(button("Credentials for " + guardedRole)).see("prove who you are again").inspect("stand-in-again")
	b.click("button").see("Who you are")

	r.IdP.IgnoresStepUp = true
	r.Clock.Advance(6 * time.Minute)
	b.open(r.URL + "/console?role=" + guardedRole).see("its reply falls short").inspect("step-up-ignored")
	b.open(r.URL + "/logins").inspect("logins-step-up")
}

func TestThePagesOfAGrantsEnd(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	hana := r.SignIn("hana")
	claimed := r.Issue(hana, "fix-staging", api.ClaimByCode)
	pending := r.Issue(hana, "read-logs", api.ClaimBySSO)
	session := rig.JSON[api.Session](r.Browser("").API("claims", rig.ClaimOf(claimed)))

	b := chromium(t).signIn(r.URL, "hana")
	b.open(r.URL + "/helpdesk/" + pending.ID).see("Enforced").inspect("grant-pending")
	b.open(r.URL + "/helpdesk/" + claimed.ID).see("To stop it early").inspect("grant-with-deadline")
	console := b.newTab().open(longConsole(r, session, "SessionDuration"))
	console.see("aws:CurrentTime").inspect("stand-in-console-grant")

	// The scope changes, to one that leaves no room for a deadline.
	resource := "arn:aws:s3:::" + strings.Repeat("x", 1900)
	policy := `{"Version":"2012-10-17","Statement":[{"Effect":"Allow","Action":"s3:*","Resource":"` + resource + `"}]}`
	r.Config.Scopes["logs-only"] = config.Scope{Policy: config.Document(policy)}
	r.Offer("read-logs").DenyChaining = false
	r.Restart()
	b = b.newTab()
	b.open(r.URL + "/helpdesk/" + pending.ID).see("since its offer has changed").inspect("grant-withdrawn")
	unbounded := r.Issue(hana, "read-logs", api.ClaimBySSO)
	b.open(r.URL + "/helpdesk/" + unbounded.ID).see("has no deadline").inspect("grant-no-deadline")
	b.open(r.URL + "/audit").see("since its offer has changed").inspect("audit-withdrawn")

	r.Clock.Advance(claimed.Expiration.Sub(r.Clock.Now()) + time.Second)
	b.open(eval[string](console, "location.href")).see("Access denied").inspect("stand-in-console-denied")
}
