package check_test

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/check"
	"github.com/rolefob/rolefob/internal/keyfile"
	"github.com/rolefob/rolefob/internal/sandbox"
	"github.com/rolefob/rolefob/internal/store"
	"github.com/rolefob/rolefob/internal/test/rig"
)

const (
	localURL = "url: http://localhost:8080\n"
	httpsURL = "url: https://aws.example.com\n"
	corp     = "identity_providers: [{name: corp, operators: [helpdesk], saml: {metadata: idp.xml}}]\n"
)

// concerns checks a config in dir, and returns its warnings and errors, one to a line.
func concerns(t *testing.T, dir, text string) string {
	t.Helper()
	path := rig.WriteFile(t, filepath.Join(dir, "rolefob.yaml"), text)
	findings, err := check.Config(t.Context(), path, time.Now())
	rig.Must(t, err)

	var lines []string
	for _, f := range findings {
		if f.Level != check.LevelOK {
			lines = append(lines, f.Level+" "+f.Key+": "+f.Message)
		}
	}
	return strings.Join(lines, "\n")
}

func certificate(t *testing.T, key *rsa.PrivateKey, notAfter time.Time) []byte {
	t.Helper()
	template := &x509.Certificate{NotAfter: notAfter}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	rig.Must(t, err)
	return der
}

// checkFolder returns a folder with metadata, a certificate and a key for configs to name.
func checkFolder(t *testing.T) string {
	t.Helper()
	key := rig.OtherKey().Private
	expired := certificate(t, key, time.Now().AddDate(0, 0, -1))
	weakKey, err := rsa.GenerateKey(rand.Reader, 1024) //nolint:gosec // check must warn of it
	rig.Must(t, err)
	weak := certificate(t, weakKey, time.Now().AddDate(1, 0, 0))

	idp := &sandbox.IdP{URL: "https://idp.example.com", Key: rig.Key()}
	alsoListing := func(der []byte) []byte {
		return idp.Metadata(sandbox.Key{Certificate: &x509.Certificate{Raw: der}})
	}
	dir := t.TempDir()
	for name, content := range map[string][]byte{
		"idp.xml":     idp.Metadata(),
		"expired.xml": alsoListing(expired),
		"weak.xml":    alsoListing(weak),
		"broken.xml":  alsoListing([]byte("not a certificate")),
		"no-sso.xml":  regexp.MustCompile(`<SingleSignOnService .*`).ReplaceAll(idp.Metadata(), nil),
		"cert.pem":    pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: expired}),
		"key.pem":     pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(key)}),
	} {
		rig.WriteFile(t, filepath.Join(dir, name), string(content))
	}
	return dir
}

func TestEachRiskIsReportedAlone(t *testing.T) {
	t.Parallel()
	dir := checkFolder(t)
	withSAML := func(fields string) string {
		return localURL + "identity_providers: [{name: corp, saml: {" + fields + "}}]\n"
	}
	offer := func(fields string) string {
		return "scopes: {s: {policy_arns: ['arn:aws:iam::aws:policy/P']}}\n" +
			"helpdesk: {offers: [{name: o, role: 'arn:aws:iam::111122223333:role/A', deny_chaining: true, " +
			fields + "}]}"
	}
	const base = localURL + corp
	const twoHelpdesks = localURL + "identity_providers:\n" +
		"  - {name: corp, operators: [dba], saml: {metadata: idp.xml}}\n" +
		"  - {name: partners, operators: [dba], saml: {metadata: idp.xml}}\n"
	fullOffer := "helpdesk: {offers: [{name: o, method: federation_token, scope: s}]}\n" +
		"scopes: {s: {policy: {Statement: {Effect: Allow, Action: '*', Resource: " + strings.Repeat("x", 1950) + "}}}}"

	// Each case is a config and a pattern for its one concern, or "" for none.
	for _, c := range [][2]string{
		{base, ""},

		{withSAML("metadata: expired.xml"), "warning .*metadata: the certificate .* expired on"},
		{withSAML("metadata: weak.xml"), "warning .*weak 1024-bit key"},
		{withSAML("metadata: broken.xml"), "warning .*saml.metadata: "},
		{withSAML("metadata: no-sso.xml"), "warning .*no sign-in"},
		{withSAML("metadata: no-sso.xml, idp_initiated: false"), "error .*no sign-in"},
		{withSAML("metadata: no-sso.xml, login_url: 'https://idp.example.com/tile'"), ""},

		{httpsURL + corp, "warning trusted_proxies: a proxy must be in front"},
		{httpsURL + corp + "trusted_proxies: [10.0.0.1]", ""},
		{httpsURL + corp + "tls: {cert: cert.pem, key: key.pem}", "warning tls.cert: .*expired on .*renew it"},
		{httpsURL + corp + "tls: {cert: cert.pem, key: idp.xml}", "error tls: "},
		{httpsURL + corp + "tls: {cert: cert.pem}", "error tls: needs both"},
		{base + "listen: ':8080'", "warning listen: .*plain http"},
		{base + "metrics_listen: ':9090'", "warning metrics_listen: "},
		{base + "metrics_listen: '127.0.0.1:9090'", ""},
		{base + "session_lifetime: 25h", "warning session_lifetime: "},
		{base + "session_lifetime: 24h", ""},

		{withSAML("metadata: idp.xml") + offer("method: assume_role, scope: s"), "warning .*nobody can issue"},
		{base + offer("method: assume_role"), "warning .*it has no scope"},
		{base + offer("method: assume_role, scope: s, allow_self: true"), "warning .*allow_self: "},
		{base + offer("method: assume_role, scope: s, claim: [code]"), "warning .*both the link and the code"},
		{base + offer("method: operator_role, scope: s, claim: [code]"), ""},
		{
			base + strings.Replace(offer("method: assume_role, scope: s"), "chaining: true", "chaining: false", 1),
			"warning .*set deny_chaining: true",
		},
		{base + offer("method: assume_role, scope: s, operators: [dba]"), ""},
		{twoHelpdesks + offer("method: assume_role, scope: s, operators: [dba]"), "warning .*any of corp, partners"},
		{twoHelpdesks + offer("method: assume_role, scope: s, operators: [dba], providers: [corp]"), ""},
		{twoHelpdesks + offer("method: assume_role, scope: s"), ""},
		{base + offer("method: assume_role, scope: s, requests: {from: [dev]}"), "warning .*set approvers"},
		{base + offer("method: assume_role, scope: s, requests: {from: [dev], approvers: [leads]}"), ""},
		{base + fullOffer, "warning .*scope: grants get no deadline.*more than AWS's limit of 2048"},
		{
			withSAML("metadata: no-sso.xml, login_url: 'https://idp.example.com/tile'") +
				"roles: [{match: 'arn:aws:iam::*:role/A', require_step_up: true}]",
			"warning .*a step-up cannot be asked for",
		},

		{base + "key_file: gone/rolefob.key", "error key_file: .*cannot be made"},
		{base + "database: gone/rolefob.db", "error database: .*cannot be made"},
		{base + "database: gone/$NAME", "error database: .*not expanded"},
	} {
		text, pattern := c[0], c[1]
		if pattern != "" {
			pattern += ".*"
		}
		got := concerns(t, dir, text)
		if !regexp.MustCompile(`\A` + pattern + `\z`).MatchString(got) {
			t.Errorf("%s\n  gave %s\n  want %s", text, got, pattern)
		}
	}
}

