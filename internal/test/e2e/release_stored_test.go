package e2e

import (
	"crypto/sha256"
	"crypto/x509"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/demo"
	"github.com/rolefob/rolefob/internal/sandbox"
	"github.com/rolefob/rolefob/internal/test/rig"
)

// forEachRelease runs a test on each folder of testdata/released. A folder is
// named for the commit that wrote it.
func forEachRelease(t *testing.T, test func(t *testing.T, dir string)) {
	t.Parallel()
	manifests, _ := filepath.Glob(filepath.Join(rig.Root(), "testdata", "released", "*", "manifest.json"))
	if len(manifests) == 0 {
		t.Fatal("testdata/released has no release")
	}
	for _, file := range manifests {
		dir := filepath.Dir(file)
		t.Run(filepath.Base(dir), func(t *testing.T) { test(t, dir) })
	}
}

func readManifest(t *testing.T, dir string) manifest {
	var m manifest
	rig.Must(t, json.Unmarshal([]byte(rig.ReadFile(t, filepath.Join(dir, "manifest.json"))), &m))
	return m
}

// upgrade starts today's server on a release's database and key file, at the
// moment when that release stopped.
func upgrade(t *testing.T, dir string) (*rig.Rig, manifest) {
	m := readManifest(t, dir)
	certificate, err := x509.ParseCertificate(m.Certificate)
	rig.Must(t, err)

	r := rig.NewWorld(t)
	r.Clock.Advance(m.Time.Sub(r.Clock.Now()))
	r.IdP.URL = m.SAMLIssuer
	if m.isOfTheFirstRelease() {
		for i := range r.Config.Helpdesk.Offers {
			r.Config.Helpdesk.Offers[i].DenyChaining = false
		}
	}
	r.Config.IdentityProviders[1].OIDC.Issuer = m.OIDCIssuer
	rig.WriteFile(t, r.Config.IdentityProviders[0].SAML.Metadata, string(r.IdP.Metadata(sandbox.Key{Certificate: certificate})))
	rig.WriteFile(t, r.Config.Database, rig.ReadFile(t, filepath.Join(dir, "rolefob.db")))
	rig.WriteFile(t, r.Config.KeyFile, rig.ReadFile(t, filepath.Join(dir, "rolefob.key")))
	// This sandbox never knew the release's keys, so it cannot judge what it is sent.
	r.Hook("sts", issueAnything)
	r.Restart()
	return r, m
}

func (m manifest) isOfTheFirstRelease() bool { return m.Suspension.ID == "" }

func issueAnything(w http.ResponseWriter, call rig.Call) bool {
	fmt.Fprintf(w, `<%[1]sResponse><%[1]sResult>
		<Credentials>
			<AccessKeyId>ASIAAFTERTHEUPGRADE</AccessKeyId><SecretAccessKey>s</SecretAccessKey><SessionToken>t</SessionToken>
			<Expiration>2100-01-01T00:00:00Z</Expiration>
		</Credentials>
		<AssumedRoleUser><Arn>arn:aws:sts::111122223333:assumed-role/Any/any</Arn></AssumedRoleUser>
		</%[1]sResult></%[1]sResponse>`, call.Get("Action"))
	return true
}

// browser has the cookies that the release gave to a person.
func (m manifest) browser(r *rig.Rig, name string) *rig.Browser {
	cookies, err := http.ParseCookie(m.Cookies[name])
	rig.Must(r.T, err)
	home, err := url.Parse(r.URL)
	rig.Must(r.T, err)
	b := r.Browser("")
	b.Jar.SetCookies(home, cookies)
	return b
}

func TestAReleasesLoginsAndTrailOpen(t *testing.T) {
	forEachRelease(t, func(t *testing.T, dir string) {
		r, m := upgrade(t, dir)
		audrey := r.Browser("")
		audrey.PostResponse(r.Response("audrey", ""))
		rig.Equal(t, len(audrey.Events("")), m.Events+1)

		alice := m.browser(r, "alice")
		alice.Get("/").Want(http.StatusOK, "Unfavourite dev/Developer", "Recent")
		rig.Equal(t, alice.Events(m.HubKey)[0].Role, demo.RoleARN(demo.Dev, "Hub"))
		alice.Credentials(readOnly)
		rig.Equal(t, r.LastSTS().Get("SAMLAssertion"), m.Assertion)
		alice.Credentials(api.Intent{Role: "staging/Deploy"})
		rig.Contains(t, r.LastSTS().Header.Get("Authorization"), m.HubKey)

		carlos := m.browser(r, "carlos")
		carlos.Credentials(rig.Contractor)
		rig.Equal(t, r.LastSTS().Get("WebIdentityToken"), m.IDToken)
		// Approving a terminal opens the refresh token, and moves it there.
		r.Terminal(r.TerminalLogin(carlos)).Credentials(rig.Contractor)
		rig.Equal(t, r.Count("logins WHERE kind = 'client' AND refresh IS NOT NULL"), 1)
	})
}

