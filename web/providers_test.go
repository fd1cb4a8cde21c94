package web_test

import (
	"fmt"
	"net/http"
	"regexp"
	"sync/atomic"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/sandbox"
	"github.com/rolefob/rolefob/internal/server"
	"github.com/rolefob/rolefob/internal/test/rig"
)

// servedMetadata points the SAML provider at a URL that serves what is stored,
// and fails while that is empty.
func servedMetadata(r *rig.Rig) *atomic.Pointer[[]byte] {
	var served atomic.Pointer[[]byte]
	r.Config.IdentityProviders[0].SAML.Metadata = r.SandboxURL + "/metadata"
	r.Hook("metadata", func(w http.ResponseWriter, _ rig.Call) bool {
		if data := served.Load(); data != nil {
			_, _ = w.Write(*data)
		} else {
			w.WriteHeader(http.StatusBadGateway)
		}
		return true
	})
	return &served
}

func TestCertificatesRollOver(t *testing.T) {
	t.Parallel()
	r := rig.NewWorld(t)
	served := servedMetadata(r)
	served.Store(new(r.IdP.Metadata(rig.OtherKey())))
	r.Restart()
	signIn := func(key sandbox.Key) int {
		r.IdP.Key = key
		response := r.Response("alice", "")
		rig.Remove("//KeyInfo")(response)
		return r.Browser("").PostResponse(response).Status
	}
	rig.Equal(t, signIn(rig.Key()), 200)
	rig.Equal(t, signIn(rig.OtherKey()), 200)

	served.Store(new(r.IdP.Metadata()))
	r.Clock.Advance(time.Hour)
	r.Server.Refresh(t.Context())
	rig.Equal(t, signIn(rig.OtherKey()), 200)
	rig.Equal(t, signIn(rig.Key()), 403)

	// A change that nobody announced is picked up by the first response that needs it.
	served.Store(new(r.IdP.Metadata()))
	r.Clock.Advance(time.Minute)
	rig.Equal(t, rig.Race(8, func(int) int { return r.Browser("").PostResponse(r.Response("alice", "")).Status }), map[int]int{200: 8})
	loads := len(r.Calls("metadata"))
	rig.Equal(t, signIn(rig.OtherKey()), 403)
	rig.Equal(t, len(r.Calls("metadata")), loads)
}

func TestAMetadataURLThatIsDown(t *testing.T) {
	t.Parallel()
	r := rig.NewWorld(t)
	rig.OnlySAML(r)
	served := servedMetadata(r)
	r.Restart()
	b := r.Browser("alice")
	b.Get("/healthz").Want(http.StatusOK)
	b.Get("/readyz").Want(http.StatusServiceUnavailable)
	b.Get("/").Want(http.StatusServiceUnavailable, "not been able to load the metadata")

	served.Store(new(r.IdP.Metadata()))
	r.Clock.Advance(15 * time.Second)
	r.Server.Refresh(t.Context())
	b.Get("/readyz").Want(http.StatusOK)

	for _, broken := range []*[]byte{nil, new([]byte("<html>Maintenance</html>"))} {
		served.Store(broken)
		r.Clock.Advance(time.Hour)
		r.Server.Refresh(t.Context())
		r.SignIn("alice")
		r.Restart()
		r.SignIn("alice")
	}
}

func withoutEndpoints(r *rig.Rig, binding string) {
	metadata := regexp.MustCompile(`<SingleSignOnService[^>]*`+binding+`[^>]*>`).ReplaceAll(r.IdP.Metadata(), nil)
	rig.WriteFile(r.T, r.Config.IdentityProviders[0].SAML.Metadata, string(metadata))
}

func TestAPostOnlyProviderGetsAPost(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) { withoutEndpoints(r, "Redirect") })
	r.SignIn("alice")
	rig.Equal(t, r.Calls("idp")[0].Has("SAMLRequest"), true)
}

func TestAProviderWithNoEndpointNeedsALoginURL(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.OnlySAML, func(r *rig.Rig) { withoutEndpoints(r, "HTTP") })
	b := r.Browser("alice")
	b.Get("/").Want(http.StatusBadRequest, "login_url")

	r.Config.IdentityProviders[0].SAML.LoginURL = r.IdP.URL
	r.Restart()
	first, second := responseFor(b, "/console?role=prod/ReadOnly"), responseFor(b, "/console?role=dev/Hub")
	b.Post("/saml/acs", first).Want(http.StatusOK, "assumed-role/Hub/")
	b.Post("/saml/acs", second).Want(http.StatusOK, "assumed-role/ReadOnly/")
}

func TestProvidersDoNotVouchForEachOther(t *testing.T) {
	t.Parallel()
	var second sandbox.IdP
	r := rig.New(t, func(r *rig.Rig) {
		second = *r.IdP
		second.URL, second.Key = "https://second.example", rig.OtherKey()
		settings := *r.Config.IdentityProviders[0].SAML
		settings.Metadata = rig.WriteFile(t, t.TempDir()+"/second.xml", string(second.Metadata()))
		r.Config.IdentityProviders = append(r.Config.IdentityProviders, config.Provider{Name: "second", Label: "Second", SAML: &settings, GroupsAttribute: "groups"})
	})
	r.Browser("").Get("/").Want(http.StatusOK, "/login?idp=corp", "/login?idp=second")
	signedBySecond := func(issuer *sandbox.IdP) []byte {
		response := issuer.Unsigned(*r.Person("hana"), "")
		second.Key.Sign(response.SelectElement("Assertion"))
		return sandbox.Bytes(response)
	}
	b := r.Browser("")
	b.PostXML(signedBySecond(r.IdP)).Want(http.StatusForbidden)
	b.PostXML(signedBySecond(&second)).Want(http.StatusOK)
	b.Get("/api/v1/grants").Problem(http.StatusForbidden, problem.Forbidden) // helpdesk is corp's group

	r.Config.IdentityProviders = r.Config.IdentityProviders[:2]
	r.Restart()
	rig.WantSignedOut(b)
}

func TestABadMetadataFileStopsTheStart(t *testing.T) {
	t.Parallel()
	r := rig.NewWorld(t)
	r.Config.IdentityProviders[0].SAML.IdPEntityID = "other"
	_, err := server.New(t.Context(), r.Config, r.Options)
	rig.Contains(t, fmt.Sprint(err), "identity provider corp", "set idp_entity_id to one of", r.IdP.URL)
}
