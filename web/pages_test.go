package web_test

import (
	"encoding/base64"
	"net/http"
	"net/url"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/demo"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/test/rig"
)

func section(page *rig.Page, heading string) string {
	_, after, _ := strings.Cut(page.Body, "<h2>"+heading+"</h2>")
	content, _, _ := strings.Cut(after, "</section>")
	return content
}

func TestFavouritesAndRecentsOutliveTheLogin(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	signIn := func(subject string) *rig.Browser {
		b := r.Browser("")
		b.PostResponse(r.Response("alice", "", rig.Set("//NameID", "", subject), rig.Set("//NameID", "Format", "urn:oasis:names:tc:SAML:2.0:nameid-format:transient")))
		return b
	}
	b := signIn("_first")
	b.Post("/favourites", url.Values{"add": {"dev/Hub"}})
	b.Post("/favourites", url.Values{"add": {"prod/Support"}}).Want(http.StatusForbidden)
	b.Credentials(rig.ReadOnly)
	b.Post("/logout", nil)

	b = signIn("_second")
	rig.Contains(t, section(b.Get("/"), "Favourites"), "dev/Hub")
	rig.Contains(t, section(b.Get("/"), "Recent"), "prod/ReadOnly")
	rig.Equal(t, section(r.SignIn("audrey").Get("/"), "Recent"), "")
	rig.Equal(t, section(b.Post("/favourites", url.Values{"remove": {"dev/Hub"}}), "Favourites"), "")
}

func TestThePickerFiltersWithoutJavaScript(t *testing.T) {
	t.Parallel()
	b := rig.New(t).SignIn("max")
	rig.Equal(t, strings.Count(b.Get("/").Body, "<li>"), 401) // one is by request
	rig.Equal(t, strings.Count(b.Get("/?q=ADMIN+maps").Body, "<li>"), 4)
}

func TestThePickerWith400RolesIsUnder40kB(t *testing.T) {
	t.Parallel()
	b := rig.New(t).SignIn("max")
	b.Header.Set("Accept-Encoding", "gzip")
	size := 0
	for _, path := range []string{"/", "/static/app.css", "/static/app.js", "/static/icon.svg"} {
		size += len(b.Get(path).Want(http.StatusOK).Body)
	}
	if t.Log(size, "bytes"); size >= 40_000 {
		t.Fail()
	}
}

func TestTheCredentialsPage(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	page := r.SignIn("alice").Post("/credentials", url.Values{"role": {"prod/ReadOnly"}, "region": {"eu-north-1"}, "scope": {"logs-only"}})
	page.Want(http.StatusOK, "Name qualifier")
	rig.Lacks(t, page.Body, "of the room")
	rig.Equal(t, page.Header.Get("Cache-Control"), "no-store")
	rig.Equal(t, page.Header.Get("Content-Encoding"), "")
	rig.Contains(t, page.Text("env"), "export AWS_REGION=eu-north-1;")
	rig.Equal(t, page.Text("command"), "rolefob credentials prod/ReadOnly --format env --server "+r.URL+" --scope logs-only --region eu-north-1")
	_, encoded, _ := strings.Cut(page.Attr("a", "id", "download-ini", "href"), ",")
	file, err := base64.StdEncoding.DecodeString(encoded)
	rig.Must(t, err)
	rig.Equal(t, string(file), page.Text("ini"))
}

func TestAMistakeInAFormLosesNothing(t *testing.T) {
	t.Parallel()
	b := rig.New(t).SignIn("alice")
	b.Post("/credentials", url.Values{"role": {"prod/Admin"}, "reason": {"INC-9"}, "policy": {`{"Statement": oops`}, "duration": {"1800"}}).
		Want(http.StatusBadRequest, "is not JSON", `value="INC-9"`, `{"Statement": oops</textarea>`, `value="1800" selected`)
}

func TestNamesStayText(t *testing.T) {
	t.Parallel()
	const markup = `"><script>x</script>`
	r := rig.New(t, func(r *rig.Rig) { r.Config.Accounts[demo.Prod] = config.Account{Name: markup} })
	r.Person("alice").Attributes["RoleSessionName"] = []string{markup}
	page := r.SignIn("alice").Get("/?q="+url.QueryEscape(markup)).Want(http.StatusOK, markup)
	rig.Lacks(t, page.Body, "<script>x")
	rig.Contains(t, page.Header.Get("Content-Security-Policy"), "default-src 'none'", "form-action 'self'", "frame-ancestors 'none'")
}

