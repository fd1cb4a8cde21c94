package e2e

import (
	"encoding/json"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/test/rig"
)

func button(label string) string { return `button[aria-label="` + label + `"]` }

func TestStaleFormPostsCompleteInSeveralTabs(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	first := chromium(t).signIn(r.URL, "alice")
	second, third := first.newTab().open(r.URL), first.newTab().open(r.URL)
	r.Clock.Advance(time.Hour)
	for b, label := range map[tab]string{first: "Credentials for prod/ReadOnly", second: "Console for dev/Developer", third: "Credentials for staging/Deploy"} {
		eval[bool](b, "setTimeout(() => document.querySelector(`"+button(label)+"`).click()), true")
	}
	first.see("assumed-role/ReadOnly/")
	second.see("assumed-role/Developer/")
	third.see("assumed-role/Deploy/")
}

func TestFormActionPoliciesDoNotStrandABounce(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	b := chromium(t).signIn(r.URL, "alice")
	r.Hook("idp", func(w http.ResponseWriter, _ rig.Call) bool {
		w.Header().Set("Content-Security-Policy", "form-action "+r.URL)
		return false
	})
	r.Clock.Advance(time.Hour)
	b.open(r.URL + "/console?role=dev/Hub").see("assumed-role/Hub/").open(r.URL + "/audit")
	r.Clock.Advance(24 * time.Hour)
	b.fill("[name=q]", "nothing\n").see("No event matches")
}

func TestAPostOnlyProviderInChromium(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) {
		rig.WriteFile(t, r.Config.IdentityProviders[0].SAML.Metadata, strings.Replace(string(r.IdP.Metadata()), "HTTP-Redirect", "SOAP", 1))
	})
	b := chromium(t).signIn(r.URL, "alice")
	r.Clock.Advance(time.Hour)
	b.click(button("Console for dev/Hub")).see("assumed-role/Hub/")
}

func TestPagesWorkWithoutJavaScript(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	b := chromium(t).withoutJavaScript()
	b.open(r.URL + "/login?idp=corp").pick("alice").see("Signing in").click("button").see("Logins")
	b.fill("#filter", "read\n")
	rig.Await(t, "the filtered list", func() bool { text := b.text(); return text != "" && !strings.Contains(text, "Developer") })
	rig.Lacks(t, b.click(button("Favourite prod/ReadOnly")).see("★").text(), "Developer")
	b.click("[data-account] " + button("Credentials for prod/ReadOnly")).see("Who you are")
	var session api.Session
	rig.Must(t, json.Unmarshal([]byte(rig.ReadFile(t, b.download("#download-json", "credentials.json"))), &session))
	rig.Lacks(t, b.text(), session.SecretAccessKey, "Copy")
	b.click("summary").see(session.SecretAccessKey).click("#open-console").see("Stand-in AWS console")
}

func TestThePickerByKeyboard(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	b := chromium(t).signIn(r.URL, "max")
	focus := func() string { return eval[string](b, `document.activeElement.ariaLabel`) }
	b.fill("#filter", "zzz").see("No role matches").press(strings.Repeat(kb.Backspace, 3) + "admin maps").inspect("picker-filtered")
	rig.Equal(t, eval[int](b, `[...document.querySelectorAll("li")].filter(li => li.checkVisibility()).length`), 4)
	b.press(kb.Enter)
	rig.Equal(t, focus(), "Console for maps-dev/Admin")
	b.press(kb.Escape)
	rig.Equal(t, focus(), "Filter roles")
	b.press(kb.ArrowDown + kb.ArrowRight + kb.ArrowDown)
	rig.Equal(t, focus(), "Credentials for maps-prod/Admin")
	b.press(kb.Enter).see("Credentials for")

	_, err := chromedp.CallBrowser(b.ctx, browser.SetPermission, browser.SetPermissionParams{
		Permission:       &browser.PermissionDescriptor{Name: "clipboard-read"},
		Setting:          browser.PermissionSettingGranted,
		BrowserContextID: chromedp.FromContext(b.ctx).BrowserContextID,
	})
	rig.Must(t, err)
	b.click(button("Copy for fish")).see("Copied")
	rig.Contains(t, eval[string](b, `navigator.clipboard.readText()`), "set -gx AWS_SECRET_ACCESS_KEY '")
	rig.Equal(t, regexp.MustCompile(`\d+:\d\d left`).MatchString(b.text()), true)

	b.open(r.URL).click("summary").fill("[name=region]", "eu-north-1\n").fill("#filter", "fraud-test/bill\n").see("region=eu-north-1").see("assumed-role/Billing/")
}

func TestEveryPageIsAccessible(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) { r.Options.Demo = r.Pages() })
	r.Person("alice").Roles = append(r.Person("alice").Roles, "not-an-arn")
	b := chromium(t)
	b.open(r.URL).inspect("chooser").click("main a").see("Choose who").inspect("stand-in-idp").pick("alice").see("Logins")
	b.click(button("Favourite dev/Developer")).see("Favourites")
	b.click(button("Credentials for prod/Admin")).see("Why do you need").inspect("reason")
	b.fill("[name=reason]", "INC-1042\n").see("Who you are").click("summary").inspect("credentials")
	b.open(r.URL).inspect("picker").click("summary").click("details details summary").fill("[name=policy]", "{oops").inspect("picker-options")
	b.click(button("Console for prod/ReadOnly")).see("is not JSON").inspect("mistake")
	b.open(r.URL).click("summary").fill("[name=duration]", "8").click(button("Console for prod/ReadOnly")).see("shortened").inspect("shortened")
	b.click("#continue").see("Stand-in AWS console").inspect("stand-in-console")
	r.FailSTS(403, "AccessDenied", "Not authorized to perform sts:AssumeRoleWithSAML")
	b.open(r.URL + "/console?role=dev/Hub").inspect("error")
	b.open(r.URL + "/logins").inspect("logins")
	b.open(r.URL + "/terminal").inspect("terminal")
	var device struct {
		Code string `json:"user_code"`
	}
	rig.Must(t, json.Unmarshal([]byte(r.Browser("").Post("/oauth/device", url.Values{"host": {"build-7"}}).Body), &device))
	b.open(r.URL+"/device").inspect("device").fill("[name=code]", device.Code+"\n").see("build-7").inspect("approve").click("main button").see("Approved")
	b.click("header button").see("You are signed out").inspect("signed-out")
	chromium(t).signIn(r.URL, "noor").inspect("no-roles")
}

func TestThePageOfDownloads(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) {
		r.Config.ClientDir = t.TempDir()
		for _, system := range []string{"linux_amd64.tar.gz", "darwin_arm64.tar.gz", "darwin_amd64.tar.gz", "windows_amd64.zip"} {
			rig.WriteFile(t, r.Config.ClientDir+"/rolefob_1.2.0_"+system, system)
		}
	})
	b := chromium(t).open(r.URL + "/terminal?system=linux_amd64").see("sha256sum").inspect("terminal-downloads")
	b.click(`a[href$="windows_amd64"]`).see("Get-FileHash").inspect("terminal-windows")
}
