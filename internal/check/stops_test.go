package check_test

import (
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rolefob/rolefob/internal/demo"
	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/test/rig"
)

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