func TestCheckWarnsOfARiskyOIDCClient(t *testing.T) {
	t.Parallel()
	r := rig.NewWorld(t)
	dir := t.TempDir()
	rig.WriteFile(t, filepath.Join(dir, "secret"), "s")
	check := func(providerFields, oidcFields string) string {
		const format = "identity_providers: [{name: p, %s oidc: {issuer: %q, client_id: c, %s}}]"
		return concerns(t, dir, localURL+fmt.Sprintf(format, providerFields, r.OIDC.Issuer, oidcFields))
	}
	const groupMap = "roles: {staff: ['arn:aws:iam::111122223333:role/A']}"

	rig.Equal(t, check("", groupMap+", client_secret_file: secret"), "")
	rig.Contains(t, check("", groupMap), "warning identity_providers[0].oidc.roles: with no client secret")
	for _, claim := range []string{"name", "preferred_username"} {
		rig.Contains(t, check("name_attribute: "+claim+",", ""), "warning identity_providers[0].name_attribute")
	}
}

func TestCheckFindsAnExposedOrForeignKeyFile(t *testing.T) {
	t.Parallel()
	dir := checkFolder(t)
	path := filepath.Join(dir, "rolefob.key")
	keys, err := keyfile.ReadOrCreate(path)
	rig.Must(t, err)
	db, err := store.Open(t.Context(), filepath.Join(dir, "rolefob.db"))
	rig.Must(t, err)
	defer db.Close()
	rig.Must(t, keyfile.Agree(t.Context(), db, keys, path))
	rig.Equal(t, concerns(t, dir, localURL+corp), "")

	if runtime.GOOS != "windows" {
		rig.Must(t, os.Chmod(path, 0o604)) //nolint:gosec // check must warn of it
		rig.Contains(t, concerns(t, dir, localURL+corp), "warning key_file: others can read")
	}

	err = keyfile.To(path)(keyfile.New())
	rig.Must(t, err)
	rig.Contains(t, concerns(t, dir, localURL+corp), "error key_file: ")
}

func TestCheckCountsWhatTheAccountsFileGives(t *testing.T) {
	dir := t.TempDir()
	const chains = "chains: [{role: 'arn:aws:iam::*:role/A', via: 'arn:aws:iam::111122223333:role/Hub'}]\n"
	path := rig.WriteFile(t, filepath.Join(dir, "rolefob.yaml"), localURL+corp+chains+"accounts_file: accounts.csv")
	check := func(export string) string {
		rig.WriteFile(t, filepath.Join(dir, "accounts.csv"), export)
		findings, err := check.Config(t.Context(), path, time.Now())
		rig.Must(t, err)
		return fmt.Sprint(findings)
	}
	rig.Contains(t, check("Id,Name,State\n1,a,ACTIVE\n2,b,CLOSED\n"), "2 accounts and 1 chain")
	rig.Lacks(t, check("Id,Name\n"), "rolefob knows", "reaches no account")
}
