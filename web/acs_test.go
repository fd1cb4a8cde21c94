package web_test

import (
	"encoding/base64"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/beevik/etree"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/sandbox"
	"github.com/rolefob/rolefob/internal/test/rig"
)

const (
	confirmation = "//SubjectConfirmationData"
	conditions   = "//Conditions"
)

func TestTheACSRefuses(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	signed := func(edits ...func(*etree.Element)) string {
		return string(sandbox.Bytes(r.Response("alice", "", edits...)))
	}
	altered := func(edit func(*etree.Element)) string {
		response := r.Response("alice", "")
		edit(response)
		return string(sandbox.Bytes(response))
	}
	signedBy := func(key sandbox.Key, path string) string {
		response := r.IdP.Unsigned(*r.Person("alice"), "")
		key.Sign(response.FindElement(path))
		return string(sandbox.Bytes(response))
	}
	forged := r.IdP.Unsigned(*r.Person("max"), "").SelectElement("Assertion")
	forged.RemoveChild(forged.SelectElement("AttributeStatement"))
	repeat := func(path string) func(*etree.Element) {
		return func(e *etree.Element) { e.FindElement(path).Parent().AddChild(e.FindElement(path).Copy()) }
	}

	for name, c := range map[string]struct{ xml, says string }{
		"no signature":               {altered(rig.Remove("//Signature")), "Assertion is not signed"},
		"only the response signed":   {signedBy(r.IdP.Key, "."), "Assertion is not signed"},
		"a stranger's key":           {signedBy(rig.OtherKey(), "Assertion"), "not in the metadata"},
		"a changed role":             {strings.Replace(signed(), "role/ReadOnly", "role/Everything", 1), "does not verify"},
		"a bad response signature":   {altered(func(e *etree.Element) { r.IdP.Key.Sign(e); e.CreateAttr("Consent", "x") }), "Response's signature does not verify"},
		"another issuer":             {signed(rig.Set("Assertion/Issuer", "", "https://evil.example")), "none of the configured"},
		"another response issuer":    {signed(rig.Set("Issuer", "", "https://evil.example")), "The Issuer is"},
		"another audience":           {signed(rig.Set("//Audience", "", "urn:other")), "The Audience is"},
		"no audience":                {signed(rig.Remove("//AudienceRestriction")), "The Audience is"},
		"a second, foreign audience": {signed(rig.Set("//Audience", "", "urn:other"), repeat("//AudienceRestriction"), rig.Set("//Audience", "", "urn:amazon:webservices")), "The Audience is"},
		"AWS as recipient":           {signed(rig.Set(confirmation, "Recipient", "https://signin.aws.amazon.com/saml")), "custom SAML app"},
		"another destination":        {signed(rig.Set(".", "Destination", "https://other.example/acs")), "The Destination is"},
		"an old assertion":           {signed(rig.Set("Assertion", "IssueInstant", r.At(-5*time.Minute))), "expired at"},
		"a passed confirmation":      {signed(rig.Set(confirmation, "NotOnOrAfter", r.At(-2*time.Minute))), "expired at"},
		"passed conditions":          {signed(rig.Set(conditions, "NotOnOrAfter", r.At(-2*time.Minute))), "expired at"},
		"an ended session":           {signed(rig.Set("//AuthnStatement", "SessionNotOnOrAfter", r.At(0))), "expired at"},
		"a start in the future":      {signed(rig.Set(conditions, "NotBefore", r.At(121*time.Second))), "not valid before"},
		"an issue in the future":     {signed(rig.Set("Assertion", "IssueInstant", r.At(121*time.Second))), "not valid before"},
		"a request never made":       {string(sandbox.Bytes(r.Response("alice", "id-123"))), "makes up an InResponseTo"},
		"a hidden request":           {signed(rig.Set(confirmation, "InResponseTo", "id-123")), "differ in InResponseTo"},
		"a forged first assertion":   {altered(func(e *etree.Element) { e.InsertChildAt(2, forged.Copy()) }), "exactly one Assertion"},
		"a wrapped assertion":        {altered(func(e *etree.Element) { e.CreateElement("samlp:Extensions").AddChild(forged.Copy()) }), "exactly one Assertion"},
		"two signed assertions":      {altered(func(e *etree.Element) { repeat("Assertion")(e); r.IdP.Key.Sign(e) }), "exactly one Assertion"},
		"no assertion":               {altered(rig.Remove("Assertion")), "exactly one Assertion"},
		"two confirmations":          {signed(repeat("//SubjectConfirmation")), "exactly one SubjectConfirmation"},
		"no NameID":                  {signed(rig.Set("//NameID", "", " ")), "NameID is missing"},
		"no AuthnStatement":          {signed(rig.Remove("//AuthnStatement")), "has no AuthnStatement"},
		"no Recipient":               {signed(rig.Set(confirmation, "Recipient", "")), "has no Recipient"},
		"no deadline":                {signed(rig.Set(confirmation, "NotOnOrAfter", "")), "has no NotOnOrAfter"},
		"no time of issue":           {signed(rig.Set(".", "IssueInstant", "noon")), "valid IssueInstant"},
		"an unreadable time":         {signed(rig.Set(conditions, "NotBefore", "noon")), "cannot be read"},
		"nothing":                    {"", "missing or is not base64"},
		"no Conditions":              {signed(rig.Remove(conditions)), "has no Conditions"},
		"an unknown condition":       {signed(func(e *etree.Element) { e.FindElement(conditions).CreateElement("saml:Condition") }), "cannot evaluate"},
		"another version":            {signed(rig.Set("Assertion", "Version", "1.1")), "not valid SAML"},
		"a DOCTYPE":                  {"<!DOCTYPE x>" + signed(), "DOCTYPE"},
		"entities":                   {`<!DOCTYPE x [<!ENTITY a "b">]><x>&a;</x>`, "DOCTYPE"},
		"a second response":          {signed() + signed(), "second element"},
		"trailing text":              {signed() + "more", "outside the Response"},
		"deep nesting":               {strings.Repeat("<a>", 33) + strings.Repeat("</a>", 33), "32 levels"},
		"something else":             {"<html/>", "not a SAML 2.0 Response"},
		"too much for STS":           {signed() + strings.Repeat(" ", 75_000), "STS accepts at most 100000"},
		"a failure status":           {altered(rig.Set("//StatusCode", "Value", "urn:x:RequestDenied")), "RequestDenied"},
		"an encrypted assertion":     {altered(func(e *etree.Element) { rig.Remove("Assertion")(e); e.CreateElement("saml:EncryptedAssertion") }), "decryption_keys"},
	} {
		b := r.Browser("")
		page := b.PostXML([]byte(c.xml))
		if page.Status/100 != 4 {
			t.Fatalf("%s: status %d", name, page.Status)
		}
		reference := page.Header.Get("X-Request-Id")
		page.Want(page.Status, c.says, reference)
		rig.Contains(t, r.Log.String(), reference)
		rig.WantSignedOut(b)
	}
	refusals := slices.DeleteFunc(r.SignIn("audrey").Events(""), func(e api.Event) bool { return e.Outcome != api.OutcomeRefused })
	rig.Equal(t, len(refusals), 44)
	rig.Lacks(t, r.Log.String(), "<saml", "SignatureValue")
}

