package setup_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/demo"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/setup"
	"github.com/rolefob/rolefob/internal/test/rig"
	"github.com/rolefob/rolefob/saml"
)

func plan(r *rig.Rig, request setup.Request) setup.Plan {
	request.ServerARN = demo.ServerUser
	r.Config.Reindex()
	p, err := setup.PlanRole(r.T.Context(), r.Config, request)
	rig.Must(r.T, err)
	return p
}

// apply gives the sandbox what setup prints for a role.
func apply(r *rig.Rig, request setup.Request) string {
	trust := string(printFor(r, request).Role.Trust)
	r.AWS.PutRole(request.Role, trust, 12*time.Hour)
	return trust
}

func TestTheGeneratedTrustPolicyWorksWhereAWSsStockOneFails(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	role, in, alice := demo.RoleARN(demo.Prod, "ReadOnly"), api.Intent{Role: "prod/ReadOnly"}, r.SignIn("alice")
	r.AWS.PutRole(role, fmt.Sprintf(`{"Statement": {"Effect": "Allow",
		"Principal": {"Federated": %q}, "Action": "sts:AssumeRoleWithSAML",
		"Condition": {"StringEquals": {"SAML:aud": "https://signin.aws.amazon.com/saml"}}}}`,
		demo.ProviderARN(demo.Prod)), time.Hour)
	r.SignIn("audrey").API("credentials", in).Problem(http.StatusForbidden, problem.AWSRefused, "SAML:aud")

	rig.Contains(t, apply(r, setup.Request{Role: role}), "https://signin.aws.amazon.com/saml")
	alice.Credentials(in)

	apply(r, setup.Request{Role: role, Sample: &saml.Report{}})
	r.SignIn("audrey").Credentials(in)
	alice.API("credentials", in).Problem(http.StatusForbidden, problem.AWSRefused, "sts:TagSession")
}

func TestGeneratedTrustWorksForChainsOffersAndOIDC(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	for role, parts := range map[string][]string{
		demo.RoleARN(demo.Staging, "Deploy"): {"x-17"},
		demo.RoleARN(demo.Prod, "Release"):   {"role/Deploy"},
		demo.RoleARN(demo.Staging, "Guest"):  {"helpdesk-42"},
		demo.RoleARN(demo.Prod, "Emergency"): {"MultiFactorAuthPresent"},
		demo.RoleARN(demo.Dev, "Contractor"): {"oidc:aud"},
	} {
		rig.Contains(t, apply(r, setup.Request{Role: role}), parts...)
	}
	r.SignIn("alice").Credentials(api.Intent{Role: "prod/Release"})
	r.SignIn("carlos").Credentials(api.Intent{Role: "dev/Contractor"})
	for offer, code := range map[string]string{"fix-staging": "", "emergency": r.AWS.MFACode(demo.MFASerial)} {
		r.SignIn("hana").API("grants",
			api.GrantRequest{Offer: offer, Recipient: "x", Reason: "x", MFACode: code}).Want(http.StatusOK)
	}
	rig.Contains(t, apply(r, setup.Request{Role: demo.RoleARN(demo.Dev, "Claimed"), IdP: "partners"}),
		"sts:RoleAuthorizedByIdp")
	p := plan(r, setup.Request{Role: hub})
	rig.Equal(t, p.Role.ChainPolicy.Statement[0].Resource, []string{demo.RoleARN(demo.Staging, "Deploy")})
	rig.Equal(t, p.ServerPolicy.Statement[1].Resource, []string{"arn:aws:sts::111122223333:federated-user/*"})
}

func TestTerraformAndCloudFormationSayTheSameAsTheJSON(t *testing.T) {
	t.Parallel()
	r := rig.NewWorld(t)
	metadata := strings.TrimSpace(string(r.IdP.Metadata())) + "<!--\nEOT\n${file(\"x\")} %{ if } -->"
	rig.WriteFile(t, r.Config.IdentityProviders[0].SAML.Metadata, "\ufeff"+metadata)
	r.Config.Chains[0].Via = "arn:aws-us-gov:iam::111122223333:role/a${b}/c,d"
	p := plan(r, setup.Request{Role: r.Config.Chains[0].Via})

	file, diagnostics := hclsyntax.ParseConfig([]byte(render(t, "terraform", p)), "main.tf", hcl.InitialPos)
	rig.Equal(t, diagnostics.HasErrors(), false)
	value := func(block int, name string) string {
		v, _ := file.Body.(*hclsyntax.Body).Blocks[block].Body.Attributes[name].Expr.Value(nil)
		return strings.TrimSpace(v.AsString())
	}
	var trust setup.Policy
	rig.Must(t, json.Unmarshal([]byte(value(1, "assume_role_policy")), &trust))
	rig.Equal(t, trust, p.Role.Trust)
	rig.Equal(t, value(0, "saml_metadata_document"), metadata)
	rig.Equal(t, value(1, "path"), "/a${b}/")
	rig.Equal(t, value(1, "name"), "c,d")
	rig.Equal(t, trust.Statement[0].Condition["StringEquals"]["SAML:aud"],
		[]string{r.URL + "/saml/acs", "https://signin.amazonaws-us-gov.com/saml"})

	var template struct {
		Resources map[string]struct {
			Properties struct {
				SamlMetadataDocument     string
				AssumeRolePolicyDocument setup.Policy
			}
		}
	}
	rig.Must(t, json.Unmarshal([]byte(render(t, "cloudformation", p)), &template))
	rig.Equal(t, template.Resources["Role"].Properties.AssumeRolePolicyDocument, trust)
	rig.Equal(t, template.Resources["Provider"].Properties.SamlMetadataDocument, metadata)
}

