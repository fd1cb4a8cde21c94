package web_test

import (
	"encoding/base64"
	"net/http"
	"strings"
	"testing"

	"github.com/beevik/etree"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/demo"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/sandbox"
	"github.com/rolefob/rolefob/internal/test/rig"
)

func decryptsWith(keys ...sandbox.Key) func(*rig.Rig) {
	return func(r *rig.Rig) {
		s := r.Config.IdentityProviders[0].SAML
		for _, key := range keys {
			s.DecryptionKeys = append(s.DecryptionKeys, config.KeyPair{Key: key.Private, Certificate: key.Certificate})
		}
	}
}

func TestSTSGetsTheCiphertextAsItWasSentWithEitherKey(t *testing.T) {
	t.Parallel()
	keys := []sandbox.Key{rig.OtherKey(), rig.Key()}
	r := rig.New(t, decryptsWith(keys...))
	provider := demo.ProviderARN(demo.Prod)
	intent := api.Intent{Role: "prod/ReadOnly"}

	for _, key := range keys {
		r.AWS.SetSAMLEncryption(provider, sandbox.SAMLEncryption{Required: true, Keys: keys})
		sent := sandbox.Bytes(key.Encrypt(r.Response("alice", "", rig.Remove("Issuer"))))
		b := r.Browser("")
		b.PostXML(sent).Want(http.StatusOK, "ReadOnly")
		b.Credentials(intent)
		rig.Equal(t, r.LastSTS().Get("SAMLAssertion"), base64.StdEncoding.EncodeToString(sent))

		r.AWS.SetSAMLEncryption(provider, sandbox.SAMLEncryption{Required: true})
		b.API("credentials", intent).Problem(http.StatusBadRequest, problem.AWSRefused, "holds the key")
	}
	r.SignIn("audrey").API("credentials", intent).Problem(http.StatusBadRequest, problem.AWSRefused, "encryption mode")
}

func TestEveryRefusalOfAnEncryptedResponseLooksTheSame(t *testing.T) {
	t.Parallel()
	key := rig.OtherKey()
	r := rig.New(t, decryptsWith(key))
	encrypted := func(edits ...func(*etree.Element)) *etree.Element {
		return key.Encrypt(r.Response("alice", "", edits...))
	}
	used := encrypted()
	r.Browser("").PostResponse(used).Want(http.StatusOK)
	cutShort := encrypted()
	rig.Set("//EncryptedData//CipherValue", "", strings.Repeat("A", 64))(cutShort)
	changed := r.Response("alice", "")
	rig.Set("//NameID", "", "someone")(changed)

	// Whoever is signed in at the browser can read the event too.
	sender := r.SignIn("max")
	var pages []string
	var events []api.Event
	for cause, response := range map[string]*etree.Element{
		"No decryption key opens":  rig.Key().Encrypt(r.Response("alice", "")),
		"does not decrypt to XML":  cutShort,
		"not a SAML 2.0 Assertion": key.EncryptAs(r.Response("alice", ""), []byte("<a/>")),
		"assertion_unsigned":       key.Encrypt(r.IdP.Unsigned(*r.Person("alice"), "")),
		"signature_invalid":        key.Encrypt(changed),
		"audience_mismatch":        encrypted(rig.Set("//Audience", "", "urn:other")),
		"corp: alice@example.com":  used,
	} {
		page := sender.PostResponse(response).Want(http.StatusForbidden, "encrypted response was not accepted")
		rig.Contains(t, r.Log.String(), cause)

		event := sender.Events("")[0]
		rig.Equal(t, event.Outcome, api.OutcomeRefused)
		pages = append(pages, strings.ReplaceAll(page.Body, event.Reference, ""))
		event.Reference = ""
		events = append(events, event)
	}
	for i := range pages {
		rig.Equal(t, pages[i], pages[0])
		rig.Equal(t, events[i], events[0])
	}
}

func TestTheCauseIsLoggedEvenPastTheLimitOnFailures(t *testing.T) {
	t.Parallel()
	r := rig.New(t, decryptsWith(rig.OtherKey()), func(r *rig.Rig) { r.Config.Limits.SignInFailures = 1 })
	r.Browser("").PostXML([]byte("<a/>"))
	page := r.Browser("").PostResponse(rig.Key().Encrypt(r.Response("alice", ""))).Want(http.StatusTooManyRequests)
	rig.Lacks(t, page.Body, "No decryption key")
	rig.Contains(t, r.Log.String(), "No decryption key")
}

func TestWhereTheNextSignInLandsDoesNotTellAReplayFromAnotherRefusal(t *testing.T) {
	t.Parallel()
	key := rig.OtherKey()
	r := rig.New(t, rig.OnlySAML, decryptsWith(key), func(r *rig.Rig) {
		r.Config.IdentityProviders[0].SAML.LoginURL = r.IdP.URL
	})
	used := key.Encrypt(r.Response("alice", ""))
	r.Browser("").PostResponse(used).Want(http.StatusOK)

	for _, refused := range []*etree.Element{used, key.Encrypt(r.Response("alice", "", rig.Set("//Audience", "", "urn:other")))} {
		b := r.Browser("")
		b.Get("/logins") // and nobody signs in at the identity provider
		b.PostResponse(refused).Want(http.StatusForbidden)
		rig.Equal(t, b.PostResponse(key.Encrypt(r.Response("max", ""))).Want(http.StatusOK).URL.Path, "/logins")
	}
}
