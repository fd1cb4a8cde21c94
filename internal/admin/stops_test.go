package admin_test

import (
	"encoding/json"
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"

	"github.com/rolefob/rolefob/internal/admin"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/demo"
	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/test/rig"
)

func TestTheJudgeLetsTheServerKeepOnePolicy(t *testing.T) {
	t.Parallel()
	judge := rig.NewJudge(t)
	const policies = "arn:aws:organizations::" + demo.Prod + ":policy/o-abcdefghij/service_control_policy/"
	for id, onOurs := range map[string]rig.Verdict{demo.SCP: rig.Allowed, "": rig.NotAllowed} {
		stops := admin.SetupStops(&config.Config{Stops: config.Stops{SCP: id}})
		var p struct {
			SCP    json.RawMessage `json:"service_control_policy"`
			Server json.RawMessage `json:"server_policy"`
		}
		rig.Must(t, json.Unmarshal([]byte(admin.StopsFormats["json"](stops)), &p))
		rig.Must(t, iam.CheckOurs(string(p.SCP)))
		judge.WantValidPolicy("the SCP", rig.SCP, string(p.SCP))
		judge.WantValidPolicy("the rights", rig.IdentityPolicy, string(p.Server))
		judge.WantValidTemplate("the template", admin.StopsFormats["cloudformation"](stops))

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
	text := admin.StopsFormats["terraform"](admin.SetupStops(&config.Config{}))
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
	rig.Contains(t, render(t, "json", plan(r, admin.SetupRequest{Role: readOnly})),
		"arn:aws-us-gov:organizations::*:policy/*/service_control_policy/"+demo.SCP)
	r.Config.Stops.SCP = ""
	rig.Equal(t, plan(r, admin.SetupRequest{Role: readOnly}).Stops == nil, true)
}

func TestCheckTriesTheRightsToThePolicy(t *testing.T) {
	r := rig.NewWorld(t)
	dir := checkFolder(t)
	keys := rig.WriteFile(t, filepath.Join(dir, "credentials"), "[org]\naws_access_key_id="+r.ServerKeys.AccessKeyID+
		"\naws_secret_access_key="+r.ServerKeys.SecretAccessKey)
	t.Setenv("HOME", dir)
	t.Setenv("AWS_CONFIG_FILE", filepath.Join(dir, "none"))
	t.Setenv("AWS_SHARED_CREDENTIALS_FILE", keys)
	t.Setenv("AWS_EC2_METADATA_DISABLED", "true")
	good := localURL + "identity_providers: [{name: corp, admins: [oncall], saml: {metadata: idp.xml}}]\n" +
		"aws: {organizations_endpoint: '" + r.SandboxURL + "/organizations'}\n" +
		"stops: {scp: " + demo.SCP + ", aws_profile: org}\n"
	with := func(old, replacement string) string {
		return concerns(t, dir, strings.Replace(good, old, replacement, 1))
	}

	// What a server writes between check's two calls is kept.
	written := iam.PolicyOf("A", []iam.Stop{{Key: iam.BySourceIdentity, Value: "alice"}})
	r.Hook("organizations", func(_ http.ResponseWriter, call rig.Call) bool {
		if strings.HasSuffix(call.Header.Get("X-Amz-Target"), "UpdatePolicy") {
			r.AWS.PutSCP(demo.SCP, written)
		}
		return false
	})
	rig.Equal(t, concerns(t, dir, good), "")
	rig.Equal(t, r.AWS.SCP(demo.SCP), written)

	rig.Contains(t, with("admins: [oncall], ", ""), "warning stops.scp: nobody can revoke")
	rig.Contains(t, with("profile: org", "profile: gone"), "error stops.scp: Stopping sessions needs the server's own")
	rig.Contains(t, with(demo.SCP, "p-notthere"), "PolicyNotFoundException")
	r.AWS.PutTagPolicy("p-tagpolicy")
	rig.Contains(t, with(demo.SCP, "p-tagpolicy"), "not a service control policy")
	r.AWS.PutSCP("p-foreign1", rig.AllowAll)
	rig.Contains(t, with(demo.SCP, "p-foreign1"), "will not write to the policy")

	r.AWS.PermitOrganizations(demo.ServerUser, "DescribePolicy")
	rig.Contains(t, concerns(t, dir, good), "error stops.scp: AWS Organizations refused UpdatePolicy")
	r.AWS.PermitOrganizations(demo.ServerUser, "UpdatePolicy")
	rig.Contains(t, concerns(t, dir, good), "error stops.scp: AWS Organizations refused DescribePolicy")

	// With a refused setting, nothing is sent, so that is the only concern.
	rig.Equal(t, strings.Count(with(demo.SCP, "stops"), "error "), 1)
	rig.Equal(t, strings.Count(with("aws: {", "aws: {region: Mars, "), "error "), 1)
}
