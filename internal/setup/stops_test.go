package setup_test

import (
	"encoding/json"
	"testing"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"

	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/demo"
	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/setup"
	"github.com/rolefob/rolefob/internal/test/rig"
)

func TestTheJudgeLetsTheServerKeepOnePolicy(t *testing.T) {
	t.Parallel()
	judge := rig.NewJudge(t)
	const policies = "arn:aws:organizations::" + demo.Prod + ":policy/o-abcdefghij/service_control_policy/"
	for id, onOurs := range map[string]rig.Verdict{demo.SCP: rig.Allowed, "": rig.NotAllowed} {
		stops := setup.PlanStops(&config.Config{Stops: config.Stops{SCP: id}}, "")
		var p struct {
			SCP    json.RawMessage `json:"service_control_policy"`
			Server json.RawMessage `json:"server_policy"`
		}
		rig.Must(t, json.Unmarshal([]byte(setup.StopsFormats["json"](stops)), &p))
		rig.Must(t, iam.CheckOurs(string(p.SCP)))
		judge.WantValidPolicy("the SCP", rig.SCP, string(p.SCP))
		judge.WantValidPolicy("the rights", rig.IdentityPolicy, string(p.Server))
		judge.WantValidTemplate("the template", setup.StopsFormats["cloudformation"](stops))

		ask := func(want rig.Verdict, operation, policy string) {
			judge.Want(operation+" on "+policy, want, rig.IAMRequest{
				Principal:        demo.ServerUser,
				Action:           "organizations:" + operation,
				Resource:         policies + policy,
				IdentityPolicies: []string{string(p.Server)},
			})
		}
		for _, operation := range []string{"DescribePolicy", "UpdatePolicy"} {
			ask(onOurs, operation, demo.SCP)
			ask(rig.NotAllowed, operation, demo.SCP+"2")
		}
		ask(rig.NotAllowed, "DeletePolicy", demo.SCP)
		judge.Want("the empty SCP stops nobody", rig.Allowed, rig.IAMRequest{
			Principal:        readOnly,
			Action:           "s3:GetObject",
			Resource:         "arn:aws:s3:::reports/a",
			Context:          map[string]string{"aws:userid": "AROAEXAMPLE:nobody"},
			IdentityPolicies: []string{rig.AllowAll},
			SCPs:             []string{rig.AllowAll, string(p.SCP)},
		})
	}
	judge.Run()
}

func TestTerraformCreatesTheEmptyPolicy(t *testing.T) {
	t.Parallel()
	text := setup.StopsFormats["terraform"](setup.PlanStops(&config.Config{}, ""))
	file, diagnostics := hclsyntax.ParseConfig([]byte(text), "main.tf", hcl.InitialPos)
	rig.Equal(t, diagnostics.HasErrors(), false)
	blocks := file.Body.(*hclsyntax.Body).Blocks
	content, _ := blocks[1].Body.Attributes["content"].Expr.Value(nil)
	rig.Equal(t, iam.Scope{Policy: content.AsString()}.Minified().Policy, iam.EmptyStopPolicy())
	rig.Equal(t, blocks[3].Body.Attributes["policy"].Expr.Variables()[0].RootName(), "aws_organizations_policy")
}

func TestARolesPlanCarriesStopsOnlyIfTheyAreOn(t *testing.T) {
	t.Parallel()
	r := rig.NewWorld(t)
	r.Config.AWS.Region = "us-gov-west-1"
	rig.Contains(t, render(t, "json", plan(r, setup.Request{Role: readOnly})),
		"arn:aws-us-gov:organizations::*:policy/*/service_control_policy/"+demo.SCP)
	r.Config.Stops.SCP = ""
	rig.Equal(t, plan(r, setup.Request{Role: readOnly}).Stops == nil, true)
}
