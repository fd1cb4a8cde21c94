package setup

import (
	"encoding/json"
	"fmt"
	"path"
	"regexp"
	"strings"

	"github.com/rolefob/rolefob/internal/iam"
)

// CloudFormation's limits on one template.
const (
	cfnMaxResources = 500
	cfnMaxBytes     = 1_000_000
	// CloudFormationMaxBody is the most that it takes directly. A longer one must come from S3.
	CloudFormationMaxBody = 51_200
)

type cfnTemplate struct {
	AWSTemplateFormatVersion string
	Resources                map[string]cfnResource
	Metadata                 cfnMetadata
}

// cfnMetadata carries the parts of a plan that are not resources.
type cfnMetadata struct {
	EnterAtIdentityProvider []Field `json:",omitempty"`
	Notes                   []string
	ServerPolicy            *Policy     `json:",omitempty"`
	DeployTo                []cfnTarget `json:",omitempty"`
}

// cfnTarget is where a role of a StackSet belongs.
type cfnTarget struct {
	RoleName string
	Accounts []string
}

func cfnTargets(plans []Plan) []cfnTarget {
	var targets []cfnTarget
	for _, p := range plans {
		if p.Accounts != nil {
			name, _ := p.Role.nameAndPath()
			targets = append(targets, cfnTarget{RoleName: name, Accounts: p.Accounts})
		}
	}
	return targets
}

type cfnResource struct {
	Type       string
	DependsOn  cfnNames `json:",omitempty"`
	Properties cfnProperties
}

// cfnProperties has the properties of every kind of resource.
type cfnProperties struct {
	Name                     string      `json:",omitempty"`
	RoleName                 string      `json:",omitempty"`
	Path                     string      `json:",omitempty"`
	SamlMetadataDocument     string      `json:",omitempty"`
	URL                      string      `json:"Url,omitempty"`
	ClientIDs                []string    `json:"ClientIdList,omitempty"`
	MaxSessionDuration       int         `json:",omitempty"`
	AssumeRolePolicyDocument *cfnTrust   `json:",omitempty"`
	Policies                 []cfnPolicy `json:",omitempty"`
	PolicyDocument           *Policy     `json:",omitempty"`
	Roles                    []cfnRef    `json:",omitempty"`
}

// cfnNames are logical IDs. One alone is written bare.
type cfnNames []string

// MarshalJSON writes a string or a list.
func (n cfnNames) MarshalJSON() ([]byte, error) {
	if len(n) == 1 {
		return json.Marshal(n[0])
	}
	return json.Marshal([]string(n))
}

type cfnRef struct{ Ref string }

// cfnTrust is a trust policy whose identity provider may be in the stack's own account.
type cfnTrust struct {
	Version   string
	Statement []cfnStatement
}

type cfnStatement struct {
	Statement
	Principal cfnPrincipal
}

type cfnPrincipal struct {
	AWS       string `json:",omitempty"`
	Federated cfnARN `json:",omitempty"`
}

// cfnARN is an ARN in which * stands for the account that the stack is in.
type cfnARN string

// MarshalJSON has CloudFormation fill in the account, and nothing else.
func (a cfnARN) MarshalJSON() ([]byte, error) {
	if !iam.IsWildcard(string(a)) {
		return json.Marshal(string(a))
	}
	literal := strings.ReplaceAll(string(a), "${", "${!")
	return json.Marshal(struct {
		Sub string `json:"Fn::Sub"`
	}{Sub: iam.InAccount(literal, "${AWS::AccountId}")})
}

type cfnPolicy struct {
	PolicyName     string
	PolicyDocument *Policy
}

func cloudFormation(plans ...Plan) (string, error) {
	if err := requireOneAccount(plans); err != nil {
		return "", err
	}

	summary := Summary(plans)
	resources := cfnResources(plans)
	template := toJSON(cfnTemplate{
		AWSTemplateFormatVersion: "2010-09-09",
		Resources:                resources,
		Metadata: cfnMetadata{
			EnterAtIdentityProvider: summary.EnterAtIdP,
			Notes:                   summary.Notes,
			ServerPolicy:            summary.ServerPolicy,
			DeployTo:                cfnTargets(plans),
		},
	})
	if len(resources) > cfnMaxResources || len(template) > cfnMaxBytes {
		return "", fmt.Errorf("the template has %d resources in %d bytes, and CloudFormation takes %d in %d; "+
			"divide the roles among several runs, and add --existing-provider to all but the first",
			len(resources), len(template), cfnMaxResources, cfnMaxBytes)
	}
	return template, nil
}

func cfnResources(plans []Plan) map[string]cfnResource {
	// An ID comes from the resource's own name, since CloudFormation replaces one whose ID changes.
	logicalID := func(kind, arn string) string {
		if len(plans) == 1 {
			return kind
		}
		name := path.Base(arn)
		return kind + notAlphanumeric.ReplaceAllString(name, "") + fingerprint(arn)
	}

	resources := map[string]cfnResource{}
	for _, p := range plans {
		role := cfnRole(p.Role)
		if provider, ok := cfnProvider(p.Provider); ok {
			id := logicalID("Provider", p.Provider.ARN)
			resources[id] = provider
			role.DependsOn = append(role.DependsOn, id)
		}
		for _, trusted := range p.Role.trustedAmong(plans) {
			role.DependsOn = append(role.DependsOn, logicalID("Role", trusted.ARN))
		}

		id := logicalID("Role", p.Role.ARN)
		resources[id] = role
		for i, policy := range p.Role.ManagedChainPolicies {
			resources[fmt.Sprintf("%sChains%d", id, i+1)] = cfnResource{
				Type:       "AWS::IAM::ManagedPolicy",
				Properties: cfnProperties{PolicyDocument: &policy, Roles: []cfnRef{{Ref: id}}},
			}
		}
	}
	return resources
}

var notAlphanumeric = regexp.MustCompile(`[^A-Za-z0-9]`)

func cfnRole(r Role) cfnResource {
	trust := cfnTrust{Version: r.Trust.Version}
	for _, s := range r.Trust.Statement {
		principal := cfnPrincipal{AWS: s.Principal.AWS, Federated: cfnARN(s.Principal.Federated)}
		trust.Statement = append(trust.Statement, cfnStatement{Statement: s, Principal: principal})
	}

	name, rolePath := r.nameAndPath()
	properties := cfnProperties{
		RoleName:                 name,
		Path:                     rolePath,
		MaxSessionDuration:       r.MaxSeconds,
		AssumeRolePolicyDocument: &trust,
	}
	if r.ChainPolicy != nil {
		properties.Policies = []cfnPolicy{{PolicyName: "rolefob-chains", PolicyDocument: r.ChainPolicy}}
	}
	return cfnResource{Type: "AWS::IAM::Role", Properties: properties}
}

// cfnProvider returns the IAM provider, or false if the plan makes none.
func cfnProvider(p *Provider) (cfnResource, bool) {
	switch {
	case p == nil:
		return cfnResource{}, false
	case p.Metadata != "":
		properties := cfnProperties{Name: p.Name, SamlMetadataDocument: p.Metadata}
		return cfnResource{Type: "AWS::IAM::SAMLProvider", Properties: properties}, true
	case p.URL != "":
		properties := cfnProperties{URL: p.URL, ClientIDs: []string{p.ClientID}}
		return cfnResource{Type: "AWS::IAM::OIDCProvider", Properties: properties}, true
	default:
		return cfnResource{}, false
	}
}
