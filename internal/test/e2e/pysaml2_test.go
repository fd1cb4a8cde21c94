package e2e

import (
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"net/http"
	"net/url"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/demo"
	"github.com/rolefob/rolefob/internal/test/rig"
)

// startPysaml2 returns what gives it a command.
func startPysaml2(t *testing.T, dir string) func(words ...string) string {
	script := filepath.Join(rig.Root(), "testdata", "peers", "pysaml2_idp.py")
	cmd := exec.CommandContext(t.Context(), rig.Python(t, "saml2"), script, dir)
	cmd.Env = rig.ScratchEnv(t)
	cmd.Stderr = t.Output()
	input, err := cmd.StdinPipe()
	rig.Must(t, err)
	output, err := cmd.StdoutPipe()
	rig.Must(t, err)
	rig.Must(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() }) // the end of the test kills it

	replies := json.NewDecoder(output)
	return func(words ...string) (reply string) {
		_, err := fmt.Fprintln(input, strings.Join(words, " "))
		rig.Must(t, err)
		rig.Must(t, replies.Decode(&reply))
		return reply
	}
}

// By default pysaml2 signs with SHA-1, and calls mail by its OID.
func TestPysaml2WithItsDefaultsIsLedToASession(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	for name, block := range map[string]*pem.Block{
		"key.pem":  {Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(rig.Key().Private)},
		"cert.pem": {Type: "CERTIFICATE", Bytes: rig.Key().Certificate.Raw},
	} {
		rig.WriteFile(t, filepath.Join(dir, name), string(pem.EncodeToMemory(block)))
	}
	pysaml2 := startPysaml2(t, dir)

	r := rig.NewWorld(t)
	r.Clock.Real.Store(true)
	corp := &r.Config.IdentityProviders[0]
	corp.NameAttribute = "mail"
	rig.WriteFile(t, corp.SAML.Metadata, pysaml2("metadata"))
	r.AWS.PutSAMLProvider(demo.ProviderARN(demo.Prod), "https://pysaml2.example.com/idp", rig.Key().Certificate)

	b := r.Browser("")
	signIn := func() *rig.Page {
		r.Restart()
		rig.WriteFile(t, filepath.Join(dir, "sp.xml"), b.Get("/saml/metadata").Body)
		to, err := url.Parse(b.StopAtRedirects().Get("/login?idp=corp").Header.Get("Location"))
		rig.Must(t, err)
		b.CheckRedirect = nil
		role := demo.RoleARN(demo.Prod, "ReadOnly") + "," + demo.ProviderARN(demo.Prod)
		response := pysaml2("answer", to.Query().Get("SAMLRequest"), role)
		return b.Post("/saml/acs", url.Values{"SAMLResponse": {response}})
	}

	signIn().Want(http.StatusForbidden, "SHA-1", "allow_sha1")
	corp.SAML.AllowSHA1 = true
	const oid = "urn:oid:0.9.2342.19200300.100.1.3"
	signIn().Want(http.StatusForbidden, `name_attribute: "`+oid)
	corp.NameAttribute = oid
	signIn().Want(http.StatusOK, "zoe@example.com")
	rig.Contains(t, b.Credentials(api.Intent{Role: "prod/ReadOnly"}).ARN, "ReadOnly/zoe")
}
