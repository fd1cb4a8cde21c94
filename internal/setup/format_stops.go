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

// stopsBlocks takes the targets' description, the name, the SCP and the server's policy.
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

output "rolefob_stops_scp" {
  value = aws_organizations_policy.rolefob_stops.id
}
`

func stopsTerraform(p StopsPlan) string {
	var b strings.Builder
	for _, note := range p.Notes {
		fmt.Fprintf(&b, "# Note: %s\n", note)
	}
	rights := rightsToKeep("${aws_organizations_policy.rolefob_stops.arn}")
	fmt.Fprintf(&b, stopsBlocks, targetsHelp, scpName, hclHeredoc(toJSON(p.SCP)), toJSON(rights))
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
    "ServerPolicy": {
      "Type": "AWS::IAM::ManagedPolicy",
      "Properties": {"PolicyDocument": {
        "Version": "2012-10-17",
        "Statement": [{"Effect": "Allow", "Action": %[4]s, "Resource": {"Fn::GetAtt": ["Stops", "Arn"]}}]
      }}
    }
  },
  "Outputs": {"StopsSCP": {"Value": {"Ref": "Stops"}}, "ServerPolicy": {"Value": {"Ref": "ServerPolicy"}}},
  "Metadata": {"Notes": %[5]s}
}`

func stopsCloudFormation(p StopsPlan) string {
	const updates = "A stack update that changes the policy or its targets may empty it until rolefob writes it again."
	notes := toJSON(append([]string{updates}, p.Notes...))
	actions := toJSON(p.ServerPolicy.Statement[0].Action)
	return toJSON(json.RawMessage(fmt.Sprintf(stopsTemplate, targetsHelp, scpName, p.SCP, actions, notes)))
}
