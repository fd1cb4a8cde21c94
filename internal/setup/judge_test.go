package setup_test

import (
	"encoding/json"
	"testing"

	"github.com/rolefob/rolefob/internal/demo"
	"github.com/rolefob/rolefob/internal/setup"
	"github.com/rolefob/rolefob/internal/test/rig"
	"github.com/rolefob/rolefob/saml"
)

// The demo's roles, one for each way in.
var (
	readOnly   = demo.RoleARN(demo.Prod, "ReadOnly")
	hub        = demo.RoleARN(demo.Dev, "Hub")
	deploy     = demo.RoleARN(demo.Staging, "Deploy")
	release    = demo.RoleARN(demo.Prod, "Release")
	support    = demo.RoleARN(demo.Prod, "Support")
	guest      = demo.RoleARN(demo.Staging, "Guest")
	emergency  = demo.RoleARN(demo.Prod, "Emergency")
	contractor = demo.RoleARN(demo.Dev, "Contractor")
)

// printed holds the policies of setup's JSON, byte for byte.
type printed struct {
	Provider struct{ ARN string } `json:"iam_provider"`
	Role     struct {
		Trust json.RawMessage `json:"trust_policy"`
		Chain json.RawMessage `json:"chain_policy"`
	}
	Server json.RawMessage `json:"server_policy"`
}

func printFor(r *rig.Rig, request setup.Request) printed {
	var p printed
	rig.Must(r.T, json.Unmarshal([]byte(render(r.T, "json", plan(r, request))), &p))
	return p
}

func TestTheJudgeFindsNoFaultInWhatSetupPrints(t *testing.T) {
	t.Parallel()
	judge := rig.NewJudge(t)
	r := rig.NewWorld(t)
	for name, request := range map[string]setup.Request{
		"SAML":              {Role: readOnly},
		"existing provider": {Role: readOnly, ExistingProvider: true},
		"no tags":           {Role: readOnly, Sample: &saml.Report{}},
		"path":              {Role: demo.RoleARN(demo.Prod, "teams/web/Admin")},
		"GovCloud":          {Role: "arn:aws-us-gov:iam::111122223333:role/Admin"},
		"hub":               {Role: hub},
		"middle of a chain": {Role: deploy},
		"end of a chain":    {Role: release},
		"chain and sign-in": {Role: release, IdP: "corp"},
		"operator's role":   {Role: support},
		"external ID":       {Role: guest},
		"MFA":               {Role: emergency},
		"group map":         {Role: contractor},
		"roles claim":       {Role: readOnly, IdP: "partners"},
	} {
		p := printFor(r, request)
		judge.WantValidPolicy(name+", trust", rig.TrustPolicy, string(p.Role.Trust))
		judge.WantValidPolicy(name+", server", rig.IdentityPolicy, string(p.Server))
		if p.Role.Chain != nil {
			judge.WantValidPolicy(name+", chain", rig.IdentityPolicy, string(p.Role.Chain))
		}
		judge.WantValidTemplate(name, render(t, "cloudformation", plan(r, request)))
	}
	judge.Run()
}

func TestTheJudgeAdmitsOnlyTheIdentityProvider(t *testing.T) {
	t.Parallel()
	judge := rig.NewJudge(t)
	r := rig.NewWorld(t)
	trust := string(printFor(r, setup.Request{Role: readOnly}).Role.Trust)
	signIn := func(provider, recipient string) rig.IAMRequest {
		return rig.IAMRequest{
			Principal:      provider,
			Action:         "sts:AssumeRoleWithSAML",
			Resource:       readOnly,
			Context:        map[string]string{"saml:aud": recipient},
			ResourcePolicy: trust,
		}
	}
	corp := demo.ProviderARN(demo.Prod)
	judge.Want("sent to rolefob", rig.Allowed, signIn(corp, r.Config.ACSURL()))
	judge.Want("sent to AWS", rig.Allowed, signIn(corp, "https://signin.aws.amazon.com/saml"))
	judge.Want("sent elsewhere", rig.NotAllowed, signIn(corp, "https://wiki.example.com/saml/acs"))
	judge.Want("another provider", rig.NotAllowed, signIn(corp+"2", r.Config.ACSURL()))

	bare := string(printFor(r, setup.Request{Role: readOnly, Sample: &saml.Report{}}).Role.Trust)
	for _, action := range []string{"sts:TagSession", "sts:SetSourceIdentity"} {
		request := rig.IAMRequest{Principal: corp, Action: action, Resource: readOnly, ResourcePolicy: trust}
		judge.Want(action, rig.Allowed, request)
		request.ResourcePolicy = bare
		judge.Want(action+" that the sample did not need", rig.NotAllowed, request)
	}

	// The evaluator drops an issuer's own keys, so it cannot admit a token by its audience.
	oidc := printFor(r, setup.Request{Role: contractor})
	request := rig.IAMRequest{
		Principal:      oidc.Provider.ARN,
		Action:         "sts:AssumeRoleWithWebIdentity",
		Resource:       contractor,
		ResourcePolicy: string(oidc.Role.Trust),
	}
	judge.Want("a token with no audience", rig.NotAllowed, request)
	request.Action = "sts:TagSession"
	judge.Want("the issuer's tags", rig.Allowed, request)
	request.Principal += "2"
	judge.Want("another issuer's tags", rig.NotAllowed, request)
	judge.Run()
}

