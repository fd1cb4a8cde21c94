package trust_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/url"
	"strings"
	"testing"

	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/test/rig"
	"github.com/rolefob/rolefob/internal/trust"
)

const (
	roleARN = "arn:aws:iam::111122223333:role/Admin"
	okta    = "arn:aws:iam::111122223333:saml-provider/okta"
	other   = "arn:aws:iam::111122223333:saml-provider/other"
	server  = "arn:aws:iam::111122223333:user/rolefob"
	ours    = "https://aws.example.com/saml/acs"
	awsURL  = "https://signin.aws.amazon.com/saml"
	signIn  = `"Action":"sts:AssumeRoleWithSAML"`
)

var withTags = trust.Sample{Issuer: "https://idp", Providers: map[string][]string{roleARN: {okta}}, HasTags: true}

func judge(sample trust.Sample) trust.Judge {
	cfg := &config.Config{URL: "https://aws.example.com", IdentityProviders: []config.Provider{
		{Name: "corp"}, {Name: "partners", OIDC: &config.OIDC{Issuer: "https://id.example.com"}},
	}}
	return trust.Judge{Config: cfg, Sample: sample}
}

func statement(effect, provider string, parts ...string) string {
	return fmt.Sprintf(`{"Effect":%q,"Principal":{"Federated":%q},%s}`, effect, provider, strings.Join(parts, ","))
}

func when(operator, key, value string) string {
	return fmt.Sprintf(`"Condition":{%q:{%q:%q}}`, operator, key, value)
}

func policyOf(statements ...string) string {
	return `{"Version":"2012-10-17","Statement":[` + strings.Join(statements, ",") + `]}`
}

func role(t *testing.T, policy string) trust.Role {
	t.Helper()
	roles, err := trust.ParseRoles(fmt.Appendf(nil, `{"Role":{"Arn":%q,"AssumeRolePolicyDocument":%s}}`, roleARN, policy))
	rig.Must(t, err)
	return roles[0]
}

func summary(f trust.Finding) string {
	words := []string{string(f.Verdict)}
	for _, p := range f.Problems {
		words = append(words, p.Code)
	}
	return strings.Join(words, " ")
}

func TestVerdicts(t *testing.T) {
	open := statement("Allow", okta, signIn)
	allow := func(operator, key, value string) string {
		return statement("Allow", okta, signIn, when(operator, key, value))
	}
	fromOffice := when("IpAddress", "aws:SourceIp", "10.0.0.0/8")
	inAnotherAccount := strings.Replace(okta, "1111", "9999", 1)
	for _, c := range []struct{ want, statements string }{
		{"ok", open},
		{"ok", allow("ForAnyValue:StringLikeIfExists", "saml:AUD", "https://aws.*/saml/ac?")},
		{"refused audience_mismatch", allow("StringEquals", "SAML:aud", awsURL)},
		{"refused not_allowed", allow("StringNotEquals", "SAML:aud", ours)},
		{"refused denied", open + `,{"Effect":"Deny","Principal":"*","Action":"sts:*"}`},
		{"unknown not_understood", statement("Allow", okta, signIn, fromOffice)},
		{"unknown not_understood", open + "," + statement("Deny", okta, signIn, fromOffice)},
		{"unknown not_understood", open + `,{"Effect":"Deny","Principal":{"AWS":"*"},"Action":"*"}`},
		{"unknown not_understood", open + `,{"Effect":"Deny","NotPrincipal":{"AWS":"x"},"Action":"*"}`},
		{"unknown not_understood", allow("StringEquals", "SAML:aud", "${aws:x}")},
		{"unknown not_understood", allow("ArnLike", "SAML:aud", ours)},
		{"unknown not_understood", allow("StringEquals", "SAML:iss", "https://idp")},
		{"unknown not_understood", statement("Allow", "*", signIn)},
		{"unknown several_providers", allow("StringEquals", "SAML:aud", awsURL) + "," + statement("Allow", other, signIn)},
		{"unknown oidc", statement("Allow", ofPartners, `"Action":"sts:AssumeRoleWithWebIdentity"`)},
		{"refused provider_mismatch", statement("Allow", inAnotherAccount, signIn)},
		{"not_federated", statement("Allow", strings.Replace(okta, "okta", "AWSSSO_1_DO_NOT_DELETE", 1), signIn)},
		{"not_federated", statement("Allow", "arn:aws:iam::111122223333:oidc-provider/ci.example.com", signIn)},
		{"not_federated", `{"Effect":"Allow","Principal":{"Service":"ec2.amazonaws.com"},"Action":"sts:AssumeRole"}`},
	} {
		if got := summary(judge(trust.Sample{}).Examine(role(t, policyOf(c.statements)))); got != c.want {
			t.Errorf("%s: got %s, want %s", c.statements, got, c.want)
		}
	}
}

