package demo

import (
	"fmt"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/sandbox"
)

// The example company's accounts, and the server's own IAM user and MFA device.
const (
	Prod    = "111122223333"
	Staging = "444455556666"
	Dev     = "777788889999"

	ServerUser = "arn:aws:iam::" + Prod + ":user/rolefob"
	MFASerial  = "arn:aws:iam::" + Prod + ":mfa/rolefob"
)

// SCP is the ID of the service control policy in which rolefob stops sessions.
const SCP = "p-rolefobdemo"

// longestSession is the highest maximum that a role can have.
const longestSession = 12 * time.Hour

// RoleARN names a role.
func RoleARN(account, name string) string { return "arn:aws:iam::" + account + ":role/" + name }

// ProviderARN names an account's SAML provider.
func ProviderARN(account string) string { return "arn:aws:iam::" + account + ":saml-provider/corp" }

// Trust writes a trust policy that also allows tags, a source identity and
// contexts. kind is AWS or Federated, and condition is JSON.
func Trust(kind, principal, action, condition string) string {
	const format = `{"Statement": {"Effect": "Allow", "Principal": {%q: %q}, "Condition": %s,
		"Action": [%q, "sts:TagSession", "sts:SetSourceIdentity", "sts:SetContext"]}}`
	return fmt.Sprintf(format, kind, principal, condition, action)
}

// SAMLRole creates a role that trusts the demo, and returns its Role value.
func (d *Demo) SAMLRole(account, name string, maxSession time.Duration) string {
	provider := ProviderARN(account)
	d.AWS.PutSAMLProvider(provider, d.IdP.URL, d.IdP.Key.Certificate)

	role := RoleARN(account, name)
	audience := fmt.Sprintf(`{"StringEquals": {"SAML:aud": %q}}`, d.IdP.ACSURL)
	d.AWS.PutRole(role, Trust("Federated", provider, "sts:AssumeRoleWithSAML", audience), maxSession)
	return role + "," + provider
}

// addEmployees creates the people who sign in with SAML, and their roles.
func (d *Demo) addEmployees(teamRoles []string) {
	readOnly := d.SAMLRole(Prod, "ReadOnly", 4*time.Hour)
	d.IdP.People = []sandbox.Person{
		{
			Login:  "alice@example.com",
			About:  "Engineer with a few roles, two of them chained",
			Groups: []string{"engineering"},
			Roles: []string{
				d.SAMLRole(Prod, "Admin", time.Hour),
				readOnly,
				d.SAMLRole(Staging, "Developer", longestSession),
				d.SAMLRole(Dev, "Developer", longestSession),
				d.SAMLRole(Dev, "Hub", longestSession),
			},
			Attributes: map[string][]string{
				"SourceIdentity":          {"alice@example.com"},
				"PrincipalTag:department": {"engineering"},
				"TransitiveTagKeys":       {"department"},
			},
		},
		{
			Login:  "max@example.com",
			About:  "Platform engineer on call, with 400 roles in 80 accounts",
			Groups: []string{"engineering", "oncall"},
			Roles:  teamRoles,
		},
		{
			Login:  "hana@example.com",
			About:  "Helpdesk operator, who issues sessions to others and approves requests",
			Groups: []string{"helpdesk"},
			Roles:  []string{d.SAMLRole(Prod, "Support", time.Hour)},
		},
		{
			Login:  "ravi@example.com",
			About:  "Engineer who holds no role, and can ask for one in any of 80 accounts",
			Groups: []string{"sre"},
		},
		{
			Login:  "olga@example.com",
			About:  "Owner of the payments accounts, who approves requests for those and has no other power",
			Groups: []string{"aws-217000000002-owners", "aws-217000000003-owners"},
		},
		{
			Login:  "audrey@example.com",
			About:  "Auditor, who reads the whole trail",
			Groups: []string{"security"},
			Roles:  []string{readOnly},
		},
		{
			Login: "noor@example.com",
			About: "New starter with no role",
		},
		{
			Login:  "sam@example.com",
			About:  "Admin, who ends people's access",
			Groups: []string{"security-oncall", "security"},
		},
	}
}

