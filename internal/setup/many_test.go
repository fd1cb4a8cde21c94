package setup_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"

	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/demo"
	"github.com/rolefob/rolefob/internal/setup"
	"github.com/rolefob/rolefob/internal/test/rig"
)

const everyAudit = "arn:aws:iam::*:role/Audit"

func render(t testing.TB, format string, plans ...setup.Plan) string {
	t.Helper()
	text, err := setup.Formats[format](plans...)
	rig.Must(t, err)
	return text
}

func setUp(r *rig.Rig, format string, roles ...string) (string, error) {
	r.Config.Reindex()
	plans, err := setup.PlanRoles(r.T.Context(), r.Config, setup.Request{}, roles)
	if err != nil {
		return "", err
	}
	return setup.Formats[format](plans...)
}

func compact(t *testing.T, p setup.Policy) string {
	text, err := json.Marshal(p)
	rig.Must(t, err)
	return string(text)
}

func spoke(i int) string { return fmt.Sprintf("arn:aws:iam::%012d:role/Spoke", i+1) }

func spokes(n int) []config.Chain {
	var chains []config.Chain
	for i := range n {
		chains = append(chains, config.Chain{Role: spoke(i), Via: hub})
	}
	return chains
}

func TestAHubsRightsFitIAMsLimits(t *testing.T) {
	t.Parallel()
	judge := rig.NewJudge(t)
	r := rig.NewWorld(t)
	r.Config.Chains = spokes(100)
	inline := plan(r, setup.Request{Role: hub}).Role.ChainPolicy
	rig.Equal(t, len(inline.Statement), 1)
	rig.Equal(t, len(inline.Statement[0].Resource), 100)
	rig.Equal(t, len(compact(t, *inline)) <= 10240, true)

	r.Config.Chains = spokes(1000)
	p := plan(r, setup.Request{Role: hub, SetContext: true})
	rig.Equal(t, p.Role.ChainPolicy == nil, true)
	request := rig.IAMRequest{Principal: hub, Resource: spoke(999)}
	reached := 0
	for _, policy := range p.Role.ManagedChainPolicies {
		rig.Equal(t, len(compact(t, policy)) <= 6144, true)
		reached += len(policy.Statement[0].Resource)
		request.IdentityPolicies = append(request.IdentityPolicies, compact(t, policy))
	}
	rig.Equal(t, reached, 1000)
	judge.WantValidTemplate("managed policies", render(t, "cloudformation", p))
	terraform := render(t, "terraform", p)
	rig.Contains(t, terraform, "aws_iam_policy.rolefob_Hub_chains_2.arn")
	_, diagnostics := hclsyntax.ParseConfig([]byte(terraform), "main.tf", hcl.InitialPos)
	rig.Equal(t, diagnostics.HasErrors(), false)

	request.ResourcePolicy = string(printFor(r, setup.Request{Role: spoke(999), SetContext: true}).Role.Trust)
	for _, action := range []string{"sts:AssumeRole", "sts:SetContext"} {
		request.Action = action
		judge.Want(action, rig.Allowed, request)
	}
	request.ResourcePolicy = string(printFor(r, setup.Request{Role: spoke(999)}).Role.Trust)
	judge.Want("a context that was not asked for", rig.NotAllowed, request)
	judge.Run()
}