func TestASampleSettlesTheProviderTheIssuerAndTheActions(t *testing.T) {
	const both = `"Action":["sts:AssumeRoleWithSAML","sts:TagSession"]`
	for statements, want := range map[string]string{
		statement("Allow", okta, both, when("StringEquals", "SAML:iss", "https://idp")): "ok",
		statement("Allow", okta, signIn) + "," + statement("Allow", other, both):        "refused missing_action",
		statement("Allow", other, both):                                                 "refused provider_mismatch",
	} {
		encoded := fmt.Sprintf("%q", url.PathEscape(policyOf(statements)))
		rig.Equal(t, summary(judge(withTags).Examine(role(t, encoded))), want)
	}
	withSource := judge(trust.Sample{HasSourceIdentity: true})
	rig.Contains(t, fmt.Sprint(withSource.Examine(role(t, policyOf(statement("Allow", okta, both))))), "SetSourceIdentity")
}

func TestAFixAddsAndKeepsEverythingElse(t *testing.T) {
	const ec2 = `{"Sid":"Keep","Effect":"Allow","Principal":{"Service":"ec2.amazonaws.com"},"Action":"sts:AssumeRole"}`
	const conditions = `"Condition":{"Bool":{"aws:SecureTransport":true},"StringEquals":{"SAML:aud":%s}}`
	before := policyOf(ec2, statement("Allow", okta, signIn, fmt.Sprintf(conditions, `"`+awsURL+`"`)))
	after := policyOf(ec2, statement("Allow", okta, signIn, fmt.Sprintf(conditions, `["`+awsURL+`","`+ours+`"]`)),
		statement("Allow", okta, `"Action":"sts:TagSession"`))

	fix, err := judge(withTags).Mend(role(t, before))
	rig.Must(t, err)
	var got bytes.Buffer
	rig.Must(t, json.Compact(&got, fix.Policy))
	rig.Equal(t, got.String(), after)
	rig.Contains(t, fmt.Sprint(fix.Notes), "sts:TagSession for every app", "not judged")
	rig.Lacks(t, fmt.Sprint(fix.Notes), "quota")

	fix, err = judge(withTags).Mend(role(t, strings.Replace(before, "Keep", strings.Repeat("K", 2000), 1)))
	rig.Must(t, err)
	rig.Contains(t, fmt.Sprint(fix.Notes), "quota")

	_, err = judge(withTags).Mend(role(t, strings.Replace(before, "Keep", strings.Repeat("K", 8000), 1)))
	rig.Contains(t, fmt.Sprint(err), "IAM allows 8192 at most")
}

func TestASourceIdentityUnderTheAudienceIsNotTakenAsAllowed(t *testing.T) {
	const both = `"Action":["sts:AssumeRoleWithSAML","sts:SetSourceIdentity"]`
	j := judge(trust.Sample{HasSourceIdentity: true})
	under := func(operator, key, value string) trust.Role {
		return role(t, policyOf(statement("Allow", okta, both, when(operator, key, value))))
	}
	rig.Equal(t, summary(j.Examine(under("StringEquals", "SAML:aud", ours))), "unknown may_lack_audience")
	rig.Equal(t, summary(j.Examine(under("StringEqualsIfExists", "SAML:aud", ours))), "ok")
	rig.Equal(t, summary(j.Examine(under("ForAllValues:StringLike", "SAML:aud", ours))), "ok")

	fix, err := j.Mend(under("StringEquals", "SAML:aud", awsURL))
	rig.Must(t, err)
	rig.Equal(t, summary(j.Examine(role(t, string(fix.Policy)))), "ok")

	// A principal that is not named is another doubt.
	unnamed := statement("Allow", okta, signIn) + `,{"Effect":"Allow","Principal":"*","Action":"sts:SetSourceIdentity"}`
	rig.Equal(t, summary(j.Examine(role(t, policyOf(unnamed)))), "unknown not_understood")

	// A condition on the source identity itself is never gone round.
	guarded := statement("Allow", okta, signIn, when("StringEquals", "SAML:aud", awsURL)) + "," +
		statement("Allow", okta, `"Action":"sts:SetSourceIdentity"`, when("StringLike", "sts:SourceIdentity", "eng-*"))
	fix, err = j.Mend(role(t, policyOf(guarded)))
	rig.Must(t, err)
	rig.Equal(t, summary(j.Examine(role(t, string(fix.Policy)))), "unknown not_understood")
}

