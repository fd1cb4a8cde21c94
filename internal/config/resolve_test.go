package config_test

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/test/rig"
)

const everyElevated = "{name: o, method: assume_role, role: 'arn:aws:iam::*:role/Elevated', "

// inThreeAccounts has no operators.
func inThreeAccounts(offers, more string) string {
	return "url: https://aws.example.com\n" +
		"identity_providers: [{name: corp, saml: {metadata: idp.xml}}]\n" +
		"accounts: {'111111111111': {name: a-prod}, '222222222222': {name: b-prod}, '333333333333': {name: b-dev}}\n" +
		"helpdesk: {offers: [" + offers + "]}\n" + more
}

func TestAnOfferForManyAccountsThatCannotWorkIsRefused(t *testing.T) {
	const asked = "requests: {from: [e], approvers: [l]}"
	const more = "scopes: {s: {policy_arns: ['arn:aws:iam::111111111111:policy/P']}}\nnotify: [{format: slack, url_env: U, offers: [nope]}]"
	for fields, want := range map[string]string{
		"description: d":                       "only with requests",
		"requests: {from: [e]}":                "approvers: is required",
		"accounts: [], " + asked:               "reach every account",
		"accounts: ['a-?'], " + asked:          "the only wildcard is *",
		"max_duration: 8d, " + asked:           "between 15m and 7d",
		"operators: [h], " + asked:             "has no effect",
		"scope: s, " + asked:                   "not in the role's account",
		asked:                                  `"nope" is not one of helpdesk.offers`,
		"requests: {from: [e], approvers: []}": "let the operators decide",
		"requests: {from: [e], approvers: ['{account_name}-l']}":             "only {account_id}",
		"requests: {from: ['${account_id}'], approvals: 0}":                  "only {account_id}",
		"requests: {break_glass: ['{{ account_id }}']}":                      "only {account_id}",
		"operators: ['{account_id}'], requests: {from: [e], approvals: 0}":   "cannot take {account_id}",
		"requests: {from: [e], approvals: 0, hook: {url_env: U}}":            "needs secret_file",
		"requests: {from: [e], approvals: 0, hook: {url_file: 'https://h'}}": "the URL is a secret",
	} {
		_, err := config.Parse([]byte(inThreeAccounts(everyElevated+fields+"}", more)), t.TempDir())
		rig.Contains(t, fmt.Sprint(err), want)
	}

	for fields, want := range map[string]string{
		"accounts: [prod], " + asked:                  "is only for a role with *",
		"max_duration: 13h, requests: {from: [e]}":    "with requests.approvers and no operators",
		"max_duration: 13h, operators: [h], " + asked: "since operators can issue",
	} {
		_, err := config.Parse([]byte(withRequests("operators: [h]", "method: assume_role, "+fields, "")), t.TempDir())
		rig.Contains(t, fmt.Sprint(err), want)
	}
	parse(t, withRequests("", "method: assume_role, max_duration: 7d, "+asked, ""))
}

func TestNoChainOrLaxerOfferGoesRoundAnOfferWithAStarUnnoticed(t *testing.T) {
	const offer = everyElevated + "accounts: ['*-prod'], requests: {from: [e], approvers: [l]}}"
	const via = "via: 'arn:aws:iam::333333333333:role/Hub'"
	c := parse(t, inThreeAccounts(offer, "chains: [{role: 'arn:aws:iam::*:role/ops/ELEVATED', "+via+"}]"))
	rig.Equal(t, len(c.Directory().Chains()), 1)
	rig.Equal(t, c.Directory().Chains()[0].Role, "arn:aws:iam::333333333333:role/ops/ELEVATED")
	rig.Equal(t, len(c.Warnings()), 0)
	rig.Equal(t, c.NeedsApproval("arn:aws:iam::222222222222:role/x/elevated"), true)
	rig.Equal(t, c.NeedsApproval("arn:aws:iam::333333333333:role/Elevated"), false)

	lax := strings.Replace(everyElevated, "name: o", "name: lax", 1) + "requests: {from: [e], approvals: 0}}"
	grant := "{name: grant, method: assume_role, role: 'arn:aws:iam::111111111111:role/Elevated'}"
	c = parse(t, inThreeAccounts(offer+", "+lax+", "+grant, "chains: [{role: 'arn:aws:iam::222222222222:role/elevated', "+via+"}]"))
	rig.Equal(t, len(c.Warnings()), 3)
	rig.Contains(t, fmt.Sprint(c.Warnings()), "a chain, in b-prod", "the offer lax, in a-prod, b-prod", "the offer grant, in a-prod")
}

func TestARepeatedWarningIsGivenOnce(t *testing.T) {
	var offers []string
	for i := range 900 {
		offer := everyElevated + "accounts: [typo], requests: {from: [e], approvals: 0}}"
		offers = append(offers, strings.Replace(offer, "name: o", fmt.Sprint("name: o", i), 1))
	}
	warnings := parse(t, inThreeAccounts(strings.Join(offers, ", "), "")).Warnings()
	rig.Equal(t, len(warnings), 1)
	rig.Contains(t, warnings[0].Message, `"typo" reaches no account`, "offers[1].accounts", "and 896 more")
}

func TestAnIDThatContradictsItsARNAndAChannelOfNoAccountAreWarnedOf(t *testing.T) {
	t.Setenv("CHANNEL", "https://chat.example.com/x")
	file := rig.WriteFile(t, filepath.Join(t.TempDir(), "accounts.csv"),
		"Account ID,ARN,Name\n444444444444,arn:aws:organizations::111111111111:account/o-1/555555555555,c\n")
	more := "accounts_file: " + file + "\nnotify: [{format: slack, url_env: CHANNEL, accounts: ['b-*', 'z-*']}]"
	warnings := parse(t, inThreeAccounts(everyElevated+"requests: {break_glass: ['*']}}", more)).Warnings()
	rig.Equal(t, len(warnings), 4)
	rig.Contains(t, fmt.Sprint(warnings), "no wildcard here", "add one that has neither", "444444444444", "555555555555", `"z-*" matches no account`)
}

func TestAnOfferThatLacksAnothersCheckIsAWayRoundIt(t *testing.T) {
	t.Setenv("HOOK", "https://hook.example.com")
	t.Setenv("KEY", "whsec_"+strings.Repeat("a", 32))
	const hook = "hook: {url_env: HOOK, secret_file: 'env:KEY'"
	for _, c := range []struct {
		strict, other string
		isWayRound    bool
	}{
		{strict: "approvals: 0, " + hook + "}", other: "approvals: 0", isWayRound: true},
		{strict: "approvers: [l]", other: "approvals: 1", isWayRound: true},
		{strict: "approvers: [l]", other: "approvers: [l], " + hook + ", may_approve: true}", isWayRound: true},
		{strict: "approvers: [l]", other: "approvers: [m], " + hook + "}"},
		{strict: "approvers: [l], " + hook + ", may_approve: true}", other: "approvers: [m], " + hook + ", may_approve: true}"},
		{strict: "approvals: 0, " + hook + "}", other: "approvals: 0, " + hook + ", may_approve: true}"},
	} {
		const offers = "method: assume_role, requests: {from: [e], %s}}, " +
			"{name: other, method: assume_role, role: '%s', requests: {from: [e], %s}"
		warnings := parse(t, withRequests("operators: [h]", fmt.Sprintf(offers, c.strict, requestedRole, c.other), "")).Warnings()
		rig.Equal(t, strings.Contains(fmt.Sprint(warnings), "through the offer other"), c.isWayRound)
	}
}