func TestWildcardChainsAndStackSets(t *testing.T) {
	t.Parallel()
	judge := rig.NewJudge(t)
	r := rig.NewWorld(t)
	r.Config.Helpdesk.Offers = nil
	audit := demo.RoleARN(demo.Prod, "Audit")
	for want, accounts := range map[string][]string{everyAudit: nil, audit: {demo.Prod}} {
		r.Config.Chains = []config.Chain{{Role: everyAudit, Via: hub, Accounts: accounts}}
		forHub := plan(r, setup.Request{Role: hub})
		rig.Equal(t, strings.Contains(fmt.Sprint(forHub.Notes), "aws:ResourceOrgID"), want == everyAudit)
		rights := forHub.Role.ChainPolicy
		rig.Equal(t, rights.Statement[0].Resource, []string{want})
		judge.Want(want, rig.Allowed, rig.IAMRequest{
			Principal:        hub,
			Action:           "sts:AssumeRole",
			Resource:         audit,
			IdentityPolicies: []string{compact(t, *rights)},
			ResourcePolicy:   compact(t, plan(r, setup.Request{Role: everyAudit}).Role.Trust),
		})
		rig.Equal(t, plan(r, setup.Request{Role: audit}).Role.Trust.Statement[0].Principal.AWS, hub)
	}

	template, err := setUp(r, "cloudformation", everyAudit, "arn:aws:iam::*:role/Hub")
	rig.Must(t, err)
	rig.Contains(t, template, `"Fn::Sub": "arn:aws:iam::${AWS::AccountId}:saml-provider/corp"`, "for each: "+hub)
	rig.Equal(t, strings.Contains(template, "::*:"), false)
	r.Config.Chains[0].Accounts = []string{"prod"}
	limited, err := setUp(r, "cloudformation", everyAudit)
	rig.Must(t, err)
	rig.Contains(t, strings.Join(strings.Fields(limited), ""), `"DeployTo":[{"RoleName":"Audit","Accounts":["`+demo.Prod+`"]}]`)
	judge.WantValidTemplate("StackSet", template)

	template, err = setUp(r, "cloudformation", hub, demo.RoleARN(demo.Dev, "Audit"), contractor)
	rig.Must(t, err)
	judge.WantValidTemplate("two providers", template)
	judge.Run()
}

func TestRolesWithLikeNamesStayApartAndFollowTheirHub(t *testing.T) {
	t.Parallel()
	r := rig.NewWorld(t)
	roles := []string{hub, hub}
	for _, name := range []string{"a.b", "a_b", "a@b"} {
		roles = append(roles, demo.RoleARN(demo.Dev, name))
	}
	r.Config.Chains = []config.Chain{{Role: roles[2], Via: hub}}

	template, err := setUp(r, "cloudformation", roles...)
	rig.Must(t, err)
	rig.Equal(t, strings.Count(template, "AWS::IAM::Role"), 4)
	rig.Contains(t, template, `"DependsOn": "RoleHub`)

	text, err := setUp(r, "terraform", roles...)
	rig.Must(t, err)
	rig.Contains(t, text, "[aws_iam_role.rolefob_Hub]")
	file, diagnostics := hclsyntax.ParseConfig([]byte(text), "main.tf", hcl.InitialPos)
	rig.Equal(t, diagnostics.HasErrors(), false)
	seen := map[string]bool{}
	for _, block := range file.Body.(*hclsyntax.Body).Blocks {
		address := strings.Join(block.Labels, ".")
		rig.Equal(t, seen[address], false)
		seen[address] = true
	}
}

func TestSetupRefusesWhatCannotBeApplied(t *testing.T) {
	t.Parallel()
	r := rig.NewWorld(t)
	var crowd []string
	var hubs []config.Chain
	for i := range 500 {
		crowd = append(crowd, demo.RoleARN(demo.Dev, fmt.Sprint("R", i)))
		hubs = append(hubs, config.Chain{Role: deploy, Via: spoke(i)})
	}
	uneven := []config.Chain{{Role: everyAudit, Via: hub}, {Role: everyAudit, Via: deploy, Accounts: []string{"x"}}}
	for want, c := range map[string]struct {
		format string
		roles  []string
		chains []config.Chain
	}{
		"needs --format cloudformation": {format: "terraform", roles: []string{everyAudit}},
		"are in different accounts":     {format: "terraform", roles: []string{hub, readOnly}},
		"run setup for each account":    {format: "cloudformation", roles: []string{hub, everyAudit}},
		"for one name":                  {format: "json", roles: []string{hub, demo.RoleARN(demo.Dev, "x/HUB")}},
		"needs approval":                {format: "cloudformation", roles: []string{"arn:aws:iam::*:role/elevated"}},
		"are for different accounts":    {format: "cloudformation", roles: []string{everyAudit}, chains: uneven},
		"a chain spells that role":      {format: "cloudformation", roles: []string{strings.ToLower(everyAudit)}, chains: uneven},
		"501 resources":                 {format: "cloudformation", roles: crowd},
		"several hubs":                  {format: "json", roles: []string{hub}, chains: spokes(2000)},
		"more than IAM allows":          {format: "json", roles: []string{deploy}, chains: hubs},
	} {
		r.Config.Chains = c.chains
		_, err := setUp(r, c.format, c.roles...)
		rig.Contains(t, fmt.Sprint(err), want)
	}
}

