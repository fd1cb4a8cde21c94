package idp_test

import (
	"encoding/base64"
	"encoding/binary"
	"encoding/pem"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/beevik/etree"
	"golang.org/x/text/encoding/charmap"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/idp"
	"github.com/rolefob/rolefob/internal/inspect"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/sandbox"
	"github.com/rolefob/rolefob/internal/test/rig"
)

func addAttribute(name, friendlyName, value string) func(*etree.Element) {
	return func(response *etree.Element) {
		attribute := response.FindElement(".//AttributeStatement").CreateElement("saml:Attribute")
		attribute.CreateAttr("Name", name)
		attribute.CreateAttr("FriendlyName", friendlyName)
		attribute.CreateElement("saml:AttributeValue").SetText(value)
	}
}

// findings is all that `inspect` has against a capture.
func findings(r *rig.Rig, capture []byte) string {
	in, err := inspect.Response(r.T.Context(), capture, inspect.Expectation{Config: r.Config, At: r.Clock.Now()})
	if err != nil {
		return err.Error()
	}
	all := in.Warnings
	for _, found := range in.Problems {
		all = append(all, found.Code+": "+found.Message+" "+found.Hint)
	}
	return strings.Join(all, "\n")
}

func TestAResponseIsReadInTheEncodingThatItDeclares(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) { r.Config.IdentityProviders[0].NameAttribute = "cn" })
	inCodePage := func(page *charmap.Charmap) func(string) []byte {
		return func(text string) []byte {
			data, err := page.NewEncoder().Bytes([]byte(text))
			rig.Must(t, err)
			return data
		}
	}
	inUTF16 := func(text string) (data []byte) {
		for _, unit := range utf16.Encode([]rune("\ufeff" + text)) {
			data = binary.BigEndian.AppendUint16(data, unit)
		}
		return data
	}
	asItIs := func(text string) []byte { return []byte(text) }

	for _, c := range []struct {
		declared, name string
		encode         func(string) []byte
		refusal        string
	}{
		{declared: "ISO-8859-1", name: "Zoë Müller", encode: inCodePage(charmap.ISO8859_1)},
		{declared: "windows-1252", name: "Šárka Œ", encode: inCodePage(charmap.Windows1252)},
		{declared: "iso-8859-2", name: "Łukasz", encode: inCodePage(charmap.ISO8859_2)},
		{declared: "US-ASCII", name: "Zoe", encode: asItIs},
		{declared: "UTF-16", name: "Zoë 山田", encode: inUTF16},
		{declared: "Shift_JIS", name: "Zoe", encode: asItIs, refusal: "Shift_JIS"},
		{declared: "IBM037", name: "Zoe", encode: asItIs, refusal: "IBM037"},
		{declared: "UTF-8", name: "Zoë", encode: inCodePage(charmap.ISO8859_1), refusal: "UTF-8"},
		{declared: "ISO-8859-1", name: "Zoë", encode: asItIs, refusal: "does not verify"},
	} {
		signed := sandbox.Bytes(r.Response("alice", "", addAttribute("cn", "", c.name)))
		sent := c.encode(fmt.Sprintf(`<?xml version="1.0" encoding="%s"?>%s`, c.declared, signed))
		encoded := base64.StdEncoding.EncodeToString(sent)
		b := r.Browser("")
		page := b.PostXML(sent)
		if c.refusal != "" {
			rig.WantSignedOut(b)
			for _, said := range []string{page.Body, findings(r, sent), findings(r, []byte(encoded))} {
				rig.Contains(t, said, c.refusal)
			}
			continue
		}
		rig.Equal(t, findings(r, sent)+findings(r, []byte(encoded)), "")
		rig.Equal(t, rig.JSON[api.Me](b.Get("/api/v1/me")).Name, c.name)
		b.Credentials(rig.ReadOnly)
		rig.Equal(t, r.LastSTS().Get("SAMLAssertion"), encoded)
	}
}

func TestGroupsThatMayBeMissingAreExplained(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	r.Person("hana").Groups = nil
	for want, edit := range map[string]func(*etree.Element){
		`groups_separator: ","`: addAttribute("groups", "", "staff, helpdesk"),
		`groups_separator: ";"`: addAttribute("groups", "", "Sales, EMEA;helpdesk"),
		"left your groups out":  addAttribute("http://schemas.microsoft.com/claims/groups.link", "", "https://graph"),
		`"urn:oid:1.2.3"`:       addAttribute("urn:oid:1.2.3", "groups", "helpdesk"),
		`claims/Group"`:         addAttribute("http://schemas.xmlsoap.org/claims/Group", "", "helpdesk"),
	} {
		response := r.Response("hana", "", edit)
		rig.Contains(t, findings(r, sandbox.Bytes(response)), want)
		b := r.Browser("")
		b.PostResponse(response).Want(http.StatusOK, want)
		for _, path := range []string{"grants", "access"} {
			refusal := b.Get("/api/v1/"+path).Problem(http.StatusForbidden, problem.Forbidden, want)
			rig.Lacks(t, refusal.Hint, "add you to")
		}
		rig.Contains(t, rig.JSON[api.Me](b.Get("/api/v1/me")).Notices[0], want)
	}
	for _, group := range []string{"Sales, EMEA", "CN=helpdesk,OU=Groups", "staff"} {
		rig.Equal(t, findings(r, sandbox.Bytes(r.Response("hana", "", addAttribute("groups", "", group)))), "")
	}

	r.Config.IdentityProviders[0].GroupsSeparator = ","
	r.Restart()
	b := r.Browser("")
	b.PostResponse(r.Response("hana", "", addAttribute("groups", "", "staff, helpdesk,")))
	rig.Equal(t, rig.JSON[api.Me](b.Get("/api/v1/me")).Groups, []string{"staff", "helpdesk"})
	b.Get("/helpdesk").Want(http.StatusOK)
}