func TestAFixGivesOtherProvidersNothing(t *testing.T) {
	shared := statement("Allow", okta, signIn, when("StringEquals", "SAML:aud", awsURL))
	shared = strings.Replace(shared, `"`+okta+`"`, `["`+okta+`","`+other+`"]`, 1)
	through := func(provider string) trust.Judge {
		return judge(trust.Sample{Providers: map[string][]string{roleARN: {provider}}})
	}
	fix, err := through(okta).Mend(role(t, policyOf(shared)))
	rig.Must(t, err)
	rig.Equal(t, summary(through(okta).Examine(role(t, string(fix.Policy)))), "ok")
	rig.Equal(t, summary(through(other).Examine(role(t, string(fix.Policy)))), "refused audience_mismatch")
}

func forAlice(audiences ...string) string {
	listed := `"` + strings.Join(audiences, `","`) + `"`
	if len(audiences) > 1 {
		listed = "[" + listed + "]"
	}
	return `"Condition":{"StringEquals":{"SAML:aud":` + listed + `,"SAML:sub":"alice"}}`
}

func forBob(audiences ...string) string {
	return strings.Replace(forAlice(audiences...), "alice", "bob", 1)
}

func TestAFixSaysWhenItTakesAnotherAudiencesTermsAndRespectsADenyOfTags(t *testing.T) {
	j := judge(trust.Sample{})
	broker := statement("Allow", okta, signIn, when("StringEquals", "SAML:aud", "https://pam.example.com/acs"))
	fix, err := j.Mend(role(t, policyOf(broker)))
	rig.Must(t, err)
	rig.Contains(t, fmt.Sprint(fix.Notes), "another audience's terms")

	stock := when("StringEquals", "SAML:aud", awsURL)
	both := statement("Allow", okta, `"Action":["sts:AssumeRoleWithSAML","sts:TagSession"]`, stock)
	_, err = j.Mend(role(t, policyOf(both, statement("Deny", okta, `"Action":"sts:TagSession"`, stock))))
	rig.Contains(t, fmt.Sprint(err), "a Deny depends on SAML:aud")
}

