package trust_test

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/test/rig"
	"github.com/rolefob/rolefob/internal/trust"
)

const (
	ourEndpoint = "vpce-0123456789abcdef0"
	ofPartners  = "arn:aws:iam::111122223333:oidc-provider/id.example.com"
	assumes     = `"Action":"sts:AssumeRole"`
)

func pinningJudge() trust.Judge {
	j := judge(trust.Sample{})
	j.ProviderName = "okta"
	j.Config.AWS.Callers = &config.Callers{
		Addresses:    []netip.Prefix{netip.MustParsePrefix("203.0.113.4/30")},
		VPCEndpoints: []string{ourEndpoint},
	}
	return j
}

func trusting(kind, principal string, parts ...string) string {
	return fmt.Sprintf(`{"Effect":"Allow","Principal":{%q:%q},%s}`, kind, principal, strings.Join(parts, ","))
}

func TestWhetherRolefobIsTheOnlyDoor(t *testing.T) {
	allow := func(operator, key, value string) string {
		return statement("Allow", okta, signIn, when(operator, key, value))
	}
	open := statement("Allow", okta, signIn)
	byEndpoint := allow("StringEquals", "aws:SourceVpce", ourEndpoint)
	pinned := allow("IpAddress", "aws:SourceIp", "203.0.113.4/30") + "," + byEndpoint
	denyUnless := func(conditions string) string {
		return open + `,{"Effect":"Deny","Principal":"*",` + signIn + `,"Condition":{` + conditions + `}}`
	}
	const notOurs = `"NotIpAddress":{"aws:SourceIp":"203.0.113.4/30"},"StringNotEquals":{"aws:SourceVpce":"` + ourEndpoint + `"}`
	for _, c := range []struct{ want, statements string }{
		{"only ok", pinned},
		{"only ok", pinned + "," + statement("Allow", okta, `"Action":"sts:TagSession"`)},
		{"only ok", denyUnless(notOurs)},
		{"only refused not_allowed", byEndpoint},
		{"only unknown not_understood", allow("IpAddress", "aws:SourceIp", "203.0.113.5") + "," + byEndpoint},
		{"open ok not_pinned", open},
		{"open ok not_pinned", pinned + "," + allow("StringEquals", "SAML:aud", awsURL)},
		{"open ok not_pinned", allow("IpAddress", "aws:SourceIp", "203.0.113.0/24") + "," + byEndpoint},
		{"open ok not_pinned", pinned + "," + allow("StringEquals", "aws:SourceVpce", "vpce-11111111")},
		{"unknown ok not_pinned", allow("IpAddressIfExists", "aws:SourceIp", "203.0.113.4/30")},
		{"unknown ok not_pinned", pinned + "," + allow("StringEquals", "aws:SourceVpc", "vpc-1")},
		{"unknown ok not_pinned", denyUnless(notOurs + `,"Null":{"aws:SourceVpce":"false"}`)},
		{"unknown ok not_pinned", denyUnless(strings.Replace(notOurs, "4/30", "0/24", 1))},
		{"open ok other_provider", pinned + "," + statement("Allow", other, signIn)},
		{"open ok other_provider", pinned + "," + statement("Allow", "token.example.com", `"Action":"sts:*"`)},
		{"open ok not_pinned", pinned + "," + statement("Allow", ofPartners, `"NotAction":"s3:*"`)},
		{"open ok other_principal", pinned + "," + trusting("AWS", server, assumes, when("Bool", "aws:MultiFactorAuthPresent", "true"))},
		{"only ok", pinned + "," + trusting("AWS", server, assumes) + `,{"Effect":"Deny","Principal":"*",` + assumes + `}`},
		{"unknown ok other_principal", pinned + "," + trusting("AWS", server, assumes) + `,{"Effect":"Deny","Principal":{"AWS":"111122223333"},` + assumes + `}`},
		{"open ok other_principal", pinned + "," + trusting("AWS", okta, assumes)},
		{"open ok service", pinned + "," + trusting("Service", "ec2.amazonaws.com", assumes)},
		{"open ok anyone", pinned + "," + trusting("AWS", "*", assumes)},
		{"unknown ok anyone", pinned + "," + trusting("AWS", "*", assumes, when("StringEquals", "aws:PrincipalOrgID", "o-1"))},
		{" not_federated", trusting("Service", "ec2.amazonaws.com", assumes)},
	} {
		f := pinningJudge().Examine(role(t, policyOf(c.statements)))
		if got := string(f.Door) + " " + summary(f); got != c.want {
			t.Errorf("%s: got %s, want %s", c.statements, got, c.want)
		}
	}
	rig.Equal(t, judge(trust.Sample{}).Examine(role(t, policyOf(open))).Door, "")

	offered := pinningJudge()
	offered.Config.Helpdesk.Offers = []config.Offer{{Method: config.AssumeRole, Role: roleARN}}
	rig.Equal(t, offered.Examine(role(t, policyOf(pinned, trusting("AWS", server, assumes)))).Door, trust.DoorUnknown)
	rig.Equal(t, offered.Examine(role(t, policyOf(pinned, trusting("AWS", "111122223333", assumes)))).Door, trust.DoorOpen)
	rig.Equal(t, offered.Examine(role(t, policyOf(pinned, trusting("CanonicalUser", server, assumes)))).Door, trust.DoorOpen)

	offered.Config.Helpdesk.Offers = []config.Offer{{Method: config.AssumeRole, Role: roleARN + "2"}, {Role: roleARN}}
	rig.Equal(t, offered.Examine(role(t, policyOf(pinned, trusting("AWS", server, assumes)))).Door, trust.DoorOpen)
}

