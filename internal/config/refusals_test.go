package config_test

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/test/rig"
)

const (
	roleA = "arn:aws:iam::111122223333:role/A"
	roleB = "arn:aws:iam::111122223333:role/B"
)

func withProvider(fields string) string {
	return "url: https://aws.example.com\nidentity_providers: [{name: corp, " + fields + "}]"
}

func withOIDC(fields string) string {
	return withProvider("oidc: {issuer: 'https://idp.example.com', client_id: c, " + fields + "}")
}

func withOffer(fields string) string {
	return minimal + "scopes: {s: {policy_arns: ['arn:aws:iam::aws:policy/P']}}\n" +
		"helpdesk: {offers: [{name: o, " + fields + "}]}"
}

func withURL(url string) string {
	return "url: '" + url + "'\nidentity_providers: [{name: corp, saml: {metadata: idp.xml}}]\n"
}

// Each file has one mistake, and gets one message.
func TestEachRefusal(t *testing.T) {
	const (
		hop       = "{role: '" + roleA + "', via: '" + roleB + "'}"
		assume    = "method: assume_role, role: '" + roleA + "'"
		operator  = "method: operator_role, role: '" + roleA + "'"
		federated = "method: federation_token, scope: s"
		scim      = "scim: {token_file: token}"
	)
	dir := t.TempDir()
	rig.WriteFile(t, filepath.Join(dir, "empty"), "")
	rig.WriteFile(t, filepath.Join(dir, "token"), "0123456789abcdef")
	rig.WriteFile(t, filepath.Join(dir, "short"), "0123456789abcdef\n0123456789abcde")
	rig.WriteFile(t, filepath.Join(dir, "policy.json"), `{"Statement": []}`)

	for _, c := range [][2]string{
		// Decoding
		{minimal + "listen: [a]", "listen: must be a single value"},
		{minimal + "aws: x", "aws: must be a set of key: value pairs"},
		{minimal + "aws: {<<: {region: eu-west-1}}", "merge keys are not supported"},
		{minimal + "device_login: 'false'", "must be true or false"},
		{minimal + "device_login:", "device_login: has no value"},
		{minimal + "limits: {sts_calls: many}", "must be a whole number"},
		{minimal + "\tlisten: x", "not tabs"},
		{withOIDC("'-': secret"), "unknown key"},

		// The only door, and leavers
		{minimal + "aws: {callers: {addresses: []}}", "needs addresses or vpc_endpoints"},
		{minimal + "aws: {callers: {addresses: [0.0.0.0/0]}}", "is the whole internet"},
		{minimal + "aws: {callers: {vpc_endpoints: [vpc-0123456789abcdef0]}}", "is not an endpoint's ID"},
		{withProvider("saml: {metadata: m}, scim: {token_file: ''}"), "is required"},
		{withProvider("saml: {metadata: m}, scim: {token_file: empty}"), "empty"},
		{withProvider("saml: {metadata: m}, scim: {token_file: policy.json}"), "one token of at least 16"},
		{withProvider("saml: {metadata: m}, scim: {token_file: short}"), "one token of at least 16"},
		{withProvider("saml: {metadata: m}, " + scim + "}, {name: b, saml: {metadata: m}, " + scim), "has a token of corp"},

		// The server
		{withURL("https://user@aws.example.com"), "url: must be an https:// URL with a host and no user name"},
		{withURL("ftp://aws.example.com"), "url: must be an https:// URL"},
		{withURL("https://:443"), "url: must be an https:// URL"},
		{withURL("https://aws example"), "url: must be an https:// URL"},
		{withURL("https://aws.example.com?a"), "url: must have no path, query or fragment"},
		{withURL("https://aws.example.com#a"), "url: must have no path, query or fragment"},
		{withURL("http://localhost") + "tls: {cert: c, key: k}", "url must start with https://"},
		{minimal + "tls: {key: k}", "both cert and key"},
		{minimal + "listen: ':65536'", "must be host:port"},
		{minimal + "metrics_listen: 9090", `metrics_listen: "9090" must be host:port`},
		{minimal + "session_lifetime: 31d", "must be at most 30d"},
		{minimal + "database: 'postgres:/db'", "must be a postgres:// URL"},
		{minimal + "database: 'postgresql:db'", "must be a postgres:// URL"},

		// Identity providers
		{"url: https://aws.example.com", "at least one is required"},
		{strings.Replace(minimal, "corp", "a/b", 1), "must be 1 to 64 letters"},
		{withProvider("saml: {metadata: m}, oidc: {issuer: 'https://i', client_id: c}"), "exactly one of"},
		{withProvider("saml: {}"), "metadata: is required"},
		{withProvider("saml: {metadata: m, metadata_refresh: 10ms}"), "metadata_refresh: "},
		{withProvider("saml: {metadata: m, login_url: 'http://idp.example.com'}"), "login_url: must use https"},
		{withProvider("saml: {metadata: m, login_url: 'https://i', idp_initiated: false}"), "remove one of the two"},
		{withProvider("oidc: {issuer: 'http://idp.example.com', client_id: c}"), "issuer: must use https"},
		{withProvider("oidc: {issuer: 'https://i'}"), "client_id: is required"},
		{withOIDC("client_secret_file: a, client_secret_env: B"), "cannot be used together"},
		{withOIDC("client_secret_file: gone.txt"), "gone.txt"},
		{withOIDC("client_secret_file: empty"), "the file is empty"},
		{withOIDC("roles: {staff: [Admin]}"), `roles.staff[0]: "Admin" is not an ARN`},

		// AWS and accounts
		{minimal + "aws: {regions: {moon: us-east-1}}", "is none of the partitions"},
		{minimal + "aws: {signin_endpoint: 'http://signin.example.com/federation'}", "must use https"},
		{minimal + "accounts: {111122223333: {name: 444455556666}}", "not another account's ID"},
		{minimal + `accounts: {111122223333: {name: "a\nb"}}`, "must be one line"},
		{minimal + "accounts: {111122223333: {name: " + strings.Repeat("a", 101) + "}}", "at most 100 bytes"},
		{minimal + "accounts: {111122223333: {region: europe}}", "is not a region"},

		// Roles, scopes and chains
		{minimal + "roles: [{match: '*Admin?'}]", "the only wildcard is *"},
		{minimal + "roles: [{match: '*[ab]'}]", "the only wildcard is *"},
		{minimal + "scopes: {'a b': {policy_file: policy.json}}", "must be 1 to 64 letters"},
		{minimal + "scopes: {s: {policy: '{}', policy_file: policy.json}}", "cannot be used together with policy"},
		{minimal + "scopes: {s: {policy_file: empty}}", "empty is empty"},
		{minimal + "chains: [{role: A, via: '" + roleB + "'}]", `chains[0].role: "A" is not an ARN`},
		{minimal + "chains: [{role: '" + roleA + "', via: B}]", `chains[0].via: "B" is not an ARN`},
		{minimal + "chains: [" + hop + ", " + hop + "]", "chains[1]: repeats an earlier chain"},

		// Offers
		{withOffer(assume + "}, {name: o, " + assume), `"o" is used twice`},
		{withOffer(assume + ", external_id: x"), "external_id: must be 2 to 1224"},
		{withOffer(assume + ", mfa_serial: x"), "mfa_serial: must be 9 to 256"},
		{withOffer(assume + ", max_duration: 13h"), "and 12h"},
		{withOffer("method: operator_role, role: A"), `role: "A" is not an ARN`},
		{withOffer(operator + ", external_id: xx"), "external_id: has no effect"},
		{withOffer(operator + ", aws_profile: p"), "aws_profile: has no effect"},
		{withOffer(federated + ", role: '" + roleA + "'"), "role: has no effect"},
		{withOffer(federated + ", external_id: xx"), "external_id: has no effect"},
		{withOffer(federated + ", mfa_serial: 123456789"), "mfa_serial: has no effect"},
		{withOffer(federated + ", max_duration: 37h"), "and 36h"},
	} {
		text, want := c[0], c[1]
		_, err := config.Parse([]byte(text), dir)
		mistakes, _ := errors.AsType[config.Mistakes](err)
		if err == nil || len(mistakes) > 1 || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\n  gave %v\n  want %s", text, err, want)
		}
	}
}