func TestAFixAdmitsNobodyWhomThePolicyKeptOut(t *testing.T) {
	const tag, source = `"Action":"sts:TagSession"`, `"Action":"sts:SetSourceIdentity"`
	audience := func(url string) string { return when("StringEquals", "SAML:aud", url) }
	elsewhere := statement("Allow", okta, signIn, audience("https://breakglass.example/acs"))
	pilot := statement("Allow", okta, signIn, forAlice(ours))
	stock := statement("Allow", okta, `"Action":["sts:AssumeRoleWithSAML","sts:TagSession"]`, audience(awsURL))
	engineers := statement("Allow", okta, source, when("StringLike", "sts:SourceIdentity", "eng-*"))
	sourceElsewhere := statement("Allow", okta, source, audience("https://breakglass.example/acs"))
	notAWS := statement("Allow", okta, signIn,
		`"Condition":{"StringEquals":{"SAML:aud":"https://a.example"},"StringNotEquals":{"SAML:aud":"`+awsURL+`"}}`)
	const odd = `"Condition":{"ArnLike":{"SAML:aud":"x"},"StringEquals":{"SAML:aud":%s}}`
	andOurs := `"Condition":{"StringEquals":{"SAML:aud":["` + awsURL + `","` + ours + `"]}}`

	for name, c := range map[string]struct {
		sample        trust.Sample
		before, after []string
	}{
		"the terms are those of AWS's page": {
			before: []string{elsewhere, statement("Allow", okta, signIn, forAlice(awsURL))},
			after:  []string{elsewhere, statement("Allow", okta, signIn, forAlice(awsURL, ours))},
		},
		"a statement that excludes AWS's page is not taken for its own": {
			before: []string{notAWS, statement("Allow", okta, signIn, forAlice(awsURL))},
			after:  []string{notAWS, statement("Allow", okta, signIn, forAlice(awsURL, ours))},
		},
		"an audience test that is not understood gets no URL": {
			before: []string{elsewhere, statement("Allow", okta, signIn, fmt.Sprintf(odd, `"`+awsURL+`"`))},
			after:  []string{elsewhere, statement("Allow", okta, signIn, fmt.Sprintf(odd, `["`+awsURL+`","`+ours+`"]`))},
		},
		"each statement for AWS's page gets the URL": {
			before: []string{statement("Allow", okta, signIn, forAlice(awsURL)), statement("Allow", okta, signIn, forBob(awsURL))},
			after: []string{
				statement("Allow", okta, signIn, forAlice(awsURL, ours)),
				statement("Allow", okta, signIn, forBob(awsURL, ours)),
			},
		},
		"allowing tags lets nobody else sign in": {
			sample: withTags,
			before: []string{pilot, stock},
			after:  []string{pilot, stock, statement("Allow", okta, tag, andOurs)},
		},
		"a condition on the source identity still binds": {
			sample: trust.Sample{HasSourceIdentity: true},
			before: []string{statement("Allow", okta, signIn, audience(awsURL)), sourceElsewhere, engineers},
			after:  []string{statement("Allow", okta, signIn, andOurs), sourceElsewhere, engineers},
		},
	} {
		t.Run(name, func(t *testing.T) {
			fix, err := judge(c.sample).Mend(role(t, policyOf(c.before...)))
			rig.Must(t, err)
			var got bytes.Buffer
			rig.Must(t, json.Compact(&got, fix.Policy))
			rig.Equal(t, got.String(), policyOf(c.after...))
			rig.Contains(t, fmt.Sprint(fix.Notes), "not judged")
		})
	}
}

func TestANewProviderGetsTheOldOnesTermsAndNoOthers(t *testing.T) {
	const next = "arn:aws:iam::111122223333:saml-provider/next"
	j := judge(trust.Sample{Issuer: "https://new"})
	j.ProviderName = "next"
	j.OldProviderName = "okta"
	const tag = `"Action":"sts:TagSession"`
	fromOld := strings.Replace(forAlice(awsURL), `"SAML:sub":"alice"`, `"SAML:iss":"https://old"`, 1)
	broker := statement("Allow", okta, signIn, when("StringEquals", "SAML:aud", "https://pam.example.com/acs"))
	before := []string{
		statement("Allow", okta, signIn, forAlice(awsURL)),
		statement("Deny", okta, tag),
		statement("Allow", other, signIn),
	}
	added := []string{statement("Allow", next, signIn, forAlice(awsURL, ours)), statement("Deny", next, tag)}

	rig.Equal(t, summary(j.Examine(role(t, policyOf(before...)))), "refused provider_mismatch")
	fix, err := j.Mend(role(t, policyOf(before...)))
	rig.Must(t, err)
	var got bytes.Buffer
	rig.Must(t, json.Compact(&got, fix.Policy))
	rig.Equal(t, got.String(), policyOf(append(before, added...)...))

	for statements, want := range map[string]string{
		statement("Allow", okta, signIn, fromOld) + "," + broker:                          "a condition away",
		before[0] + "," + statement("Deny", okta, signIn, forBob(awsURL)):                 "only for the old app",
		statement("Allow", other, signIn):                                                 "neither rolefob's provider nor the old one",
		statement("Allow", okta, signIn, when("StringEquals", "SAML:iss", "https://old")): "a condition away",
		before[0] + `,{"Effect":"Deny","NotPrincipal":{"Federated":"x"},"Action":"*"}`:    "NotPrincipal",
	} {
		_, err := j.Mend(role(t, policyOf(statements)))
		rig.Contains(t, fmt.Sprint(err), want)
	}
}

