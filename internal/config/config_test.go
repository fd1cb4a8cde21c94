package config_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/test/rig"
)

const minimal = "url: HTTPS://aws.example.com/\nidentity_providers: [{name: corp, saml: {metadata: idp.xml}}]\n"

func parse(t *testing.T, text string) *config.Config {
	t.Helper()
	c, err := config.Parse([]byte(text), "/srv/rolefob")
	rig.Must(t, err)
	return c
}

func TestDefaultsAndPlainValues(t *testing.T) {
	c := parse(t, minimal+`
accounts: {012345678901: {name: non-prod}, 111122223333: {name: Shop Production}}
roles:
  - {match: "*:role/Admin", max_duration: 3600}
  - {match: "arn:aws:iam::1*", default_duration: 15m, max_duration: 2h, require_reason: yes}
scopes:
  inline: {policy: {Version: 2012-10-17, Statement: {Effect: Allow, Action: "*", Resource: 012345678901}}}
`)
	rig.Equal(t, c.ACSURL(), "https://aws.example.com/saml/acs")
	rig.Equal(t, c.Listen, "127.0.0.1:8080")
	rig.Equal(t, c.Database, filepath.Join("/srv/rolefob", "rolefob.db"))
	rig.Equal(t, c.IdentityProviders[0].SAML.EntityID, "urn:amazon:webservices")
	rig.Equal(t, c.Accounts["012345678901"].Name != "", true)
	rig.Equal(t, c.Accounts["012345678901"].IsProduction(), false)
	rig.Equal(t, c.Accounts["111122223333"].IsProduction(), true)
	rig.Equal(t, c.RuleFor("arn:aws:iam::111122223333:role/team/ADMIN"),
		config.Rule{DefaultDuration: 15 * time.Minute, MaxDuration: time.Hour, RequireReason: true})
	rig.Equal(t, c.RuleFor("arn:aws:iam::222222222222:role/Admins"), config.Rule{MaxDuration: 12 * time.Hour})
	rig.Equal(t, c.Scopes["inline"].IAM().Policy,
		`{"Statement":{"Action":"*","Effect":"Allow","Resource":"012345678901"},"Version":"2012-10-17"}`)
}

func TestFilesFromWindowsEditorsLoadLikeCleanOnes(t *testing.T) {
	const text = minimal + "accounts:\n  111122223333:  {name: Société}  \n"
	windows := "\ufeff" + strings.ReplaceAll(text, "\n", "\r\n")
	var little, big []byte
	for _, unit := range utf16.Encode([]rune(windows)) {
		little, big = binary.LittleEndian.AppendUint16(little, unit), binary.BigEndian.AppendUint16(big, unit)
	}
	for _, variant := range []string{windows, string(little), string(big), string(little[2:])} {
		rig.Equal(t, parse(t, variant), parse(t, text))
	}
}