func TestAnotherSiteCannotPost(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	b := r.SignIn("alice")
	for name, value := range map[string]string{"Sec-Fetch-Site": "same-site", "Origin": "https://evil.example"} {
		b.Header = http.Header{name: {value}}
		b.API("credentials", rig.ReadOnly).Problem(http.StatusForbidden, problem.Forbidden, "another website")
		b.Post("/logout", nil).Want(http.StatusForbidden)
	}
	rig.Equal(t, len(r.Calls("sts")), 0)
}

func TestCookiesOverHTTPS(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) {
		r.Config.URL, r.IdP.ACSURL = "https://aws.example.com", "https://aws.example.com/saml/acs"
	})
	b := r.Browser("").StopAtRedirects()
	rig.Contains(t, b.Get("/login?idp=corp").Header.Get("Set-Cookie"), "__Host-", "HttpOnly; Secure; SameSite=None")
	page := b.PostResponse(r.Response("max", ""))
	rig.Contains(t, page.Header.Get("Set-Cookie"), "__Host-rolefob.login", "HttpOnly; Secure; SameSite=Lax")
	rig.Contains(t, page.Header.Get("Strict-Transport-Security"), "max-age")
}

// databaseBytes is all that a thief of the SQLite files would have.
func databaseBytes(r *rig.Rig) (all string) {
	files, _ := filepath.Glob(r.Config.Database + "*")
	for _, file := range files {
		if !strings.HasSuffix(file, "-shm") {
			all += rig.ReadFile(r.T, file)
		}
	}
	return all
}

func TestTheDatabaseHoldsNoSecret(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	r.SignIn("alice").Credentials(api.Intent{Role: "prod/Release"})
	r.SignIn("carlos")
	r.Issue(r.SignIn("hana"), "read-logs", "code")
	r.Secret(string(r.TerminalLogin(r.SignIn("alice"))))
	r.Restart()
	rig.Lacks(t, databaseBytes(r), append(r.Secrets(), "SignatureValue", "saml-provider")...)
}

func TestMangledLinksAreExplained(t *testing.T) {
	t.Parallel()
	b := rig.New(t).SignIn("alice")
	b.Get("/login?idp=nope").Want(http.StatusBadRequest, "no identity provider is called")
	b.Get("/saml/metadata?idp=partners").Want(http.StatusNotFound, "No such SAML")
	b.Get("/console?role=dev/Hub&scope=%zz").Want(http.StatusBadRequest, "not encoded correctly")
	b.Get("/console?role=dev/Hub&duration=long").Want(http.StatusBadRequest, "not a duration")
	b.API("claims", "{}").Problem(http.StatusBadRequest, problem.InvalidRequest, "token")
}

func TestTheAccessPageHasEachPersonOnceAndTheirUseByDay(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	first := r.Clock.Now().UTC().Format("2 Jan")
	r.SignIn("alice").Credentials(api.Intent{Role: "prod/ReadOnly"})
	r.Clock.Advance(48 * time.Hour)
	for range 7 {
		r.SignIn("max").Get("/console?role=maps-dev/Admin")
	}
	r.SignIn("max").API("credentials", api.Intent{Role: "prod/Admin"}).Want(http.StatusForbidden)
	r.Server.IndexTrail(t.Context())

	page := r.SignIn("sam").Get("/access")
	page.Want(http.StatusOK, "signed in <small>2<", "and 3 older logins", "8 sessions in 14 days", first+": 1 session<")
}

func TestATimeInAMessageIsWrittenLikeAnyOther(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	alice := r.SignIn("alice")
	later := api.Ask{Offer: "prod-admin", Reason: "INC-1", Start: r.Clock.Now().Add(time.Hour)}
	made := rig.JSON[api.Request](alice.API("requests", later))
	r.SignIn("hana").API("requests/"+made.ID+"/approve", "")
	refusal := alice.Post("/credentials", url.Values{"role": {"prod/Elevated"}})
	rig.Contains(t, refusal.Body, "Your window opens at", `<time datetime="`+r.At(time.Hour))
}

func TestSomeoneWhoRevokesThemselvesIsToldThatThisLoginEndsToo(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	const question = "/access/revoke?person=alice@example.com"
	r.SignIn("alice").Get(question).Want(http.StatusOK, "This login ends too")
	rig.Lacks(t, r.SignIn("sam").Get(question).Want(http.StatusOK).Body, "This login ends too")
}
