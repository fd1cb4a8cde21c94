package setup_test

import (
	"encoding/base64"
	"encoding/json"
	"net/http"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/sts"
	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/demo"
	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/sandbox"
	"github.com/rolefob/rolefob/internal/setup"
	"github.com/rolefob/rolefob/internal/test/rig"
)

const ourEndpoint = "vpce-0123456789abcdef0"

var ourAddresses = []netip.Prefix{netip.MustParsePrefix("203.0.113.7/32"), netip.MustParsePrefix("2001:db8:7::/64")}

func rcpOf(t *testing.T, cfg *config.Config) string {
	plan, err := setup.PlanPin(cfg)
	rig.Must(t, err)
	var printed struct {
		RCP json.RawMessage `json:"resource_control_policy"`
	}
	rig.Must(t, json.Unmarshal([]byte(setup.PinFormats["json"](plan)), &printed))
	return iam.Scope{Policy: string(printed.RCP)}.Minified().Policy
}

func TestTheJudgeAdmitsAPinnedSignInOnlyFromTheServersOwnPaths(t *testing.T) {
	t.Parallel()
	judge := rig.NewJudge(t)
	r := rig.NewWorld(t)
	rig.OnlySAML(r) // the evaluator knows no issuer's own keys
	unpinned := string(printFor(r, setup.Request{Role: readOnly}).Role.Trust)
	for name, callers := range map[string]config.Callers{
		"both":      {Addresses: ourAddresses, VPCEndpoints: []string{ourEndpoint}},
		"addresses": {Addresses: ourAddresses},
		"endpoint":  {VPCEndpoints: []string{ourEndpoint}},
	} {
		r.Config.AWS.Callers = &callers
		pinned := string(printFor(r, setup.Request{Role: readOnly}).Role.Trust)
		rcp := rcpOf(t, r.Config)
		judge.WantValidPolicy(name, rig.TrustPolicy, pinned)
		judge.WantValidPolicy(name, rig.RCP, rcp)
		judge.WantValidTemplate(name, render(t, "cloudformation", plan(r, setup.Request{Role: readOnly})))

		for from, isOurs := range map[string]bool{
			"203.0.113.7": name != "endpoint", "2001:db8:7::1": name != "endpoint", ourEndpoint: name != "addresses",
			"203.0.113.8": false, "2001:db8:8::1": false, "vpce-11111111111111111": false,
		} {
			key := "aws:SourceIp"
			if strings.HasPrefix(from, "vpce-") {
				key = "aws:SourceVpce"
			}
			ask := func(want rig.Verdict, audience, trust string, rcps ...string) {
				judge.Want(name+", from "+from, want, rig.IAMRequest{
					Principal:      demo.ProviderARN(demo.Prod),
					Action:         "sts:AssumeRoleWithSAML",
					Resource:       readOnly,
					Context:        map[string]string{"saml:aud": audience, key: from},
					ResourcePolicy: trust,
					RCPs:           rcps,
				})
			}
			byTrust, byRCP := rig.NotAllowed, rig.Denied
			if isOurs {
				byTrust, byRCP = rig.Allowed, rig.Allowed
			}
			ask(byTrust, r.Config.ACSURL(), pinned)
			ask(byRCP, r.Config.ACSURL(), unpinned, rcp)
			ask(rig.NotAllowed, "https://signin.aws.amazon.com/saml", pinned)
			ask(rig.Allowed, "https://signin.aws.amazon.com/saml", unpinned, rcp)
		}
	}
	judge.Run()
}

func TestThePinIsTheSameInEachFormat(t *testing.T) {
	t.Parallel()
	r := rig.NewWorld(t)
	_, err := setup.PlanPin(r.Config)
	rig.Contains(t, err.Error(), "needs aws.callers")

	r.Config.AWS.Callers = &config.Callers{Addresses: ourAddresses}
	pin, err := setup.PlanPin(r.Config)
	rig.Must(t, err)
	file, diagnostics := hclsyntax.ParseConfig([]byte(setup.PinFormats["terraform"](pin)), "main.tf", hcl.InitialPos)
	rig.Equal(t, diagnostics.HasErrors(), false)
	content, _ := file.Body.(*hclsyntax.Body).Blocks[1].Body.Attributes["content"].Expr.Value(nil)
	rig.Equal(t, iam.Scope{Policy: content.AsString()}.Minified().Policy, rcpOf(t, r.Config))
	template := setup.PinFormats["cloudformation"](pin)
	rig.Contains(t, iam.Scope{Policy: template}.Minified().Policy, rcpOf(t, r.Config))
	judge := rig.NewJudge(t)
	judge.WantValidTemplate("the pin", template)
	judge.Run()

	for i := range 200 {
		r.Config.AWS.Callers.Addresses = append(r.Config.AWS.Callers.Addresses, netip.PrefixFrom(netip.AddrFrom4([4]byte{198, 51, 100, byte(i)}), 32))
	}
	_, err = setup.PlanPin(r.Config)
	rig.Contains(t, err.Error(), "AWS allows 5120")
}