// addContractor creates the person who signs in with OpenID Connect, and his role.
func (d *Demo) addContractor() {
	d.OIDC.People = []sandbox.Person{{
		Login:  "carlos@example.org",
		About:  "Contractor with one role",
		Groups: []string{"contractors"},
	}}

	provider := d.AWS.PutOIDCProvider(Dev, d.OIDC.Issuer, d.OIDC.ClientID, d.OIDC.Keys)
	issuer := strings.TrimPrefix(d.OIDC.Issuer, "http://")
	audience := fmt.Sprintf(`{"StringEquals": {"%s:aud": %q}}`, issuer, d.OIDC.ClientID)
	trust := Trust("Federated", provider, "sts:AssumeRoleWithWebIdentity", audience)
	d.AWS.PutRole(RoleARN(Dev, "Contractor"), trust, 4*time.Hour)
}

// addChainedRoles creates the chain from Hub through Deploy to Release.
func (d *Demo) addChainedRoles() {
	deploy := RoleARN(Staging, "Deploy")
	d.addAssumableRole(deploy, RoleARN(Dev, "Hub"), `{"StringEquals": {"sts:ExternalId": "x-17"}}`)
	d.addAssumableRole(RoleARN(Prod, "Release"), deploy, `{}`)
}

// addServerUser creates the server's own IAM user, and the roles that it assumes
// for the helpdesk.
func (d *Demo) addServerUser() {
	d.ServerKeys = d.AWS.AddUser(ServerUser)
	d.AWS.AddMFADevice(MFASerial, ServerUser)
	d.addAssumableRole(RoleARN(Staging, "Guest"), ServerUser, `{"StringEquals": {"sts:ExternalId": "helpdesk-42"}}`)
	d.addAssumableRole(RoleARN(Prod, "Elevated"), ServerUser, `{}`)
	d.addAssumableRole(RoleARN(Prod, "Emergency"), ServerUser, `{"Bool": {"aws:MultiFactorAuthPresent": "true"}}`)
}

// addSCP creates the empty policy for stops, and lets the server keep it.
func (d *Demo) addSCP() {
	d.AWS.PutSCP(SCP, iam.EmptyStopPolicy())
	d.AWS.PermitOrganizations(ServerUser, "DescribePolicy", "UpdatePolicy")
}

func (d *Demo) addAssumableRole(role, trusted, condition string) {
	d.AWS.PutRole(role, Trust("AWS", trusted, "sts:AssumeRole", condition), longestSession)
}

// addTeamAccounts creates an account for each stage of each team. It returns
// their Role values, and their lines for the config's accounts.
func (d *Demo) addTeamAccounts() (roles []string, config string) {
	teams := []string{
		"analytics", "billing", "catalog", "checkout", "content", "data", "edge", "fraud", "growth", "identity",
		"ledger", "logistics", "mail", "maps", "media", "mobile", "network", "payments", "search", "support",
	}
	stages := []struct{ name, color string }{
		{name: "dev", color: "green"},
		{name: "test", color: "blue"},
		{name: "staging", color: "yellow"},
		{name: "prod", color: "red"},
	}

	var lines strings.Builder
	for t, team := range teams {
		for s, stage := range stages {
			account := fmt.Sprintf("2%02d0000000%02d", t, s)
			fmt.Fprintf(&lines, "  %q: {name: %s-%s, color: %s}\n", account, team, stage.name, stage.color)
			d.addAssumableRole(RoleARN(account, "Incident"), ServerUser, `{}`)
			for _, name := range []string{"Admin", "Billing", "Developer", "Operator", "ReadOnly"} {
				roles = append(roles, d.SAMLRole(account, name, 8*time.Hour))
			}
		}
	}
	return roles, lines.String()
}