func TestTheMaximumSessionIsNoLongerThanTheRoleNeeds(t *testing.T) {
	t.Parallel()
	r := rig.NewWorld(t)
	capAt := func(d time.Duration) []config.Rule { return []config.Rule{{Match: "*", MaxDuration: d}} }
	for name, c := range map[string]struct {
		role, idp string
		rules     []config.Rule
		chains    []config.Chain
		want      time.Duration
	}{
		"people":                  {role: readOnly, want: 12 * time.Hour},
		"people with a cap":       {role: readOnly, rules: capAt(2 * time.Hour), want: 2 * time.Hour},
		"a cap below IAM's least": {role: readOnly, rules: capAt(15 * time.Minute), want: time.Hour},
		"a chain":                 {role: deploy, chains: r.Config.Chains, want: time.Hour},
		"a chain and people":      {role: deploy, idp: "corp", chains: r.Config.Chains, want: 12 * time.Hour},
		"a long offer":            {role: guest, want: 4 * time.Hour},
		"a short offer":           {role: emergency, want: time.Hour},
		"a long offer and people": {role: guest, idp: "corp", want: 4 * time.Hour},
		"an offer above the cap":  {role: guest, idp: "corp", rules: capAt(2 * time.Hour), want: 4 * time.Hour},
		"operators":               {role: support, want: time.Hour},
		"operators with a cap":    {role: support, rules: capAt(8 * time.Hour), want: 8 * time.Hour},
		"operators with a default": {
			role:  support,
			rules: []config.Rule{{Match: "*", DefaultDuration: 3 * time.Hour}},
			want:  3 * time.Hour,
		},
		"operators on a hub": {
			role:   support,
			chains: []config.Chain{{Role: deploy, Via: support}},
			want:   12 * time.Hour,
		},
	} {
		r.Config.Roles = c.rules
		r.Config.Chains = c.chains
		p := plan(r, setup.Request{Role: c.role, IdP: c.idp})
		t.Run(name, func(t *testing.T) {
			seconds := int(c.want.Seconds())
			rig.Equal(t, p.Role.MaxSeconds, seconds)
			rig.Contains(t, render(t, "cloudformation", p), fmt.Sprintf(`"MaxSessionDuration": %d,`, seconds))
			rig.Contains(t, render(t, "terraform", p), fmt.Sprintf("max_session_duration = %d\n", seconds))
		})
	}
}

func TestTagsAndSourceIdentityAreTrustedApartFromTheCondition(t *testing.T) {
	t.Parallel()
	r := rig.NewWorld(t)
	for role, action := range map[string]string{
		readOnly:   "sts:AssumeRoleWithSAML",
		contractor: "sts:AssumeRoleWithWebIdentity",
		deploy:     "sts:AssumeRole",
		guest:      "sts:AssumeRole",
		emergency:  "sts:AssumeRole",
	} {
		statements := plan(r, setup.Request{Role: role}).Role.Trust.Statement
		rig.Equal(t, statements[0].Action, []string{action})
		rig.Equal(t, len(statements[0].Condition), 1)
		rig.Equal(t, statements[1:], []setup.Statement{{
			Effect:    "Allow",
			Principal: statements[0].Principal,
			Action:    []string{"sts:TagSession", "sts:SetSourceIdentity"},
		}})
	}

	carriesNothing := plan(r, setup.Request{Role: readOnly, Sample: &saml.Report{}})
	rig.Equal(t, len(carriesNothing.Role.Trust.Statement), 1)
}

func TestARoleThatNeedsApprovalTrustsTheServerAlone(t *testing.T) {
	t.Parallel()
	r := rig.NewWorld(t)
	role := demo.RoleARN(demo.Prod, "Elevated")
	r.Config.Chains = append(r.Config.Chains, config.Chain{Role: role, Via: demo.RoleARN(demo.Dev, "Hub")})
	plan, err := setup.PlanRole(t.Context(), r.Config, setup.Request{Role: role, ServerARN: demo.ServerUser})
	rig.Must(t, err)
	rig.Equal(t, len(plan.Role.Trust.Statement), 2)
	for _, statement := range plan.Role.Trust.Statement {
		rig.Equal(t, *statement.Principal, setup.Principal{AWS: demo.ServerUser})
	}
	_, err = setup.PlanRole(t.Context(), r.Config, setup.Request{Role: role, IdP: "corp"})
	rig.Contains(t, fmt.Sprint(err), "needs approval")
}

func TestSetupMakesNoProviderForGoogle(t *testing.T) {
	t.Parallel()
	r := rig.NewWorld(t)
	r.Config.IdentityProviders[1].OIDC.Issuer = "https://accounts.google.com"
	got := plan(r, setup.Request{Role: demo.RoleARN(demo.Dev, "Contractor"), IdP: "partners"})
	rig.Equal(t, *got.Provider, setup.Provider{ARN: "accounts.google.com"})
	rig.Equal(t, got.Role.Trust.Statement[0].Principal.Federated, "accounts.google.com")
}
