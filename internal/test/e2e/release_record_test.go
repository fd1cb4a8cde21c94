package e2e

import (
	"encoding/json"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/demo"
	"github.com/rolefob/rolefob/internal/test/rig"
)

// manifest says what a release's files in testdata/released hold. The people,
// keys and sessions are the sandbox's, and open nothing real.
type manifest struct {
	Time        time.Time `json:"time"`
	Server      string    `json:"server"`
	SAMLIssuer  string    `json:"saml_issuer"`
	Certificate []byte    `json:"certificate"`
	OIDCIssuer  string    `json:"oidc_issuer"`

	// Cookies has the Cookie header of each person's browser.
	Cookies map[string]string `json:"cookies"`
	// Assertion and IDToken are the proofs in Alice's and Carlos's logins.
	Assertion string `json:"assertion"`
	IDToken   string `json:"id_token"`
	// HubKey and CachedKey are the access key IDs in Alice's login and in her terminal's cache.
	HubKey    string `json:"hub_key"`
	CachedKey string `json:"cached_key"`

	ByCode  api.Grant `json:"by_code"`
	BySSO   api.Grant `json:"by_sso"`
	Claimed api.Grant `json:"claimed"`
	// Suspension is of Lee, and OwnStop is of one of Audrey's sessions. The first release had none of these.
	Suspension api.Revocation `json:"suspension"`
	OwnStop    api.Revocation `json:"own_stop"`
	// Pending and Window are Alice's requests.
	Pending api.Request `json:"pending"`
	Window  api.Request `json:"window"`
	// SCP is the policy that AWS had.
	SCP string `json:"scp"`

	// Reply answers the sign-in that Max's browser has under way.
	Reply  string `json:"reply"`
	Events int    `json:"events"`
}

// TestRecordARelease writes what this build stores and offers into the folder
// that ROLEFOB_RECORD names.
func TestRecordARelease(t *testing.T) {
	dir := os.Getenv("ROLEFOB_RECORD")
	if dir == "" {
		t.Skip("ROLEFOB_RECORD names no folder")
	}
	r := rig.New(t)
	// The client has the real clock, so its cache must expire far ahead.
	r.Clock.Advance(time.Date(2099, 1, 1, 0, 0, 0, 0, time.UTC).Sub(r.Clock.Now()))
	m := manifest{
		Time:        r.Clock.Now().UTC(),
		Server:      r.URL,
		SAMLIssuer:  r.IdP.URL,
		Certificate: r.IdP.Key.Certificate.Raw,
		OIDCIssuer:  r.OIDC.Issuer,
		Cookies:     map[string]string{},
	}
	recordLogins(r, &m)
	recordGrants(r, &m)
	recordRevocations(r, &m)
	recordRequests(r, &m)
	recordASignInUnderWay(r, &m)
	recordTheClient(r, &m, dir)
	m.Events = len(r.SignIn("audrey").Events(""))
	rig.WriteFile(t, filepath.Join(dir, "surface.txt"), strings.Join(surface(r), "\n")+"\n")

	rig.Output(t, nil, program(t, "rolefobd"), "backup", "--config", r.ConfigFile, filepath.Join(dir, "rolefob.db"))
	rig.WriteFile(t, filepath.Join(dir, "rolefob.key"), rig.ReadFile(t, r.Config.KeyFile))
	text, err := json.MarshalIndent(m, "", "  ")
	rig.Must(t, err)
	rig.WriteFile(t, filepath.Join(dir, "manifest.json"), string(text)+"\n")
}

func cookieHeader(r *rig.Rig, b *rig.Browser) string {
	home, err := url.Parse(r.URL)
	rig.Must(r.T, err)
	var pairs []string
	for _, cookie := range b.Jar.Cookies(home) {
		pairs = append(pairs, cookie.String())
	}
	return strings.Join(pairs, "; ")
}

func recordLogins(r *rig.Rig, m *manifest) {
	alice := r.SignIn("alice")
	alice.Post("/favourites", url.Values{"add": {"dev/Developer"}})
	alice.Credentials(readOnly)
	m.Assertion = r.LastSTS().Get("SAMLAssertion")
	alice.Credentials(api.Intent{Role: "staging/Deploy"})
	m.HubKey = alice.Events("Hub")[0].AccessKeyID
	m.Cookies["alice"] = cookieHeader(r, alice)

	carlos := r.SignIn("carlos")
	carlos.Credentials(api.Intent{Role: "dev/Contractor"})
	m.IDToken = r.LastSTS().Get("WebIdentityToken")
	m.Cookies["carlos"] = cookieHeader(r, carlos)
}

