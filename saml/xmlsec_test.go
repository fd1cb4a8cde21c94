package saml_test

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"fmt"
	"math/big"
	"strings"
	"testing"
	"time"

	"github.com/beevik/etree"

	"github.com/rolefob/rolefob/internal/sandbox"
	"github.com/rolefob/rolefob/internal/test/rig"
	"github.com/rolefob/rolefob/saml"
)

var (
	now   = time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC)
	sp    = saml.ServiceProvider{EntityID: "urn:amazon:webservices", ACSURL: "https://aws.example.com/saml/acs"}
	alice = sandbox.Person{
		Login: "alice@example.com",
		Roles: []string{"arn:aws:iam::111122223333:role/A,arn:aws:iam::111122223333:saml-provider/P"},
	}
)

func newIdP() *sandbox.IdP {
	return &sandbox.IdP{
		URL:    "https://idp.example.com",
		ACSURL: sp.ACSURL,
		Key:    rig.Key(),
		Now:    func() time.Time { return now },
	}
}

func codes(r *saml.Report) string {
	var all []string
	for _, p := range r.Problems {
		all = append(all, p.Code)
	}
	return strings.Join(all, " ")
}

const (
	dsig = "http://www.w3.org/2000/09/xmldsig#"
	more = "http://www.w3.org/2001/04/xmldsig-more#"
	exc  = "http://www.w3.org/2001/10/xml-exc-c14n#"
	sha2 = "http://www.w3.org/2001/04/xmlenc#sha256"
)

const signatureTemplate = `<Signature xmlns="%[1]s"><SignedInfo>
	<CanonicalizationMethod Algorithm="%[2]s"/><SignatureMethod Algorithm="%[3]s"/>
	<Reference URI="#%[4]s">
	<Transforms><Transform Algorithm="%[1]senveloped-signature"/>%[5]s<Transform Algorithm="%[2]s"/></Transforms>
	<DigestMethod Algorithm="%[6]s"/><DigestValue/></Reference>
	</SignedInfo><SignatureValue/></Signature>`

// signWithXMLSec signs an indented response with a tool that shares no code with ours.
func signWithXMLSec(t *testing.T, key crypto.Signer, method, digest, transform string) string {
	response := newIdP().Unsigned(alice, "")
	assertion := response.SelectElement("Assertion")
	id := assertion.SelectAttrValue("ID", "")
	template := etree.NewDocument()
	rig.Must(t, template.ReadFromString(fmt.Sprintf(signatureTemplate, dsig, exc, method, id, transform, digest)))
	assertion.InsertChildAt(1, template.Root())
	doc := etree.NewDocumentWithRoot(response)
	doc.Indent(2)
	text, err := doc.WriteToString()
	rig.Must(t, err)
	der, err := x509.MarshalPKCS8PrivateKey(key)
	rig.Must(t, err)
	dir := t.TempDir()
	keyPEM := pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der})
	return rig.Output(t, nil, rig.Program(t, "xmlsec1"), "--sign",
		"--id-attr:ID", "urn:oasis:names:tc:SAML:2.0:assertion:Assertion",
		"--privkey-pem", rig.WriteFile(t, dir+"/key.pem", string(keyPEM)),
		rig.WriteFile(t, dir+"/in.xml", text))
}

// trusting returns metadata with a long-expired certificate for the key, which
// STS would take too.
func trusting(t *testing.T, key crypto.Signer) *saml.Metadata {
	template := &x509.Certificate{
		SerialNumber: big.NewInt(1),
		NotBefore:    now.AddDate(-9, 0, 0),
		NotAfter:     now.AddDate(-8, 0, 0),
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	rig.Must(t, err)
	metadata, err := saml.ParseMetadata(newIdP().Metadata(sandbox.Key{Certificate: &x509.Certificate{Raw: der}}), "")
	rig.Must(t, err)
	return metadata
}

func check(t *testing.T, sp saml.ServiceProvider, metadata *saml.Metadata, xml string) *saml.Report {
	response, err := saml.ParsePosted(base64.StdEncoding.EncodeToString([]byte(xml)))
	rig.Must(t, err)
	return sp.Check(response, metadata, now)
}

func TestSignaturesMadeByXMLSec(t *testing.T) {
	rsaKey := rig.OtherKey().Private
	p256, _ := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	p521, _ := ecdsa.GenerateKey(elliptic.P521(), rand.Reader)
	for _, c := range []struct {
		key                             crypto.Signer
		method, digest, transform, want string
	}{
		{key: rsaKey, method: more + "rsa-sha256", digest: sha2},
		{key: rsaKey, method: more + "rsa-sha512", digest: "http://www.w3.org/2001/04/xmlenc#sha512"},
		{key: p256, method: more + "ecdsa-sha256", digest: sha2},
		{key: p521, method: more + "ecdsa-sha512", digest: sha2},
		{key: rsaKey, method: dsig + "rsa-sha1", digest: sha2, want: "sha1"},
		{key: rsaKey, method: more + "rsa-sha256", digest: dsig + "sha1", want: "sha1"},
		{
			key:    rsaKey,
			method: more + "rsa-sha256",
			digest: sha2,
			transform: `<Transform Algorithm="http://www.w3.org/TR/1999/REC-xpath-19991116">` +
				`<XPath>true()</XPath></Transform>`,
			want: "signature_invalid xpath_transform",
		},
	} {
		xml := signWithXMLSec(t, c.key, c.method, c.digest, c.transform)
		metadata := trusting(t, c.key)
		report := check(t, sp, metadata, xml)
		rig.Equal(t, codes(report), c.want)
		rig.Equal(t, report.Accepted, c.want == "")
		rig.Equal(t, check(t, sp, metadata, strings.Replace(xml, "role/A", "role/B", 1)).Accepted, false)
		if c.want == "sha1" {
			lenient := sp
			lenient.AllowSHA1 = true
			rig.Equal(t, check(t, lenient, metadata, xml).Accepted, true)
		}
	}
}

func TestAReissuedCertificateForTheSameKeyIsTrusted(t *testing.T) {
	response := newIdP().Unsigned(alice, "")
	rig.OtherKey().Sign(response.SelectElement("Assertion"))
	rig.Equal(t, check(t, sp, trusting(t, rig.OtherKey().Private), string(sandbox.Bytes(response))).Accepted, true)
}

func TestASkippedCheckIsNeverAnAcceptance(t *testing.T) {
	response := newIdP().Unsigned(alice, "")
	rig.Key().Sign(response.SelectElement("Assertion"))
	xml := string(sandbox.Bytes(response))
	metadata := trusting(t, rig.Key().Private)
	for want, report := range map[string]*saml.Report{
		"signature issuer": check(t, sp, nil, xml),
		"audience":         check(t, saml.ServiceProvider{ACSURL: sp.ACSURL}, metadata, xml),
		"recipient":        check(t, saml.ServiceProvider{EntityID: sp.EntityID}, metadata, xml),
	} {
		rig.Equal(t, strings.Join(report.Skipped, " "), want)
		rig.Equal(t, codes(report), "")
		rig.Equal(t, report.Accepted, false)
	}
}