func TestAGuessedProviderAndAFailedConditionAreNamed(t *testing.T) {
	stock := statement("Allow", okta, signIn, when("StringEquals", "SAML:aud", awsURL))
	fix, err := judge(trust.Sample{}).Mend(role(t, policyOf(stock)))
	rig.Must(t, err)
	rig.Contains(t, fmt.Sprint(fix.Notes), "It takes okta for rolefob's provider")
	named := judge(trust.Sample{})
	named.ProviderName = "okta"
	configured := judge(trust.Sample{})
	configured.Config.IdentityProviders[0].Name = "okta"
	for _, j := range []trust.Judge{named, configured} {
		fix, err := j.Mend(role(t, policyOf(stock)))
		rig.Must(t, err)
		rig.Equal(t, len(fix.Notes), 0)
	}
	_, err = judge(trust.Sample{}).Mend(role(t, policyOf(stock, strings.Replace(stock, okta, other, 1))))
	rig.Contains(t, fmt.Sprint(err), "several of its providers")

	elsewhere := statement("Allow", okta, signIn, when("StringEquals", "SAML:iss", "https://old"))
	found := judge(withTags).Examine(role(t, policyOf(elsewhere)))
	rig.Contains(t, found.Problems[0].Message, "StringEquals on SAML:iss does not admit https://idp.")
}

func TestAFixNeverUndoesWhatWasMeant(t *testing.T) {
	stock := when("StringEquals", "SAML:aud", awsURL)
	tagsFromElsewhere := statement("Allow", okta, `"Action":"sts:TagSession"`, when("StringEquals", "SAML:iss", "x"))
	for _, statements := range []string{
		statement("Allow", okta, signIn) + "," + statement("Deny", okta, signIn),
		statement("Allow", okta, signIn, when("StringNotEquals", "SAML:aud", ours)),
		statement("Allow", okta, `"Action":"sts:TagSession"`),
		statement("Allow", okta, signIn) + "," + tagsFromElsewhere,
		statement("Allow", other, signIn, stock),
		statement("Allow", okta, signIn, stock) + "," + statement("Deny", okta, signIn, forAlice(awsURL)),
		statement("Allow", okta, signIn, when("StringEquals", "SAML:aud", "https://a.example")) + "," +
			statement("Allow", okta, signIn, forAlice("https://b.example")),
	} {
		if _, err := judge(withTags).Mend(role(t, policyOf(statements))); err == nil {
			t.Errorf("%s was mended", statements)
		}
	}
}

func TestARoleThatNeedsApprovalTrustsTheServerAlone(t *testing.T) {
	j := judge(trust.Sample{})
	inEveryAccount := strings.Replace(strings.ToLower(roleARN), "111122223333", "*", 1)
	j.Config.Helpdesk.Offers = []config.Offer{{Role: inEveryAccount, Requests: &config.Requests{Approvals: new(1)}}}
	j.Config.Accounts = map[string]config.Account{"111122223333": {}}
	j.Config.Reindex()
	assumedBy := func(arn string) string {
		return fmt.Sprintf(`{"Effect":"Allow","Principal":{"AWS":%q},"Action":"sts:*"}`, arn)
	}
	stock := statement("Allow", okta, signIn, when("StringEquals", "SAML:aud", awsURL))
	for statements, want := range map[string]string{
		assumedBy(server): "not_federated",
		strings.Replace(assumedBy(server), "*", "AssumeRole", 1): "not_federated server_lacks_action",
		assumedBy("arn:aws:iam::111122223333:root"):              "not_federated bypasses_approval",
		assumedBy(server) + "," + assumedBy(server+"2"):          "not_federated bypasses_approval",
		assumedBy(server) + "," + stock:                          "refused audience_mismatch bypasses_approval",
	} {
		rig.Equal(t, summary(j.Examine(role(t, policyOf(statements)))), want)
	}
	_, err := j.Mend(role(t, policyOf(stock)))
	rig.Contains(t, fmt.Sprint(err), "needs approval")
}

func TestAListThatCannotBeReadWholeIsRefused(t *testing.T) {
	withPolicy := func(policy string) string {
		return `{"Roles":[{"Arn":"` + roleARN + `","AssumeRolePolicyDocument":` + policy + `}]}`
	}
	for text, want := range map[string]string{
		`{"Roles":[],"NextToken":"x"}`:                             "one page",
		`[{"Arn":"` + roleARN + `"}]`:                              "role number 1: its trust policy",
		`{"Roles":[],"IsTruncated":true}`:                          "one page",
		withPolicy(`"%zz"`):                                        "cannot be decoded",
		withPolicy(`{"Statement":{"Effect":"deny"}}`):              "neither Allow nor Deny",
		`{"Accounts":[]}`:                                          "neither Roles nor Role",
		`{"Roles":[{"Arn":"arn:aws:iam::111122223333:role/.. "}]}`: "role number 1",
		`{"Roles":[{"Arn":"` + roleARN + `"}]}`:                    "no AssumeRolePolicyDocument",
		withPolicy(`{"Statement":[null]}`):                         "neither Allow nor Deny",
		withPolicy(`{"Statement":{"Effect":"Allow","New":1}}`):     `unknown field "New"`,
	} {
		_, err := trust.ParseRoles([]byte(text))
		rig.Contains(t, fmt.Sprint(err), want)
	}
}

