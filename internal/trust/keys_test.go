package trust_test

import (
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/rolefob/rolefob/internal/test/rig"
	"github.com/rolefob/rolefob/internal/trust"
)

func alicesSample() trust.Sample {
	return trust.Sample{
		Issuer:      "https://example.com/saml",
		Subject:     "alice",
		SubjectType: "persistent",
		Providers:   map[string][]string{roleARN: {okta}},
		Attributes: map[string][]string{
			"urn:oid:1.3.6.1.4.1.5923.1.1.1.1":                                   {"staff", "member"},
			"http://schemas.xmlsoap.org/ws/2005/05/identity/claims/emailaddress": {"alice@example.com"},
		},
	}
}

func TestAResponseSettlesItsConditionKeys(t *testing.T) {
	const forHer, notForHer = "ok depends_on_person", "refused not_allowed depends_on_person"
	const unknown = "unknown not_understood"
	for condition, want := range map[string]string{
		when("StringEquals", "SAML:sub_type", "persistent"):                    "ok",
		when("StringEquals", "SAML:sub_type", "transient"):                     "refused not_allowed",
		when("Bool", "SAML:sub_type", "persistent"):                            unknown,
		when("Null", "SAML:sub_type", "false"):                                 "ok",
		when("Null", "SAML:sub_type", "true"):                                  "refused not_allowed",
		when("StringEquals", "SAML:doc", "111122223333/okta"):                  "ok",
		when("StringEquals", "SAML:doc", "111122223333/other"):                 "refused not_allowed",
		when("StringEquals", "SAML:sub", "alice"):                              forHer,
		when("StringEquals", "SAML:sub", "bob"):                                notForHer,
		when("StringLike", "SAML:mail", "*@example.com"):                       forHer,
		when("ForAnyValue:StringEquals", "saml:eduPersonAffiliation", "staff"): forHer,
		when("ForAllValues:StringLike", "saml:edupersonaffiliation", "staff"):  notForHer,
		when("StringEquals", "saml:edupersonaffiliation", "student"):           notForHer,
		when("StringEquals", "saml:edupersonaffiliation", "staff"):             unknown,
		when("StringEquals", "saml:edupersonorgdn", "o=example"):               unknown,
	} {
		found := judge(alicesSample()).Examine(role(t, policyOf(statement("Allow", okta, signIn, condition))))
		if got := summary(found); got != want {
			t.Errorf("%s: got %s, want %s", condition, got, want)
		}
	}
}

func TestTheNameQualifierIsThatOfTheRolesOwnAccount(t *testing.T) {
	const provider = "arn:aws:iam::123456789012:saml-provider/MySAMLIdP"
	policy := policyOf(statement("Allow", provider, signIn,
		when("StringEquals", "SAML:namequalifier", "1uAJanUnBc2XeUkHURMht+xam2c=")))
	j := judge(alicesSample())
	j.ProviderName = "MySAMLIdP"
	for account, want := range map[string]trust.Verdict{"123456789012": trust.OK, "111122223333": trust.Refused} {
		text := `{"Arn":"arn:aws:iam::123456789012:role/a","AssumeRolePolicyDocument":` + policy + "}"
		rig.Equal(t, j.Examine(readRoles(t, strings.ReplaceAll(text, "123456789012", account))[0]).Verdict, want)
	}
}

func TestWhatAResponseDoesNotShowStaysUnknown(t *testing.T) {
	forAlice := role(t, policyOf(statement("Allow", okta, signIn, forAlice(ours))))
	transient, nameless, withoutTheRole := alicesSample(), alicesSample(), alicesSample()
	transient.SubjectType = "transient"
	nameless.Subject = ""
	withoutTheRole.Providers = map[string][]string{roleARN + "2": {okta}}
	for _, sample := range []trust.Sample{transient, nameless, withoutTheRole} {
		rig.Equal(t, summary(judge(sample).Examine(forAlice)), "unknown not_understood")
	}

	persistent := statement("Allow", okta, signIn, when("StringEquals", "SAML:sub_type", "persistent"))
	rig.Equal(t, judge(trust.Sample{}).Examine(role(t, policyOf(persistent))).Verdict, trust.Unknown)

	// IAM may have no SAML key for a source identity.
	withSource := alicesSample()
	withSource.HasSourceIdentity = true
	denied := policyOf(statement("Allow", okta, `"Action":"sts:*"`),
		statement("Deny", okta, `"Action":"sts:*"`, when("Null", "SAML:sub_type", "true")))
	rig.Equal(t, judge(withSource).Examine(role(t, denied)).Verdict, trust.Unknown)
}

func TestAFixDoesNotDependOnWhoseResponseItIs(t *testing.T) {
	j := pinningJudge()
	j.Sample = alicesSample()
	fix, err := j.FixFor(role(t, policyOf(statement("Allow", okta, signIn, forBob(awsURL)))), false)
	rig.Must(t, err)
	rig.Contains(t, string(fix.Policy), ours, "bob")

	onlyBob := role(t, string(fix.Policy))
	rig.Contains(t, j.Examine(onlyBob).Problems[0].Message, "SAML:sub does not admit alice")
	_, err = j.FixFor(onlyBob, false)
	rig.Contains(t, fmt.Sprint(err), "refuses the person in the response")
	_, err = j.FixFor(onlyBob, true)
	rig.Must(t, err)
}

type corpusCase struct {
	Name        string
	RoleARN     string `json:"role_arn"`
	ProviderARN string `json:"provider_arn"`
	Policy      json.RawMessage
	// Plain is the verdict for a persistent NameID, and Tagged that with a tag and a source identity too.
	Plain  trust.Verdict
	Tagged trust.Verdict
}

// The corpus is other projects' policies, and is not part of this repository.
func TestPublicTrustPolicies(t *testing.T) {
	file := os.Getenv("ROLEFOB_TRUST_CORPUS")
	if file == "" {
		t.Skip("ROLEFOB_TRUST_CORPUS names no file of real policies")
	}
	var corpus struct{ Cases []corpusCase }
	rig.Must(t, json.Unmarshal([]byte(rig.ReadFile(t, file)), &corpus))
	if len(corpus.Cases) == 0 {
		t.Fatal("ROLEFOB_TRUST_CORPUS has no cases")
	}
	for _, c := range corpus.Cases {
		t.Run(c.Name, func(t *testing.T) {
			listed := readRoles(t, fmt.Sprintf(`{"Arn":%q,"AssumeRolePolicyDocument":%s}`, c.RoleARN, c.Policy))[0]
			j := judge(alicesSample())
			j.Config.URL = "https://aws.example.test"
			j.Sample.Providers = map[string][]string{c.RoleARN: {c.ProviderARN}}
			rig.Equal(t, j.Examine(listed).Verdict, c.Plain)

			j.Sample.HasTags = true
			j.Sample.HasSourceIdentity = true
			rig.Equal(t, j.Examine(listed).Verdict, c.Tagged)
		})
	}
}