func TestTheJudgeAdmitsOnlyTheChainOrTheServer(t *testing.T) {
	t.Parallel()
	judge := rig.NewJudge(t)
	r := rig.NewWorld(t)
	of := func(role string) printed { return printFor(r, setup.Request{Role: role}) }
	for _, c := range []struct {
		from, to          string
		rights            json.RawMessage
		key, right, wrong string
	}{
		{from: hub, to: deploy, rights: of(hub).Role.Chain, key: "sts:ExternalId", right: "x-17", wrong: "x-18"},
		{from: deploy, to: release, rights: of(deploy).Role.Chain},
		{
			from: demo.ServerUser, to: guest, rights: of(guest).Server,
			key: "sts:ExternalId", right: "helpdesk-42", wrong: "x-17",
		},
		{
			from: demo.ServerUser, to: emergency, rights: of(emergency).Server,
			key: "aws:MultiFactorAuthPresent", right: "true", wrong: "false",
		},
	} {
		request := rig.IAMRequest{
			Principal:        c.from,
			Resource:         c.to,
			IdentityPolicies: []string{string(c.rights)},
			ResourcePolicy:   string(of(c.to).Role.Trust),
		}
		for _, action := range []string{"sts:TagSession", "sts:SetSourceIdentity"} {
			request.Action = action
			judge.Want(c.to+", "+action, rig.Allowed, request)
		}

		request.Action = "sts:AssumeRole"
		if c.key != "" {
			judge.Want(c.to+" without "+c.key, rig.NotAllowed, request)
			request.Context = map[string]string{c.key: c.wrong}
			judge.Want(c.to+" with a wrong "+c.key, rig.NotAllowed, request)
			request.Context[c.key] = c.right
		}
		judge.Want(c.to, rig.Allowed, request)

		request.Principal += "2"
		request.IdentityPolicies = []string{rig.AllowAll}
		judge.Want(c.to+" by an administrator next door", rig.NotAllowed, request)
	}
	judge.Run()
}

func TestTheJudgeGivesHubsAndTheServerNoOtherRights(t *testing.T) {
	t.Parallel()
	judge := rig.NewJudge(t)
	p := printFor(rig.NewWorld(t), setup.Request{Role: hub})
	const trustAll = `{"Version":"2012-10-17",
		"Statement":[{"Effect":"Allow","Principal":{"AWS":"*"},"Action":"sts:AssumeRole"}]}`
	for principal, c := range map[string]struct {
		rights    json.RawMessage
		own       string
		other     string
		federates rig.Verdict
	}{
		hub:             {rights: p.Role.Chain, own: deploy, other: guest, federates: rig.NotAllowed},
		demo.ServerUser: {rights: p.Server, own: guest, other: deploy, federates: rig.Allowed},
	} {
		ask := func(want rig.Verdict, action, resource, trust string) {
			judge.Want(principal+", "+action+" on "+resource, want, rig.IAMRequest{
				Principal:        principal,
				Action:           action,
				Resource:         resource,
				IdentityPolicies: []string{string(c.rights)},
				ResourcePolicy:   trust,
			})
		}
		ask(rig.Allowed, "sts:AssumeRole", c.own, trustAll)
		ask(rig.NotAllowed, "sts:AssumeRole", c.other, trustAll)
		ask(c.federates, "sts:GetFederationToken", "arn:aws:sts::"+demo.Prod+":federated-user/Noor", "")
		ask(rig.NotAllowed, "iam:CreateAccessKey", demo.ServerUser, "")
		ask(rig.NotAllowed, "s3:GetObject", "arn:aws:s3:::reports/a", "")
	}
	judge.Run()
}