func TestAPinnedFixAdmitsTheSamePeopleFromTheServerAlone(t *testing.T) {
	evaluator := rig.NewJudge(t)
	const forAlice = `"Condition":{"StringEquals":{"SAML:aud":"` + awsURL + `","SAML:sub":"alice"}}`
	for name, statements := range map[string]string{
		"stock":       statement("Allow", okta, signIn, forAlice),
		"all actions": statement("Allow", okta, `"Action":"sts:*"`, when("StringEquals", "SAML:sub", "alice")),
		"shared":      `{"Effect":"Allow","Principal":{"Federated":["` + okta + `","` + other + `"]},` + signIn + "," + forAlice + "}",
		"old app":     statement("Allow", other, signIn, forAlice),
	} {
		j := pinningJudge()
		j.OldProviderName = "other"
		fix, err := j.Pin(role(t, policyOf(statements)))
		rig.Must(t, err)
		after := j.Examine(role(t, string(fix.Policy)))
		rig.Equal(t, after.Door, trust.DoorOnly)
		rig.Contains(t, strings.Join(fix.Notes, "\n"), "Loses access")
		evaluator.WantValidPolicy(name, rig.TrustPolicy, string(fix.Policy))

		ask := func(want rig.Verdict, provider, subject, audience, key, from string) {
			evaluator.Want(name, want, rig.IAMRequest{
				Principal:      provider,
				Action:         "sts:AssumeRoleWithSAML",
				Resource:       roleARN,
				Context:        map[string]string{"saml:aud": audience, "saml:sub": subject, key: from},
				ResourcePolicy: string(fix.Policy),
			})
		}
		ask(rig.Allowed, okta, "alice", ours, "aws:SourceIp", "203.0.113.7")
		ask(rig.Allowed, okta, "alice", ours, "aws:SourceVpce", ourEndpoint)
		ask(rig.NotAllowed, okta, "mallory", ours, "aws:SourceIp", "203.0.113.7")
		ask(rig.NotAllowed, okta, "alice", ours, "aws:SourceIp", "203.0.113.8")
		ask(rig.NotAllowed, okta, "alice", ours, "aws:SourceVpce", "vpce-11111111")
		ask(rig.NotAllowed, okta, "alice", awsURL, "aws:SourceIp", "203.0.113.7")
		ask(rig.NotAllowed, other, "alice", awsURL, "aws:SourceIp", "198.51.100.1")
	}
	evaluator.Run()
}

func TestAPinLeavesWhatItDoesNotUnderstandAndSaysSo(t *testing.T) {
	j := pinningJudge()
	pin := func(statements ...string) (trust.Fix, error) { return j.Pin(role(t, policyOf(statements...))) }
	withTags := statement("Allow", okta, `"Action":["sts:AssumeRoleWithSAML","sts:TagSession"]`)
	fix, err := pin(withTags, trusting("AWS", server, assumes), statement("Allow", ofPartners, `"Action":"sts:*"`))
	rig.Must(t, err)
	rig.Contains(t, strings.Join(fix.Notes, "\n"), "Still open: It can be assumed by "+server, "takes an ID token")
	rig.Contains(t, string(fix.Policy), server, "sts:TagSession")
	rig.Equal(t, summary(j.Examine(role(t, string(fix.Policy)))), "ok other_principal")

	_, err = j.Pin(role(t, string(fix.Policy)))
	rig.Equal(t, errors.Is(err, trust.ErrNothingToPin), true)
	_, err = pin(statement("Allow", okta, signIn, when("StringLikeIfExists", "aws:SourceIp", "203.*")))
	rig.Contains(t, err.Error(), "pin it by hand")
	_, err = pin(statement("Allow", okta, signIn, when("IpAddress", "aws:SourceIp", "198.51.100.0/24")))
	rig.Contains(t, err.Error(), "take a Deny or a condition away")
	_, err = pin(statement("Allow", ofPartners, `"Action":"sts:*"`, when("IpAddress", "aws:SourceIp", "198.51.100.0/24")))
	rig.Contains(t, err.Error(), "shut rolefob out")
	j.ProviderName = ""
	_, err = pin(statement("Allow", other, signIn))
	rig.Contains(t, err.Error(), "lock everyone out")
	_, err = pin(withTags, statement("Allow", other, signIn))
	rig.Contains(t, err.Error(), "give --provider-name")
	named := func(name string) string { return statement("Allow", strings.Replace(okta, "okta", name, 1), signIn) }
	_, err = pin(named("corp"), named("partners"))
	rig.Contains(t, err.Error(), "several of its providers")
}