func TestTheACSAcceptsWhatIsLegal(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) {
		r.Config.IdentityProviders[0].SAML.Audiences = []string{"https://signin.aws.amazon.com/saml"}
	})
	bothSigned := r.Response("alice", "")
	r.IdP.Key.Sign(bothSigned)
	indented := r.Response("alice", "")
	for _, el := range []*etree.Element{indented.FindElement("//SignatureValue"), indented.FindElement("//X509Certificate")} {
		el.SetText("\n\t  " + el.Text()[:40] + "\r\n   " + el.Text()[40:] + " ")
	}
	for _, response := range []*etree.Element{
		bothSigned, indented,
		r.Response("alice", "", rig.Set(conditions, "NotBefore", r.At(2*time.Minute))),
		r.Response("alice", "", rig.Set("Assertion", "IssueInstant", r.At(-299*time.Second))),
		r.Response("alice", "", rig.Set("//Audience", "", "\n https://signin.aws.amazon.com/saml\n")),
	} {
		b := r.Browser("")
		b.PostResponse(response).Want(http.StatusOK, "ReadOnly")
		b.Credentials(api.Intent{Role: "prod/ReadOnly"})
		rig.Equal(t, r.LastSTS().Get("SAMLAssertion"), base64.StdEncoding.EncodeToString(sandbox.Bytes(response)))
	}
	spaced := base64.RawStdEncoding.EncodeToString(append([]byte("\ufeff"), sandbox.Bytes(r.Response("alice", ""))...))
	r.Browser("").Post("/saml/acs", url.Values{"SAMLResponse": {spaced[:76] + " \r\n\t" + spaced[76:]}}).Want(http.StatusOK, "ReadOnly")
}

func TestACommentCannotShortenAName(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	r.Person("alice").Attributes["RoleSessionName"] = []string{"hana@example.com.evil.example"}
	b := r.Browser("")
	b.PostXML([]byte(strings.Replace(string(sandbox.Bytes(r.Response("alice", ""))), ".com.evil", ".com<!---->.evil", 1)))
	rig.Equal(t, rig.JSON[api.Me](b.Get("/api/v1/me")).Name, "hana@example.com.evil.example")
}

// responseFor starts a sign-in, and returns the reply without delivering it.
func responseFor(b *rig.Browser, start string) url.Values {
	question := b.Do(http.MethodGet, start, "", "")
	if strings.Contains(question.Body, `name="person"`) {
		action, _ := question.Form()
		question = b.Do(http.MethodPost, action, "application/x-www-form-urlencoded", "person="+url.QueryEscape(b.Login))
	}
	_, fields := question.Form()
	return fields
}