func randomStatement(random *rand.Rand) string {
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	parts := []string{pick(signIn, signIn, `"Action":"sts:*"`, `"Action":["STS:assumerolewith*"]`,
		`"Action":"sts:AssumeRole"`, `"NotAction":"sts:AssumeRole"`, `"NotAction":"sts:Assume*"`)}
	if random.IntN(4) > 0 {
		operator := pick("StringEquals", "StringEquals", "StringLike", "StringNotEquals", "StringNotLike",
			"StringEqualsIgnoreCase", "StringEqualsIfExists")
		value := pick(ours, awsURL, awsURL, strings.ToUpper(ours), "https://*.example.com/*", "https://*.amazon.com/saml")
		parts = append(parts, when(operator, pick("SAML:aud", "saml:aud"), value))
	}
	return statement(pick("Allow", "Allow", "Allow", "Deny"), pick(okta, okta, okta, other), parts...)
}

func TestTheEvaluatorAllowsEveryActionOfARoleThatIsOK(t *testing.T) {
	evaluator := rig.NewJudge(t)
	j := judge(trust.Sample{Providers: withTags.Providers, HasTags: true, HasSourceIdentity: true})
	random := rand.New(rand.NewPCG(2, 0)) //nolint:gosec // seeded, so that a failure repeats
	judged := 0
	for range 200 {
		policy := policyOf(randomStatement(random), randomStatement(random))
		if fix, err := j.Mend(role(t, policy)); err == nil {
			policy = string(fix.Policy)
		}
		if j.Examine(role(t, policy)).Verdict != trust.OK {
			continue
		}
		judged++
		for _, action := range []string{"sts:AssumeRoleWithSAML", "sts:TagSession", "sts:SetSourceIdentity"} {
			request := rig.IAMRequest{Principal: okta, Action: action, Resource: roleARN, ResourcePolicy: policy}
			if action != "sts:SetSourceIdentity" { // for which the evaluator takes no SAML key
				request.Context = map[string]string{"saml:aud": ours}
			}
			evaluator.Want(policy, rig.Allowed, request)
		}
	}
	evaluator.Run()
	rig.Equal(t, judged > 50, true)
}

func TestTheEvaluatorAgreesWithEachVerdictAndFix(t *testing.T) {
	evaluator := rig.NewJudge(t)
	j := judge(trust.Sample{Providers: withTags.Providers})
	expect := func(policy string, want rig.Verdict) {
		evaluator.Want(policy, want, rig.IAMRequest{
			Principal:      okta,
			Action:         "sts:AssumeRoleWithSAML",
			Resource:       roleARN,
			Context:        map[string]string{"saml:aud": ours},
			ResourcePolicy: policy,
		})
	}

	random := rand.New(rand.NewPCG(1, 0)) //nolint:gosec // seeded, so that a failure repeats
	seen := map[string]int{}
	for range 300 {
		policy := policyOf(randomStatement(random), randomStatement(random))
		found := summary(j.Examine(role(t, policy)))
		seen[found]++
		switch found {
		case "ok":
			expect(policy, rig.Allowed)
		case "refused denied":
			expect(policy, rig.Denied)
		case "refused audience_mismatch":
			expect(policy, rig.NotAllowed)
			fix, err := j.Mend(role(t, policy))
			if err != nil {
				rig.Contains(t, policy, `"Deny"`)
				continue
			}
			expect(string(fix.Policy), rig.Allowed)
		case "refused not_allowed":
			expect(policy, rig.NotAllowed)
		default: // it allows the provider nothing, so a Deny makes no difference
			rig.Lacks(t, policy, `"Allow","Principal":{"Federated":"`+okta)
		}
	}
	evaluator.Run()
	for _, kind := range []string{"ok", "refused denied", "refused audience_mismatch", "refused not_allowed"} {
		rig.Equal(t, seen[kind] > 10, true)
	}
}