func TestAReleasesGrantsOpen(t *testing.T) {
	forEachRelease(t, func(t *testing.T, dir string) {
		r, m := upgrade(t, dir)
		rig.Equal(t, len(rig.JSON[api.Grants](m.browser(r, "hana").Get("/api/v1/grants")).Grants), 3)

		byCode := r.Browser("").API("claims", api.ClaimRequest{Token: path.Base(m.ByCode.URL), Code: m.ByCode.Code})
		rig.Equal(t, rig.JSON[api.Session](byCode).AccessKeyID, m.ByCode.AccessKeyID)
		noor := m.browser(r, "noor")
		bySSO := noor.API("claims", api.ClaimRequest{Token: path.Base(m.BySSO.URL)})
		rig.Equal(t, rig.JSON[api.Session](bySSO).AccessKeyID, m.BySSO.AccessKeyID)
		noor.Get("/claim/"+path.Base(m.Claimed.URL)).Want(http.StatusOK, m.Claimed.AccessKeyID)
	})
}

func TestAReleasesLoginsAndSessionsCanBeSeenAndRevoked(t *testing.T) {
	forEachRelease(t, func(t *testing.T, dir string) {
		r, m := upgrade(t, dir)
		sam := r.Browser("")
		sam.PostResponse(r.Response("sam", ""))
		access := rig.JSON[api.Access](sam.Get("/api/v1/access?q=alice"))
		rig.Equal(t, len(access.Logins) > 0, true)
		rig.Equal(t, len(access.Sessions) > 0, true)

		made := r.Revoke(sam, api.RevocationRequest{Person: "alice@example.com"})
		rig.WantSignedOut(m.browser(r, "alice"))
		ofNoor := r.Revoke(sam, api.RevocationRequest{Grant: m.Claimed.ID})
		for _, revocation := range []api.Revocation{made, ofNoor} {
			for _, s := range revocation.Sessions {
				issued := sandbox.Session{SessionToken: "t", Role: s.Role, Issued: s.Issued}
				issued.UserID = sandboxUserID(s)
				issued.SourceIdentity = s.SourceIdentity
				if !issued.DeniedBy(r.AWS.SCP(demo.SCP)) {
					t.Errorf("%+v is not stopped by %s", s, r.AWS.SCP(demo.SCP))
				}
			}
		}
		rig.Equal(t, len(made.Sessions), len(access.Sessions))
		rig.Equal(t, len(ofNoor.Sessions), 1)
	})
}

func TestASignInStartedByAReleaseFinishes(t *testing.T) {
	forEachRelease(t, func(t *testing.T, dir string) {
		r, m := upgrade(t, dir)
		r.Config.URL = m.Server // the reply is addressed to it
		r.Restart()
		b := m.browser(r, "max")
		b.Post("/saml/acs", url.Values{"SAMLResponse": {m.Reply}}).Want(http.StatusOK, "Credentials for analytics-dev/Admin")
		rig.Equal(t, b.Events("Admin")[0].Reason, "INC-3")
	})
}

func TestAReleasesClientCacheAndSettingsOpen(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("the files are laid out as on Linux")
	}
	forEachRelease(t, func(t *testing.T, dir string) {
		r, m := upgrade(t, dir)
		env := rig.ScratchEnv(t)
		home := homeOf(env)
		rig.Must(t, os.CopyFS(filepath.Join(home, ".cache"), os.DirFS(filepath.Join(dir, "cache"))))
		rig.Must(t, os.CopyFS(filepath.Join(home, ".config"), os.DirFS(filepath.Join(dir, "config"))))

		// The server has another port now, and its address names its cache.
		cacheOf := func(server string) string {
			sum := sha256.Sum256([]byte(`["` + server + `"]`))
			return filepath.Join(home, ".cache", "rolefob", fmt.Sprintf("%x", sum[:16]))
		}
		rig.Must(t, os.Rename(cacheOf(m.Server), cacheOf(r.URL)))
		settings := filepath.Join(home, ".config", "rolefob", "settings.json")
		rig.WriteFile(t, settings, strings.ReplaceAll(rig.ReadFile(t, settings), m.Server, r.URL))

		client := func(args ...string) string {
			return rig.Output(t, env, program(t, "rolefob"), append(args, "--non-interactive")...)
		}
		rig.Contains(t, client("credentials", "prod/ReadOnly"), m.CachedKey)
		rig.Equal(t, len(r.Calls("sts")), 0)
		rig.Contains(t, client("credentials", "dev/Developer"), "ASIAAFTERTHEUPGRADE")
		rig.Contains(t, client("profiles", "--dry-run"), "old-prod-ReadOnly")
	})
}

// sandboxUserID is the aws:userid that the sandbox gives a session.
func sandboxUserID(s api.LiveSession) string {
	sum := sha256.Sum256([]byte(s.Role))
	return "AROA" + strings.ToUpper(fmt.Sprintf("%x", sum)[:17]) + ":" + path.Base(s.ARN)
}
