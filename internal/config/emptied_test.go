package config_test

import (
	"strings"
	"testing"

	"github.com/rolefob/rolefob/internal/config"
)

func TestAKeyThatNarrowsCannotBeEmptied(t *testing.T) {
	const url = "url: https://aws.example.com\n"
	provider := func(fields string) string { return url + "identity_providers: [{name: corp, " + fields + "}]" }
	const saml = "saml: {metadata: idp.xml}, "
	offer := func(lines string) string {
		return minimal + "helpdesk:\n offers:\n - name: o\n   method: assume_role\n" +
			"   role: arn:aws:iam::111122223333:role/A\n   " + lines
	}
	huge := "\nscopes: {s: {policy: {Statement: {Resource: " + strings.Repeat("x", 1850) + "}}}}"

	for text, want := range map[string]string{
		offer("operators: []"):                  "operators: is empty, which would open the offer to every operator",
		offer("operators:\n   # - dba"):         "operators: is empty",
		offer("providers: []"):                  "providers: is empty",
		offer("providers: [crop]"):              `"crop" is not one of identity_providers`,
		offer(`scope: ""`):                      "scope: is empty, which would give the whole role",
		offer(`scope: " "`):                     "scope: ",
		offer("scope:"):                         "scope: ",
		offer("claim: []"):                      "claim: is empty",
		offer(`mfa_serial: ""`):                 "mfa_serial: is empty",
		offer(`aws_profile: ""`):                "aws_profile: is empty",
		offer("max_duration: 0"):                "max_duration: ",
		offer("deny_chaining:"):                 "deny_chaining: has no value",
		minimal + "tls:":                        "tls: is empty",
		minimal + "session_lifetime: 0":         "session_lifetime: ",
		minimal + "device_login:":               "device_login: has no value",
		provider(saml + "step_up: "):            "step_up: is empty",
		provider(saml + "name_attribute: ''"):   "name_attribute: is empty",
		provider(saml + "groups_attribute: ''"): "groups_attribute: is empty",

		provider(saml + "step_up: {acr: []}"):              "acr: is empty",
		provider(saml + "step_up: {acr: ['a b']}"):         "must be one class",
		provider(saml + "step_up: {acr: ['']}"):            "must be one class",
		provider(saml + "step_up: {methods: []}"):          "methods: is empty",
		provider(saml + "step_up: {methods: ['a b']}"):     "must be one method",
		provider(saml + "scim: "):                          "scim: is empty",
		minimal + "aws: {callers: }":                       "callers: is empty",
		provider(saml + "step_up: {max_age: 0}"):           "max_age: ",
		provider(saml + "step_up: {max_age: 9s}"):          "at least 10s",
		provider("saml: {metadata: m, entity_id: ''}"):     "entity_id: is empty",
		provider("saml: {metadata: m, idp_entity_id: ''}"): "idp_entity_id: is empty",

		minimal + "scopes: {s: {policy: '', policy_arns: ['arn:aws:iam::aws:policy/P']}}":      "policy: is empty",
		minimal + "scopes: {s: {policy_file: '', policy_arns: ['arn:aws:iam::aws:policy/P']}}": "policy_file: is empty",

		minimal + "roles: [{match: '*', max_duration: 0}]":   "max_duration: ",
		minimal + "roles: [{match: '*', require_step_up: }]": "has no value",
		offer("scope: s\n   deny_chaining: true") + huge:     "deny_chaining: cannot be added to the scope s",
	} {
		_, err := config.Parse([]byte(text), t.TempDir())
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.300s\n  gave %v\n  want %s", text, err, want)
		}
	}
}
