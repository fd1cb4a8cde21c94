package rig

import (
	"maps"
	"path/filepath"
	"testing"
)

// Verdict is what the IAM evaluator says of a request.
type Verdict string

// The verdicts.
const (
	Allowed    Verdict = "Allowed"
	Denied     Verdict = "ExplicitlyDenied"
	NotAllowed Verdict = "ImplicitlyDenied"
)

// AllowAll is a policy that allows everything.
const AllowAll = `{"Version":"2012-10-17","Statement":[{"Effect":"Allow","Action":"*","Resource":"*"}]}`

// PolicyKind says which grammar a policy must follow.
type PolicyKind string

// The kinds of policy.
const (
	IdentityPolicy PolicyKind = "Identity"
	SessionPolicy  PolicyKind = "Session"
	TrustPolicy    PolicyKind = "Trust"
	SCP            PolicyKind = "ServiceControl"
	RCP            PolicyKind = "ResourceControl"
)

// IAMRequest is a request to AWS, and the policies, as JSON, that bear on it.
type IAMRequest struct {
	Principal string
	Action    string
	// Resource is in the principal's account, unless its ARN names another.
	Resource string
	// Context holds values by condition key.
	Context          map[string]string
	IdentityPolicies []string
	// SessionPolicies are the inline one and the text of the managed ones.
	SessionPolicies []string
	// ResourcePolicy is a role's trust policy, if the resource is a role.
	ResourcePolicy string
	// SCPs are all attached at one level, so one of them must allow the request.
	SCPs []string
	RCPs []string
}

// Judge gathers questions for an IAM evaluator and a CloudFormation validator
// that were written by others. They run in one process for all of a package's tests.
type Judge struct {
	t         testing.TB
	requests  []expectedVerdict
	policies  []judgedPolicy
	templates []judgedTemplate
}

type expectedVerdict struct {
	IAMRequest
	name string
	want Verdict
}

type judgedPolicy struct {
	name string
	Kind PolicyKind
	Text string
}

type judgedTemplate struct {
	name string
	file string
}

type judgeBatch struct {
	Requests  []expectedVerdict `json:"requests"`
	Policies  []judgedPolicy    `json:"policies"`
	Templates []string          `json:"templates"`
}

type judgeAnswers struct {
	Requests []struct {
		Verdict Verdict
		Fault   string
		Ignored []string
	}
	// Policies and Templates hold the faults of each.
	Policies  [][]string
	Templates [][]string
}

// NewJudge returns a judge. The test fails if it ends with questions that were not run.
func NewJudge(t testing.TB) *Judge {
	t.Helper()
	Program(t, "node")
	NodePackage(t, "@cloud-copilot/iam-simulate")
	NodePackage(t, "@cloud-copilot/iam-policy")
	NodePackage(t, "@aws/cloudformation-validate")
	j := &Judge{t: t}
	t.Cleanup(func() {
		if !t.Failed() && len(j.requests)+len(j.policies)+len(j.templates) > 0 {
			t.Error("the judge has questions left; call Run")
		}
	})
	return j
}

// Want expects a verdict on the request as it is now.
func (j *Judge) Want(name string, want Verdict, request IAMRequest) {
	request.Context = maps.Clone(request.Context)
	j.requests = append(j.requests, expectedVerdict{IAMRequest: request, name: name, want: want})
}

// WantValidPolicy expects a policy to have no faults.
func (j *Judge) WantValidPolicy(name string, kind PolicyKind, text string) {
	j.policies = append(j.policies, judgedPolicy{name: name, Kind: kind, Text: text})
}

// WantValidTemplate expects a CloudFormation template to draw no error or warning.
func (j *Judge) WantValidTemplate(name, text string) {
	file := WriteFile(j.t, filepath.Join(j.t.TempDir(), "template"), text)
	j.templates = append(j.templates, judgedTemplate{name: name, file: file})
}

// Run asks all the questions so far, and fails the test for each wrong answer.
func (j *Judge) Run() {
	j.t.Helper()
	answers := j.ask()
	for i, r := range j.requests {
		answer := answers.Requests[i]
		if answer.Verdict != r.want {
			j.t.Errorf("%s: got %q, want %q %s\n%+v", r.name, answer.Verdict, r.want, answer.Fault, r.IAMRequest)
		}
		// A refusal proves nothing if the key that should have caused it was dropped.
		if len(answer.Ignored) > 0 {
			j.t.Errorf("%s: the evaluator ignores %v for %s", r.name, answer.Ignored, r.Action)
		}
	}
	for i, p := range j.policies {
		if faults := answers.Policies[i]; len(faults) > 0 {
			j.t.Errorf("%s: %q\n%s", p.name, faults, p.Text)
		}
	}
	for i, template := range j.templates {
		if faults := answers.Templates[i]; len(faults) > 0 {
			j.t.Errorf("%s: %q", template.name, faults)
		}
	}
	*j = Judge{t: j.t}
}

func (j *Judge) ask() judgeAnswers {
	j.t.Helper()
	batch := judgeBatch{Requests: j.requests, Policies: j.policies}
	for _, template := range j.templates {
		batch.Templates = append(batch.Templates, template.file)
	}
	return askJudge(j.t, batch)
}