func recordGrants(r *rig.Rig, m *manifest) {
	hana, noor := r.SignIn("hana"), r.SignIn("noor")
	m.ByCode = rig.JSON[api.Grant](grant(hana, "fix-staging"))
	bySSO := api.GrantRequest{Offer: "read-logs", Claim: "sso", Recipient: "noor@example.com", Reason: "INC-2"}
	m.BySSO = rig.JSON[api.Grant](hana.API("grants", bySSO))
	m.Claimed = rig.JSON[api.Grant](hana.API("grants", bySSO))
	noor.Get(m.Claimed.URL).Submit(nil).Want(http.StatusOK, m.Claimed.AccessKeyID)
	m.Cookies["hana"] = cookieHeader(r, hana)
	m.Cookies["noor"] = cookieHeader(r, noor)
}

// hireLee adds someone who has Alice's roles.
func hireLee(r *rig.Rig) {
	lee := *r.Person("alice")
	lee.Login = "lee@example.com"
	lee.Attributes = map[string][]string{"SourceIdentity": {lee.Login}}
	r.IdP.People = append(r.IdP.People, lee)
}

func recordRevocations(r *rig.Rig, m *manifest) {
	hireLee(r)
	r.SignIn("lee").Credentials(readOnly)
	m.Suspension = r.Revoke(r.SignIn("sam"), api.RevocationRequest{Person: "lee@example.com", Suspend: true})
	audrey := r.SignIn("audrey")
	m.OwnStop = r.Revoke(audrey, api.RevocationRequest{AccessKeyID: audrey.Credentials(readOnly).AccessKeyID})
	m.SCP = r.AWS.SCP(demo.SCP)
}

func recordRequests(r *rig.Rig, m *manifest) {
	alice := r.SignIn("alice")
	ask := api.Ask{Offer: "prod-admin", Reason: "INC-4"}
	m.Pending = rig.JSON[api.Request](alice.API("requests", ask))
	m.Window = rig.JSON[api.Request](alice.API("requests", ask))
	m.Window = rig.JSON[api.Request](r.SignIn("hana").API("requests/"+m.Window.ID+"/approve", ""))
}

// recordASignInUnderWay leaves a browser at the identity provider, with a form
// waiting for its return.
func recordASignInUnderWay(r *rig.Rig, m *manifest) {
	r.Person("max").Roles = r.Person("max").Roles[:1]
	b := r.SignIn("max")
	b.API("logout", "{}").Want(http.StatusOK)
	toProvider := b.Do(http.MethodPost, "/credentials", "application/x-www-form-urlencoded", "role=analytics-dev/Admin&reason=INC-3")
	_, fields := b.Do(http.MethodGet, toProvider.Attr("a", "id", "continue", "href"), "", "").Form()
	m.Reply = fields.Get("SAMLResponse")
	m.Cookies["max"] = cookieHeader(r, b)
}

func recordTheClient(r *rig.Rig, m *manifest, dir string) {
	client := program(r.T, "rolefob")
	env := terminalLogin(r.T, r.URL, func(link string) { r.SignIn("alice").Get(link).Submit(nil) })
	rig.Output(r.T, env, client, "profiles", "--template", "old-{account}-{role}")
	var session api.Session
	rig.Must(r.T, json.Unmarshal([]byte(rig.Output(r.T, env, client, "credentials", "prod/ReadOnly", "--format", "json")), &session))
	m.CachedKey = session.AccessKeyID

	home := homeOf(env)
	rig.Must(r.T, os.RemoveAll(filepath.Join(home, ".cache", "rolefob", "locks")))
	rig.Must(r.T, os.CopyFS(filepath.Join(dir, "cache"), os.DirFS(filepath.Join(home, ".cache"))))
	rig.Must(r.T, os.CopyFS(filepath.Join(dir, "config"), os.DirFS(filepath.Join(home, ".config"))))
}

func homeOf(env []string) string {
	for _, variable := range env {
		if home, ok := strings.CutPrefix(variable, "HOME="); ok {
			return home
		}
	}
	return ""
}