func TestOnlyTheServersOwnPinsAreMoved(t *testing.T) {
	const moved = "Its pin becomes"
	byAddress, byEndpoint := when("IpAddress", "aws:SourceIp", "203.0.113.4/30"), when("StringEquals", "aws:SourceVpce", ourEndpoint)
	notesWith := func(another string) string {
		text := policyOf(statement("Allow", okta, signIn, byAddress), statement("Allow", okta, signIn, byEndpoint), another)
		fix, err := pinningJudge().Pin(role(t, text))
		rig.Must(t, err)
		return strings.Join(fix.Notes, "\n")
	}
	fromOffice := func(operator, audience string) string {
		const conditions = `"Condition":{%q:{"SAML:aud":%q},"IpAddress":{"aws:SourceIp":"198.51.100.0/24"}}`
		return statement("Allow", okta, signIn, fmt.Sprintf(conditions, operator, audience))
	}
	rig.Contains(t, notesWith(fromOffice("StringEquals", ours)), moved)
	rig.Lacks(t, notesWith(fromOffice("StringEquals", awsURL)), moved)
	rig.Lacks(t, notesWith(fromOffice("StringNotEquals", ours)), moved)

	// One provider's pin does not make up for what another's lacks.
	rig.Contains(t, notesWith(statement("Allow", ofPartners, `"Action":"sts:AssumeRoleWithWebIdentity"`, byAddress)), moved)
}

func TestAPinFollowsTheServerAndAdmitsNobodyNew(t *testing.T) {
	j := pinningJudge()
	const forAlice = `"Condition":{"StringEquals":{"SAML:aud":"` + ours + `","SAML:sub":"alice"},` +
		`"IpAddress":{"aws:SourceIp":"203.0.113.7/32"}}`
	text := policyOf(statement("Allow", okta, signIn, forAlice),
		statement("Allow", okta, signIn, when("StringEquals", "SAML:aud", awsURL)))
	_, err := j.Mend(role(t, text))
	rig.Contains(t, err.Error(), "give --pin too")

	evaluator := rig.NewJudge(t)
	for _, addresses := range [][]string{{"203.0.113.7"}, {"203.0.113.7", "198.51.100.9"}, {"192.0.2.1"}} {
		j.Config.AWS.Callers.Addresses = nil
		for _, address := range addresses {
			j.Config.AWS.Callers.Addresses = append(j.Config.AWS.Callers.Addresses, netip.MustParsePrefix(address+"/32"))
		}
		fix, err := j.Pin(role(t, text))
		rig.Must(t, err)
		text = string(fix.Policy)
		rig.Equal(t, strings.Count(text, "Allow"), 2)
		rig.Equal(t, j.Examine(role(t, text)).Door, trust.DoorOnly)
		_, err = j.Pin(role(t, text))
		rig.Equal(t, errors.Is(err, trust.ErrNothingToPin), true)

		for _, from := range []string{"203.0.113.7", "198.51.100.9", "192.0.2.1"} {
			for _, subject := range []string{"alice", "mallory"} {
				want := rig.NotAllowed
				if subject == "alice" && slices.Contains(addresses, from) {
					want = rig.Allowed
				}
				evaluator.Want(subject+" from "+from, want, rig.IAMRequest{
					Principal:      okta,
					Action:         "sts:AssumeRoleWithSAML",
					Resource:       roleARN,
					Context:        map[string]string{"saml:aud": ours, "saml:sub": subject, "aws:SourceIp": from},
					ResourcePolicy: text,
				})
			}
		}
	}
	evaluator.Run()
}
