package setup

import (
	"encoding/json"
	"fmt"
	"strings"
)

// StopsFormats are the ways to write a StopsPlan. They have the same names as Formats.
var StopsFormats = map[string]func(StopsPlan) string{
	"json":           toJSON[StopsPlan],
	"terraform":      stopsTerraform,
	"cloudformation": stopsCloudFormation,
}

const targetsHelp = "The IDs of the root, units or accounts in which rolefob stops sessions"

// stopsBlocks takes the targets' description, the name, the SCP, the server's policy, the login
// cap and the delegation policy.
const stopsBlocks = `
variable "rolefob_stops_targets" {
  description = %[1]q
  type        = set(string)
}

resource "aws_organizations_policy" "rolefob_stops" {
  name    = %[2]q
  type    = "SERVICE_CONTROL_POLICY"
  content = %[3]s

  # rolefob writes the content. Without this, each apply would lift every stop.
  lifecycle {
    ignore_changes = [content]
  }
}

resource "aws_organizations_policy_attachment" "rolefob_stops" {
  for_each  = var.rolefob_stops_targets
  policy_id = aws_organizations_policy.rolefob_stops.id
  target_id = each.value
}

resource "aws_iam_policy" "rolefob_stops" {
  name   = %[2]q
  policy = <<EOT
%[4]sEOT
}

resource "aws_organizations_policy" "rolefob_login_cap" {
  name    = "rolefob-login-cap"
  type    = "SERVICE_CONTROL_POLICY"
  content = %[5]s
}

resource "aws_organizations_policy_attachment" "rolefob_login_cap" {
  for_each  = var.rolefob_stops_targets
  policy_id = aws_organizations_policy.rolefob_login_cap.id
  target_id = each.value
}

# An organization has one resource policy, so this is not applied: it could replace yours.
output "rolefob_delegation_policy" {
  value = <<EOT
%[6]sEOT
}

output "rolefob_stops_scp" {
  value = aws_organizations_policy.rolefob_stops.id
}
`

func stopsTerraform(p StopsPlan) string {
	rights := rightsToKeep("${aws_organizations_policy.rolefob_stops.arn}")
	delegation := rightsToKeep(rights.Statement[0].Resource[0])
	delegation.Statement[0].Principal = p.DelegationPolicy.Statement[0].Principal
	return hclNotes(p.Notes) + fmt.Sprintf(stopsBlocks, targetsHelp, scpName,
		hclHeredoc(toJSON(p.SCP)), toJSON(rights), hclHeredoc(toJSON(p.LoginCap)), toJSON(delegation))
}

func hclNotes(notes []string) string {
	var b strings.Builder
	for _, note := range notes {
		fmt.Fprintf(&b, "# Note: %s\n", note)
	}
	return b.String()
}

// stopsTemplate takes the same as stopsBlocks, but the actions for the policy, and then the notes.
const stopsTemplate = `{
  "AWSTemplateFormatVersion": "2010-09-09",
  "Parameters": {"Targets": {"Type": "CommaDelimitedList", "Description": %[1]q}},
  "Resources": {
    "Stops": {
      "Type": "AWS::Organizations::Policy",
      "Properties": {"Name": %[2]q, "Type": "SERVICE_CONTROL_POLICY", "Content": %[3]s, "TargetIds": {"Ref": "Targets"}}
    },
    "LoginCap": {
      "Type": "AWS::Organizations::Policy",
      "Properties": {
        "Name": "rolefob-login-cap", "Type": "SERVICE_CONTROL_POLICY", "Content": %[5]s, "TargetIds": {"Ref": "Targets"}
      }
    },
    "ServerPolicy": {
      "Type": "AWS::IAM::ManagedPolicy",
      "Properties": {"PolicyDocument": {
        "Version": "2012-10-17",
        "Statement": [{"Effect": "Allow", "Action": %[4]s, "Resource": {"Fn::GetAtt": ["Stops", "Arn"]}}]
      }}
    }
  },
  "Outputs": {"StopsSCP": {"Value": {"Ref": "Stops"}}, "ServerPolicy": {"Value": {"Ref": "ServerPolicy"}}},
  "Metadata": {"DelegationPolicy": %[6]s, "Notes": %[7]s}
}`

func stopsCloudFormation(p StopsPlan) string {
	const updates = "A stack update that changes the policy or its targets may empty it until rolefob writes it again."
	notes := toJSON(append([]string{updates}, p.Notes...))
	actions := toJSON(p.ServerPolicy.Statement[0].Action)
	text := fmt.Sprintf(stopsTemplate, targetsHelp, scpName, p.SCP, actions,
		toJSON(p.LoginCap), toJSON(p.DelegationPolicy), notes)
	return toJSON(json.RawMessage(text))
}
