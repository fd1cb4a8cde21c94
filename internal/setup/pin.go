package setup

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"

	"github.com/rolefob/rolefob/internal/config"
)

const maxRCPChars = 5120

// with returns a copy of the condition that also tests a key.
func (c Condition) with(operator, key string, values []string) Condition {
	more := maps.Clone(c)
	more[operator] = map[string][]string{key: values}
	maps.Copy(more[operator], c[operator])
	return more
}

// pinned repeats an Allow for each way to STS. A call has an address or an endpoint, never both,
// and one statement would ask for both.
func pinned(allow Statement, callers config.Callers) []Statement {
	var statements []Statement
	add := func(operator, key string, values []string) {
		if len(values) > 0 {
			s := allow
			s.Condition = allow.Condition.with(operator, key, values)
			statements = append(statements, s)
		}
	}
	add("IpAddress", "aws:SourceIp", callers.AddressList())
	add("StringEquals", "aws:SourceVpce", callers.VPCEndpoints)
	return statements
}

// PinPlan pins every role of an organization at once.
type PinPlan struct {
	RCP   Policy   `json:"resource_control_policy"`
	Notes []string `json:"notes"`
}

// PlanPin plans a resource control policy that refuses rolefob's proofs from anywhere but the server.
func PlanPin(cfg *config.Config) (PinPlan, error) {
	if cfg.AWS.Callers == nil {
		return PinPlan{}, errors.New("--pin needs aws.callers in the config, to say where the server calls STS from")
	}
	plan := PinPlan{
		RCP: Policy{Version: policyVersion},
		Notes: []string{
			"Enable resource control policies in the organization. Attach this to one test account, sign in through " +
				"rolefob, and only then attach it to the root. It has no effect on the management account.",
			"It admits whoever calls from " + cfg.AWS.Callers.String() + ", so those must be the server's alone.",
			"It leaves alone assertions that are sent to AWS's own sign-in page, and every other way into a role. " +
				"`rolefobd trust` lists those.",
			"Once rolefob is the only door, an outage of it locks people out. Keep an emergency role outside it.",
		},
	}
	hasSAML := false
	for _, provider := range cfg.IdentityProviders {
		if provider.OIDC != nil {
			plan.deny("sts:AssumeRoleWithWebIdentity", issuerName(provider.OIDC)+":aud", provider.OIDC.ClientID, cfg)
			plan.Notes = append(plan.Notes,
				"It is not confirmed that AWS gives a resource control policy the audience "+
					"of an ID token, so pin the trust policies of "+provider.Name+"'s roles too.")
		} else if !hasSAML {
			hasSAML = true
			plan.deny("sts:AssumeRoleWithSAML", "SAML:aud", cfg.ACSURL(), cfg)
		}
	}
	if size := plan.RCP.size(); size > maxRCPChars {
		return PinPlan{}, fmt.Errorf("--pin: the policy has %d characters, and AWS allows %d; "+
			"give aws.callers fewer entries", size, maxRCPChars)
	}
	return plan, nil
}

// deny relies on a negated operator holding where its key is absent. A test with Null, as in AWS's
// own sample, would let the whole internet in.
func (p *PinPlan) deny(action, audienceKey, audience string, cfg *config.Config) {
	condition := Condition{"StringEquals": {audienceKey: {audience}}}
	if addresses := cfg.AWS.Callers.AddressList(); len(addresses) > 0 {
		condition = condition.with("NotIpAddress", "aws:SourceIp", addresses)
	}
	if endpoints := cfg.AWS.Callers.VPCEndpoints; len(endpoints) > 0 {
		condition = condition.with("StringNotEquals", "aws:SourceVpce", endpoints)
	}
	p.RCP.Statement = append(p.RCP.Statement, Statement{
		Effect:    "Deny",
		Principal: &Principal{},
		Action:    []string{action},
		Resource:  []string{"*"},
		Condition: condition,
	})
}

// WriteInstructions writes the part of the plan that is for a person.
func (p PinPlan) WriteInstructions(w io.Writer) { Plan{Notes: p.Notes}.WriteInstructions(w) }

// PinFormats are the ways to write a PinPlan. They have the same names as Formats.
var PinFormats = map[string]func(PinPlan) string{
	"json":           toJSON[PinPlan],
	"terraform":      pinTerraform,
	"cloudformation": pinCloudFormation,
}

const pinTargetsHelp = "The IDs of the root, units or accounts whose roles are pinned"

// pinBlocks takes the targets' description and the policy.
const pinBlocks = `
variable "rolefob_pin_targets" {
  description = %q
  type        = set(string)
}

resource "aws_organizations_policy" "rolefob_pin" {
  name    = "rolefob-pin"
  type    = "RESOURCE_CONTROL_POLICY"
  content = %s
}

resource "aws_organizations_policy_attachment" "rolefob_pin" {
  for_each  = var.rolefob_pin_targets
  policy_id = aws_organizations_policy.rolefob_pin.id
  target_id = each.value
}
`

func pinTerraform(p PinPlan) string {
	return hclNotes(p.Notes) + fmt.Sprintf(pinBlocks, pinTargetsHelp, hclHeredoc(toJSON(p.RCP)))
}

// pinTemplate takes the same as pinBlocks, and then the notes.
const pinTemplate = `{
  "AWSTemplateFormatVersion": "2010-09-09",
  "Parameters": {"Targets": {"Type": "CommaDelimitedList", "Description": %q}},
  "Resources": {
    "Pin": {
      "Type": "AWS::Organizations::Policy",
      "Properties": {
        "Name": "rolefob-pin", "Type": "RESOURCE_CONTROL_POLICY", "Content": %s, "TargetIds": {"Ref": "Targets"}
      }
    }
  },
  "Metadata": {"Notes": %s}
}`

func pinCloudFormation(p PinPlan) string {
	return toJSON(json.RawMessage(fmt.Sprintf(pinTemplate, pinTargetsHelp, toJSON(p.RCP), toJSON(p.Notes))))
}