func TestAPinnedRoleWorksThroughTheServerAndNotRoundIt(t *testing.T) {
	t.Parallel()
	for name, pin := range map[string]func(*rig.Rig){
		"by trust policies": func(r *rig.Rig) {
			apply(r, setup.Request{Role: readOnly})
			apply(r, setup.Request{Role: contractor})
		},
		"by an RCP": func(r *rig.Rig) { r.AWS.PutRCP("p-pin", rcpOf(t, r.Config)) },
	} {
		t.Run(name, func(t *testing.T) {
			r := rig.New(t, func(r *rig.Rig) { r.Config.AWS.Callers = &config.Callers{VPCEndpoints: []string{ourEndpoint}} })
			pin(r)
			r.Hook("sts", func(_ http.ResponseWriter, call rig.Call) bool {
				call.Header.Set(sandbox.FromHeader, ourEndpoint)
				return false
			})
			alice, carlos := r.SignIn("alice"), r.SignIn("carlos")
			alice.Credentials(rig.ReadOnly)
			carlos.Credentials(rig.Contractor)

			r.Hook("sts", nil)
			_, err := r.STS(api.Session{}).AssumeRoleWithSAML(t.Context(), &sts.AssumeRoleWithSAMLInput{
				RoleArn:       &readOnly,
				PrincipalArn:  new(demo.ProviderARN(demo.Prod)),
				SAMLAssertion: new(base64.StdEncoding.EncodeToString(sandbox.Bytes(r.Response("alice", "")))),
			})
			rig.Contains(t, err.Error(), "AccessDenied")
			for b, intent := range map[*rig.Browser]api.Intent{alice: rig.ReadOnly, carlos: rig.Contractor} {
				b.API("credentials", intent).Problem(http.StatusForbidden, problem.AWSRefused, ourEndpoint, "has changed")
			}
		})
	}
}

func TestTheDrillsRoleCanOnlyAssumeItself(t *testing.T) {
	t.Parallel()
	r := rig.NewWorld(t)
	drill := demo.RoleARN(demo.Dev, "Drill")
	planned, err := setup.PlanDrill(r.Config, setup.Request{Role: drill, ServerARN: demo.ServerUser})
	rig.Must(t, err)
	var p printed
	rig.Must(t, json.Unmarshal([]byte(render(t, "json", planned)), &p))
	rig.Contains(t, render(t, "terraform", planned), "aws:PrincipalArn")

	judge := rig.NewJudge(t)
	judge.WantValidPolicy("trust", rig.TrustPolicy, string(p.Role.Trust))
	judge.WantValidTemplate("template", render(t, "cloudformation", planned))
	ask := func(want rig.Verdict, principal, action, resource, own, trust string) {
		judge.Want(principal+" "+action, want, rig.IAMRequest{
			Principal:        principal,
			Action:           action,
			Resource:         resource,
			Context:          map[string]string{"aws:PrincipalArn": principal},
			IdentityPolicies: []string{own},
			ResourcePolicy:   trust,
		})
	}
	ask(rig.Allowed, demo.ServerUser, "sts:AssumeRole", drill, string(p.Server), string(p.Role.Trust))
	ask(rig.Allowed, drill, "sts:AssumeRole", drill, string(p.Role.Chain), string(p.Role.Trust))
	ask(rig.NotAllowed, hub, "sts:AssumeRole", drill, rig.AllowAll, string(p.Role.Trust))
	ask(rig.NotAllowed, drill, "s3:GetObject", "arn:aws:s3:::reports/a", string(p.Role.Chain), "")
	judge.Run()

	_, err = setup.PlanDrill(r.Config, setup.Request{Role: "arn:aws:iam::*:role/Drill"})
	rig.Contains(t, err.Error(), "name one account")
}

func TestSetupSaysWhatAnOffersSessionsWillMeet(t *testing.T) {
	t.Parallel()
	r := rig.NewWorld(t)
	notes := func() string { return strings.Join(plan(r, setup.Request{Role: guest}).Notes, " ") }
	rig.Contains(t, notes(), "role chaining")
	rig.Lacks(t, notes(), "Terraform and CDK")
	r.Offer("fix-staging").DenyChaining = false
	r.Offer("fix-staging").MaxDuration = time.Hour
	rig.Contains(t, notes(), "need sts:SetSourceIdentity")
	rig.Lacks(t, notes(), "role chaining")
}

func TestTheStopsPlanCapsALoginAndDelegatesToTheServersAccount(t *testing.T) {
	t.Parallel()
	stops := setup.PlanStops(&config.Config{Stops: config.Stops{SCP: demo.SCP}}, demo.Dev)
	for name, format := range setup.StopsFormats {
		t.Log(name)
		rig.Contains(t, format(stops), "signin:MaxSigninSessionDuration", "43200", "arn:aws:iam::"+demo.Dev+":root")
	}
}