func TestAMissingNameSaysWhatWasSentInstead(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) { r.Config.IdentityProviders[0].NameAttribute = "mail" })
	const oid = "urn:oid:0.9.2342.19200300.100.1.3"
	for want, edits := range map[string][]func(*etree.Element){
		`name_attribute: "` + oid: {addAttribute(oid, "mail", "a@example.com")},
		`"groups"`:                nil,
		"has 2":                   {addAttribute("mail", "", "a"), addAttribute("mail", "", "b")},
	} {
		r.Browser("").PostResponse(r.Response("alice", "", edits...)).Want(http.StatusForbidden, want)
	}
}

func TestAPersonOutlivesACorrectionOfTheirName(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	before := r.SignIn("alice")
	key := before.Credentials(rig.ReadOnly).AccessKeyID
	before.Post("/favourites", url.Values{"add": {"dev/Hub"}})
	id := rig.JSON[api.Me](before.Get("/api/v1/me")).ID

	r.Config.IdentityProviders[0].NameAttribute = "upn"
	r.Restart()
	after := r.Browser("")
	after.PostResponse(r.Response("alice", "", addAttribute("upn", "", "a.smith"))).Want(http.StatusOK, "Unfavourite dev/Hub")
	rig.Equal(t, rig.JSON[api.Me](after.Get("/api/v1/me")).ID, id)
	rig.Equal(t, len(after.Events(key)), 1)
	rig.Equal(t, len(r.Revoke(signInAs(r, "sam"), api.RevocationRequest{Person: "a.smith"}).Sessions), 1)
}

func signInAs(r *rig.Rig, name string) *rig.Browser {
	b := r.Browser("")
	b.PostResponse(r.Response(name, "", addAttribute("upn", "", name)))
	return b
}

func TestARefusalsAdviceIsTrueOfItsCause(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	for algorithm, want := range map[string]string{
		"http://www.w3.org/2007/05/xmldsig-more#sha256-rsa-MGF1": "RSA-PSS",
		"http://www.w3.org/2001/04/xmldsig-more#hmac-sha256":     "hmac-sha256",
	} {
		response := r.Response("alice", "")
		rig.Set(".//SignatureMethod", "Algorithm", algorithm)(response)
		page := r.Browser("").PostResponse(response).Want(http.StatusForbidden, want, "RSA-SHA256")
		said := findings(r, sandbox.Bytes(response))
		rig.Contains(t, said, "signature_algorithm", want)
		rig.Lacks(t, page.Body+said, "changed after signing")
	}

	const status = "urn:oasis:names:tc:SAML:2.0:status:"
	for code, want := range map[string]string{
		"NoAuthnContext":      "step_up.acr",
		"InvalidNameIDPolicy": "NameID",
		"RequestDenied":       "wants signed requests",
	} {
		response := r.Response("alice", "", rig.Set(".//StatusCode", "Value", status+"Requester"))
		response.FindElement(".//StatusCode").CreateElement("samlp:StatusCode").CreateAttr("Value", status+code)
		rig.Remove("./Assertion")(response)
		r.Browser("").PostResponse(response).Want(http.StatusForbidden, want)
	}
}

func TestAProviderUnderAPrivateCANeedsItsFile(t *testing.T) {
	t.Parallel()
	metadata := (&sandbox.IdP{URL: "https://idp.example.com", Key: rig.Key()}).Metadata()
	server := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(metadata) }))
	defer server.Close()
	dir := t.TempDir()
	certificate := string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}))
	rig.WriteFile(t, filepath.Join(dir, "ca.pem"), "\ufeff  "+strings.ReplaceAll(certificate, "\n", " \r\n  "))
	rig.WriteFile(t, filepath.Join(dir, "ca.der"), string(server.Certificate().Raw))
	load := func(more string) error {
		const text = "url: https://aws.example.com\nidentity_providers: [{name: corp, saml: {metadata: '%s'}%s}]"
		cfg, err := config.Parse(fmt.Appendf(nil, text, server.URL, more), dir)
		if err != nil {
			return err
		}
		p := cfg.IdentityProviders[0]
		_, _, err = idp.LoadMetadata(t.Context(), idp.NewHTTPClient(p), p.SAML)
		return err
	}
	rig.Must(t, load(", ca_file: ca.pem"))
	rig.Contains(t, fmt.Sprint(load("")), "name its certificate in ca_file")
	rig.Contains(t, fmt.Sprint(load(", ca_file: ca.der")), "ca_file", "openssl x509")
	rig.Contains(t, fmt.Sprint(load(", ca_file: gone.pem")), "gone.pem")
}