func TestARefusedURLIsNotLeftForCheckToFetch(t *testing.T) {
	c, _ := config.Parse([]byte(withProvider("saml: {metadata: 'http://idp.example.com'}")), t.TempDir())
	rig.Equal(t, c.IdentityProviders[0].SAML.Metadata, "")

	c, _ = config.Parse([]byte(withProvider("oidc: {issuer: 'http://idp.example.com'}")), t.TempDir())
	rig.Equal(t, c.IdentityProviders[0].OIDC.Issuer, "")
}

func TestAliasesCannotMultiplyWithoutLimit(t *testing.T) {
	operators := "[" + strings.Repeat("a, ", 1000) + "]"
	text := "identity_providers: [&p {operators: " + operators + "}" + strings.Repeat(", *p", 500) + "]"
	_, err := config.Parse([]byte(text), t.TempDir())
	rig.Contains(t, fmt.Sprint(err), "use fewer aliases")
}

func TestLoadWithoutSecretsForgivesNothingElse(t *testing.T) {
	path := filepath.Join(t.TempDir(), "rolefob.yaml")
	for _, secret := range []string{"client_secret_file: gone.txt", "client_secret_env: UNSET_HERE"} {
		rig.WriteFile(t, path, withOIDC(secret))
		_, err := config.LoadWithoutSecrets(path)
		rig.Must(t, err)

		rig.WriteFile(t, path, withOIDC(secret)+"\nlisten: 8080")
		_, err = config.LoadWithoutSecrets(path)
		rig.Contains(t, fmt.Sprint(err), "host:port")
	}
}

func TestALaterRuleNeverLoosensAnEarlierOne(t *testing.T) {
	c := parse(t, minimal+`
roles:
  - {match: "arn:*:1111*:role/A", default_duration: 20m, max_duration: 1h, require_reason: true, deadline: true}
  - {match: "*", default_duration: 2h, max_duration: 4h, require_reason: false}
`)
	strict := config.Rule{DefaultDuration: 20 * time.Minute, MaxDuration: time.Hour, RequireReason: true, Deadline: true}
	loose := config.Rule{DefaultDuration: 2 * time.Hour, MaxDuration: 4 * time.Hour}
	rig.Equal(t, c.RuleFor(roleA), strict)
	rig.Equal(t, c.RuleFor(roleB), loose)
	rig.Equal(t, c.RuleFor("arn:aws:iam::444455556666:role/A"), loose)
}

func TestACallerThatCannotBeTheServerAloneIsWarnedOf(t *testing.T) {
	for address, want := range map[string]string{
		"203.0.113.7":     "[]",
		"2001:db8::/64":   "[]",
		"10.0.0.7/32":     "never sees a private address",
		"203.0.113.0/24":  "so wide a range",
		"2001:db8:1::/48": "so wide a range",
	} {
		c := parse(t, minimal+"aws: {callers: {addresses: ['"+address+"']}}")
		rig.Contains(t, fmt.Sprint(c.Warnings()), want)
	}
}
