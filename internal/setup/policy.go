package setup

import "encoding/json"

const policyVersion = "2012-10-17"

// Policy is an IAM policy document.
type Policy struct {
	Version   string
	Statement []Statement
}

// Statement is one statement of a Policy.
type Statement struct {
	Effect    string
	Principal *Principal `json:",omitempty"`
	Action    []string
	Resource  []string  `json:",omitempty"`
	Condition Condition `json:",omitempty"`
}

// Principal is whom a trust policy admits.
type Principal struct {
	AWS       string `json:",omitempty"`
	Federated string `json:",omitempty"`
}

// MarshalJSON writes one that names nobody as "*", which alone matches callers who sign nothing.
func (p Principal) MarshalJSON() ([]byte, error) {
	if p == (Principal{}) {
		return []byte(`"*"`), nil
	}
	type fields Principal
	return json.Marshal(fields(p))
}

// Condition holds values by operator and key.
type Condition map[string]map[string][]string

// carried is what a session brings to a role. IAM must allow each with an action of its own.
type carried struct {
	tags           bool
	sourceIdentity bool
	context        bool
}

// grantCarries is what the server sends when it assumes a role for a grant.
var grantCarries = carried{tags: true, sourceIdentity: true}

func (c carried) actions() []string {
	var actions []string
	if c.tags {
		actions = append(actions, "sts:TagSession")
	}
	if c.sourceIdentity {
		actions = append(actions, "sts:SetSourceIdentity")
	}
	if c.context {
		actions = append(actions, "sts:SetContext")
	}
	return actions
}

// requireExternalID returns a condition for the ID, which is empty if there is none.
func requireExternalID(id string) Condition {
	if id == "" {
		return Condition{}
	}
	return Condition{"StringEquals": {"sts:ExternalId": {id}}}
}

// trustPrincipal admits an AWS principal.
func trustPrincipal(arn string, condition Condition, c carried) []Statement {
	return trust(Principal{AWS: arn}, "sts:AssumeRole", condition, c)
}

// trust puts the condition on the action alone. Its keys may be absent when IAM
// judges what the session carries, and those actions do nothing by themselves.
func trust(principal Principal, action string, condition Condition, c carried) []Statement {
	statements := []Statement{{
		Effect:    "Allow",
		Principal: &principal,
		Action:    []string{action},
		Condition: condition,
	}}
	if actions := c.actions(); len(actions) > 0 {
		statements = append(statements, Statement{
			Effect:    "Allow",
			Principal: &principal,
			Action:    actions,
		})
	}
	return statements
}