func TestAResponseWorksOnlyInTheBrowserThatAsked(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	asker, other := r.Browser("alice"), r.Browser("noor")
	response := responseFor(asker, "/login?idp=corp")
	responseFor(other, "/login?idp=corp")
	other.Post("/saml/acs", response).Want(http.StatusForbidden, "another browser")
	rig.WantSignedOut(other)
	asker.Post("/saml/acs", response).Want(http.StatusOK, "alice@example.com")
}

func TestAnAttemptExpires(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	b := r.Browser("")
	question := b.Get("/login?idp=corp")
	r.Clock.Advance(15 * time.Minute)
	question.Submit(url.Values{"person": {"alice@example.com"}}).Want(http.StatusForbidden, "more than 15 minutes")
}

func TestIdPInitiatedSignInCanBeSwitchedOff(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) { r.Config.IdentityProviders[0].SAML.IdPInitiated = new(false) })
	r.Browser("alice").Get(r.IdP.URL).Want(http.StatusForbidden, "switched off")
	r.SignIn("alice")
}

func TestRoleValuesAreReadAsProvidersSendThem(t *testing.T) {
	t.Parallel()
	const a, p = "arn:aws:iam::123456789012:role/", "arn:aws:iam::123456789012:saml-provider/MySAMLIdP"
	r := rig.New(t, func(r *rig.Rig) {
		r.IdP.URL = "https://example.com/saml"
		rig.WriteFile(t, r.Config.IdentityProviders[0].SAML.Metadata, string(r.IdP.Metadata()))
	})
	r.Person("noor").Roles = []string{
		a + "a," + p, p + "," + a + "b", "\n " + a + "c , " + p + ", ", a + "a," + p, a + "x/y,z/d-e," + p, p + "," + a + "f,g",
		a + "a," + p + "2",
		"junk", a + "h,arn:aws:iam::999999999999:saml-provider/P", a + "i," + a + "j," + p, a + "sp ace," + p, "see " + a + "k," + p,
		a + "l," + a + "m", a + "AWSReservedSSO_x," + p, a + "pa th/n," + p, strings.ReplaceAll(a+"o,"+p, ":aws:", ":aws-iso:"),
	}
	b := r.Browser("")
	b.PostResponse(r.Response("noor", "")).Want(http.StatusOK, "AWS cannot use", `"junk"`, "through MySAMLIdP2")
	roles := rig.JSON[api.Roles](b.Get("/api/v1/roles"))
	var got []string
	for _, role := range roles.Roles {
		got = append(got, strings.TrimPrefix(role.RoleARN, a)+" as "+role.Name)
	}
	rig.Equal(t, got, []string{"a as a", "a as a", "b as b", "c as c", "x/y,z/d-e as d-e", "f,g as f,g"})
	rig.Equal(t, len(roles.Notices), 9)
	rig.Equal(t, roles.Roles[0].NameQualifier, "1uAJanUnBc2XeUkHURMht+xam2c=")

	b.API("credentials", api.Intent{Role: a + "a"}).Problem(http.StatusBadRequest, problem.InvalidRequest, p+"2")
	b.API("credentials", api.Intent{Role: a + "a", Provider: p + "2"})
	rig.Equal(t, r.LastSTS().Get("PrincipalArn"), p+"2")
	b.Post("/credentials", url.Values{"role": {a + "a " + p}})
	rig.Equal(t, r.LastSTS().Get("PrincipalArn"), p)
}

func TestAPersonWithNoRoleIsToldWhatToAsk(t *testing.T) {
	t.Parallel()
	b := rig.New(t).SignIn("noor")
	b.Get("/").Want(http.StatusOK, "Ask your administrator", "Attributes/Role")
	b.Get("/api/v1/roles").Want(http.StatusOK, `"roles":[]`)
	b.Get("/api/v1/me").Want(http.StatusOK, `"groups":[]`, `"subject_type":"persistent"`)
}

func TestAConfiguredNameAttributeMustBePresent(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) { r.Config.IdentityProviders[0].NameAttribute = "groups" })
	rig.Equal(t, rig.JSON[api.Me](r.SignIn("alice").Get("/api/v1/me")).Name, "engineering")
	r.Browser("noor").Get("/login?idp=corp").Want(http.StatusForbidden, "name_attribute")
}

func TestOurMetadataAsksForSignedAssertionsAndNoEncryption(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	page := r.Browser("").Get("/saml/metadata").Want(http.StatusOK, `entityID="urn:amazon:webservices"`, r.URL+"/saml/acs", `WantAssertionsSigned="true"`)
	rig.Lacks(t, page.Body, "encryption", "Artifact", "validUntil", "transient")
}