func TestEachMistakeNamesItsLineAndCause(t *testing.T) {
	const a, b = "arn:aws:iam::111122223333:role/A", "arn:aws:iam::111122223333:role/B"
	chain := func(role, via, more string) string { return "{role: '" + role + "', via: '" + via + "', " + more + "}" }
	offer := func(fields string) string { return "helpdesk: {offers: [{name: o, " + fields + "}]}" }
	for text, want := range map[string]string{
		"lisen: x": `line 3: lisen: unknown key; the nearest known key here is "listen"`,

		"url: https://b.example":                                                "line 3: url: already set on line 1",
		"listen: 8080":                                                          "host:port",
		"database: mysql://x":                                                   "postgres://",
		"database: host=db user=r":                                              "postgres://",
		"database: ${DATABASE_URL}":                                             "not expanded",
		"session_lifetime: soon":                                                "not a duration",
		"trusted_proxies: 10.0.0.1":                                             "must be a list",
		"trusted_proxies: [proxy]":                                              "not an IP address",
		"tls: {cert: c.pem}":                                                    "both cert and key",
		"audit: {retention: 90}":                                                "at least 1d",
		"limits: {sts_calls: 0}":                                                "above zero",
		"aws: {region: europe}":                                                 "not a region",
		"aws: {regions: {aws-cn: us-east-1}}":                                   "of that partition",
		"aws: {sts_endpoint: 'http://sts.corp'}":                                "only on loopback",
		"aws: {sts_endpoint: 'https://x', fips: true}":                          "cannot be combined",
		"aws: {signin_endpoint: 'https://x/'}":                                  "end in /federation",
		"accounts: {12345678901: {}}":                                           "12 digits",
		"accounts: {111122223333: {color: rod}}":                                "not one of red",
		"accounts: {111122223333: {name: a}, 111122223334: {name: a}}":          "already names",
		"roles: [{match: Admin}]":                                               "matches no role ARN",
		"roles: [{match: '*', require_reason: }]":                               "has no value",
		"roles: [{match: '*', max_duration: 60}]":                               "between 15m",
		"roles: [{match: '*', max_duration: 1h, default_duration: 2h}]":         "default_duration",
		"scopes: {s: {}}":                                                       "narrows nothing",
		"scopes: {s: {policy: '{'}}":                                            "scopes.s.policy: is not JSON",
		"scopes: {s: {policy_file: gone.json}}":                                 "gone.json",
		"scopes: {s: {policy_arns: [x]}}":                                       "not an ARN",
		"chains: [" + chain(a, a, "") + "]":                                     "cycle",
		"chains: [" + chain(a, b, "") + "," + chain(b, a, "") + "]":             "cycle",
		"chains: [" + chain(a, "arn:aws-cn:iam::111122223333:role/B", "") + "]": "cross partitions",
		"chains: [" + chain(a, b, "tags: {'a#': x}") + "]":                      "chains[0].tags",
		"chains: [" + chain(a, b, "tags: {'aws:x': x}") + "]":                   "reserves",
		"chains: [" + chain(a, b, "transitive_tag_keys: [x]") + "]":             "not one of the tags",
		"chains: [" + chain(a, b, "external_id: x") + "]":                       "2 to 1224",
		"chains: [" + chain(a, b, "tags: {t: x}, transitive_tag_keys: [t]") +
			"," + chain(a+"2", a, "tags: {T: y}") + "]": "already a transitive tag",
		offer("method: federation_token"):                                        "scope: is required",
		offer("method: sudo"):                                                    "must be operator_role",
		offer("method: assume_role"):                                             "offers[0].role",
		offer("method: assume_role, role: '" + a + "', scope: x"):                "not defined under scopes",
		offer("method: assume_role, role: '" + a + "', claim: [sms]"):            "only sso and code",
		offer("method: operator_role, role: '" + a + "', mfa_serial: 123456789"): "no effect",
		offer("method: assume_role, role: '"+a+"', scope: s") +
			"\nscopes: {s: {policy_arns: ['arn:aws:iam::999999999999:policy/P']}}": "role's account",
		offer("method: operator_role, role: '"+a+"', max_duration: 2h") +
			"\nchains: [" + chain(a, b, "") + "]": "and 1h",
	} {
		_, err := config.Parse([]byte(minimal+text), t.TempDir())
		if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "line 3") {
			t.Errorf("%s\n  gave %v\n  want %s", text, err, want)
		}
	}
	for text, want := range map[string]string{ //nolint:gosec // no real secrets
		"":                                "url: is required",
		"url: http://aws.example.com":     "only on loopback",
		"url: https://x.example/aws":      "no path",
		minimal + "---\nroles: []":        "second YAML document",
		minimal + "# caf\xe9":             "line 3 is not UTF-8",
		"identity_providers: [{name: a}]": "exactly one of saml and oidc",
		"identity_providers: [{name: a, saml: {}}, {name: a, saml: {}}]":            "used twice",
		"identity_providers: [{name: a, saml: {metadata: 'http://idp.example/m'}}]": "metadata: must use https",
		"identity_providers: [{name: a, oidc: {client_secret_env: UNSET_HERE}}]":    "UNSET_HERE is not set",
	} {
		if _, err := config.Parse([]byte(text), t.TempDir()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\n  gave %v\n  want %s", text, err, want)
		}
	}
}

// Each table of the reference is under a heading that names its section.
func TestTheReferenceHasEveryKeyAndNoOther(t *testing.T) {
	var documented []string
	section := ""
	for line := range strings.Lines(rig.ReadFile(t, filepath.Join(rig.Root(), "docs", "configuration.md"))) {
		words := strings.Split(line, "`")
		if strings.HasPrefix(line, "## ") {
			if section = ""; len(words) > 1 {
				section = words[1] + "."
			}
		} else if words[0] == "| " {
			documented = append(documented, section+words[1])
		}
	}
	rig.Equal(t, slices.Sorted(slices.Values(documented)), rig.ConfigKeys())
}

func FuzzParse(f *testing.F) {
	demo, _ := os.ReadFile(filepath.Join(rig.Root(), "internal", "demo", "config.yaml"))
	for _, seed := range []string{minimal, string(demo), "roles: &a [*a]",
		"scopes: {a: {policy: &x [*x]}}", "? [a]\n: b", "\xff\xfe0", "a: &a {<<: *a}"} {
		f.Add([]byte(seed))
	}
	dir := f.TempDir()
	f.Fuzz(func(t *testing.T, data []byte) {
		if bytes.Contains(data, []byte("_file")) {
			t.Skip("it could name any file of this machine")
		}
		c, err := config.Parse(data, dir)
		if mistakes, ok := errors.AsType[config.Mistakes](err); ok && mistakes[len(mistakes)-1].Line > len(data) {
			t.Fatalf("a mistake past the end: %v", mistakes)
		}
		if err == nil && (c.URL == "" || len(c.IdentityProviders) == 0) {
			t.Fatalf("accepted %+v", c)
		}
	})
}
