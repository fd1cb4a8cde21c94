package aws_test

import (
	"fmt"
	"net/http"
	"net/url"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/demo"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/test/rig"
)

func TestEachSTSErrorIsExplained(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	b := r.SignIn("alice")
	const env = " (Service: AWSOpenIdDiscoveryService; Status Code: 400)"
	for _, c := range []struct {
		status        int
		code, message string
		want          int
		says          string
	}{
		{400, "ExpiredTokenException", "Response has expired", 401, "has expired"},
		{400, "InvalidIdentityToken", "Invalid base64 SAMLResponse" + env, 400, "any missing element"},
		{400, "InvalidIdentityToken", "Response (with optional signature) must contain an assertion with a mandatory signature", 400, "sign assertions"},
		{400, "InvalidIdentityToken", "Response signature invalid", 400, "does not have the certificate"},
		{400, "InvalidIdentityToken", "Issuer not present in specified provider" + env, 400, "another identity provider"},
		{400, "InvalidIdentityToken", "Specified provider doesn't exist", 400, "create it in IAM"},
		{400, "InvalidIdentityToken", "SAML Assertion doesn't contain the requested Role and Metadata in the attributes", 400, "stray spaces"},
		{400, "InvalidIdentityToken", "RoleSessionName is required in AuthnResponse", 400, "map that attribute"},
		{400, "InvalidIdentityToken", "Source Identity must match [a-zA-Z_0-9+=,.@-]{2,64}", 400, "stop sending it"},
		{400, "InvalidIdentityToken", "Response does not contain the required audience.", 400, "entity_id"},
		{400, "InvalidIdentityToken", "Incorrect token audience", 400, "client ID"},
		{400, "InvalidIdentityToken", "No OpenIDConnect provider found in your account for x", 400, "exactly the issuer"},
		{400, "InvalidIdentityToken", "The target role ARN is not present in the roles claim of the identity token", 400, "exact ARN"},
		{400, "InvalidIdentityToken", "Couldn't retrieve verification key from your identity provider", 400, "reachable"},
		{400, "InvalidIdentityToken", "We don't accept unsigned JWTs", 400, "how the token is signed"},
		{403, "AccessDenied", "MultiFactorAuthentication failed, unable to validate MFA code.", 403, "mfa_serial"},
		{403, "AccessDenied", "Cannot call GetFederationToken with session credentials", 403, "long-term keys"},
		{400, "ValidationError", "The requested DurationSeconds exceeds the MaxSessionDuration set for this role.", 400, "shorter"},
		{400, "ValidationError", "The requested DurationSeconds exceeds the 1 hour session limit for roles assumed by role chaining.", 400, "an hour or less"},
		{400, "ValidationError", "The source identity is already set for this assume role session", 400, "cannot be changed"},
		{400, "ValidationError", "1 validation error detected: Value at 'x'", 400, "outside its limits"},
		{400, "InvalidParameterValue", "Duplicate tag keys found.", 400, "configured tags"},
		{400, "PackedPolicyTooLarge", "Serialized token too large for session.", 400, "managed policy"},
		{400, "MalformedPolicyDocument", "Syntax errors in policy.", 400, "grammar"},
		{403, "RegionDisabledException", "STS is not activated in this region", 403, "aws.region"},
		{403, "InvalidClientTokenId", "The security token included in the request is invalid.", 403, "server's own credentials"},
		{403, "IDPRejectedClaim", "x", 403, "no longer valid"},
		{400, "InvalidContextAssertion", "x", 400, "Identity Center"},
		{400, "SomethingNew", "x", 400, "AWS's request ID"},
		{400, "IDPCommunicationError", "x", 502, "could not reach"},
		{400, "Throttling", "Rate exceeded", 503, "throttling"},
		{500, "InternalFailure", "x", 502, "still signed in"},
	} {
		r.FailSTS(c.status, c.code, c.message)
		code := map[int]problem.Code{400: problem.AWSRefused, 403: problem.AWSRefused, 401: problem.Reauthenticate, 502: problem.AWSUnavailable, 503: problem.AWSUnavailable}[c.want]
		p := b.API("credentials", rig.ReadOnly).Problem(c.want, code, c.says)
		rig.Equal(t, p.AWSCode, c.code)
		rig.Equal(t, p.AWSRequestID, b.Events(p.Reference)[0].AWSRequestID)
		rig.Equal(t, len(p.AWSRequestID), 36)
		rig.Lacks(t, p.Detail, "Service:")
	}
	r.Hook("sts", func(w http.ResponseWriter, _ rig.Call) bool {
		fmt.Fprint(w, "<AssumeRoleWithSAMLResponse><AssumeRoleWithSAMLResult/></AssumeRoleWithSAMLResponse>")
		return true
	})
	b.API("credentials", rig.ReadOnly).Problem(http.StatusBadGateway, problem.AWSUnavailable)
	r.Hook("sts", nil)
	b.Credentials(rig.ReadOnly)
}

func TestAccessDeniedNamesWhatThisAssertionNeeds(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	r.AWS.PutRole(demo.RoleARN(demo.Prod, "ReadOnly"), demo.Trust("Federated", demo.ProviderARN(demo.Prod), "sts:AssumeRoleWithSAML",
		`{"StringEquals": {"SAML:aud": "https://signin.aws.amazon.com/saml"}}`), time.Hour)
	r.SignIn("alice").API("credentials", rig.ReadOnly).Problem(http.StatusForbidden, problem.AWSRefused, r.URL+"/saml/acs under SAML:aud", "sts:TagSession", "sts:SetSourceIdentity")
	plain := r.SignIn("audrey").Post("/credentials", url.Values{"role": {"prod/ReadOnly"}}).Want(http.StatusForbidden, "SAML:aud", "AWS request ID")
	rig.Lacks(t, plain.Body, "TagSession", "SetSourceIdentity")
}

func TestTheServersAWSConfigIsNotRead(t *testing.T) {
	t.Setenv("HOME", t.TempDir())
	t.Setenv("AWS_EC2_METADATA_DISABLED", "true")
	t.Setenv("AWS_CONFIG_FILE", rig.WriteFile(t, t.TempDir()+"/config", "[broken"))
	t.Setenv("AWS_PROFILE", "missing")
	t.Setenv("AWS_USE_FIPS_ENDPOINT", "true")
	r := rig.New(t, func(r *rig.Rig) { r.Options.ServerIdentity = nil })
	rig.Contains(t, r.SignIn("alice").Credentials(rig.ReadOnly).ARN, "ReadOnly")
}