func TestSetupSaysWhatALargeOrLimitedRoleNeeds(t *testing.T) {
	t.Parallel()
	r := rig.NewWorld(t)
	r.Config.Chains = append(spokes(300), config.Chain{Role: everyAudit, Via: hub, Accounts: []string{"*-dev"}})
	for i := range 60 {
		r.Config.Helpdesk.Offers = append(r.Config.Helpdesk.Offers,
			config.Offer{Method: config.AssumeRole, Role: spoke(i)})
	}
	for i := range 10 {
		r.Config.Chains = append(r.Config.Chains, config.Chain{Role: deploy, Via: spoke(i)})
	}
	for role, notes := range map[string][]string{
		hub:        {"too many for an inline policy", "too many for a user's inline policy", " more."},
		deploy:     {"First raise the quota"},
		everyAudit: {"Deploy Audit only to the accounts that match *-dev."},
	} {
		rig.Contains(t, strings.Join(plan(r, setup.Request{Role: role}).Notes, "\n"), notes...)
	}
}

func TestAnOfferWithAStarGetsAStackSetThatTrustsTheServerAlone(t *testing.T) {
	t.Parallel()
	judge := rig.NewJudge(t)
	r := rig.NewWorld(t)
	every, inOne := demo.RoleARN("*", "Incident"), demo.RoleARN("217000000003", "Incident")
	r.Offer("incident").Accounts = []string{"payments-prod"}
	r.Config.Helpdesk.Offers = []config.Offer{*r.Offer("incident")}
	r.Config.Chains = []config.Chain{{Role: every, Via: hub}, {Role: inOne, Via: hub}}
	r.Config.Reindex()
	for want, request := range map[string]setup.Request{
		"--server-arn is required": {Role: every},
		"must trust the server":    {Role: every, IdP: "corp", ServerARN: demo.ServerUser},
		"check its spelling":       {Role: demo.RoleARN("*", "Incidnet"), ServerARN: demo.ServerUser},
		"needs approval":           {Role: demo.RoleARN("*", "x/INCIDENT"), ServerARN: demo.ServerUser},
	} {
		_, err := setup.PlanRole(t.Context(), r.Config, request)
		rig.Contains(t, fmt.Sprint(err), want)
	}

	stackSet := plan(r, setup.Request{Role: every, ServerARN: demo.ServerUser})
	rig.Equal(t, stackSet.Accounts, []string{"217000000003"})
	rig.Equal(t, stackSet.Role.MaxSeconds, 12*3600)
	rig.Equal(t, plan(r, setup.Request{Role: inOne, ServerARN: demo.ServerUser}).Role.Trust, stackSet.Role.Trust)
	for principal, want := range map[string]rig.Verdict{demo.ServerUser: rig.Allowed, hub: rig.NotAllowed} {
		judge.Want(principal, want, rig.IAMRequest{
			Principal:        principal,
			Action:           "sts:AssumeRole",
			Resource:         inOne,
			IdentityPolicies: []string{compact(t, *stackSet.ServerPolicy)},
			ResourcePolicy:   compact(t, stackSet.Role.Trust),
		})
	}
	template, err := setup.Formats["cloudformation"](stackSet)
	rig.Must(t, err)
	rig.Contains(t, template, "ServerPolicy", "DeployTo")
	judge.WantValidTemplate("StackSet", template)
	judge.Run()

	// Without approvals, a chain still gets no way in that the config does not give it.
	r.Offer("incident").Requests = &config.Requests{Approvals: new(0)}
	rig.Equal(t, plan(r, setup.Request{Role: every, ServerARN: demo.ServerUser}).Role.Trust, stackSet.Role.Trust)
}
