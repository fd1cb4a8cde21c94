package aws

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"

	sdk "github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/organizations"
	"github.com/aws/aws-sdk-go-v2/service/organizations/types"
	"github.com/aws/smithy-go"
	smithyhttp "github.com/aws/smithy-go/transport/http"

	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/problem"
)

// SCP is the service control policy that stops.scp names. An aws_unavailable problem
// from it may pass by itself; any other needs a person.
type SCP struct {
	cfg    *config.Config
	keys   *serverKeys
	client *organizations.Client
}

// NewSCP contacts nobody. serverIdentity, if set, replaces the SDK's default chain.
func NewSCP(cfg *config.Config, serverIdentity sdk.CredentialsProvider) *SCP {
	// The SDK finds Organizations' one endpoint from any region of the partition.
	options := organizations.Options{
		HTTPClient:   newHTTPClient(),
		Retryer:      sdk.NopRetryer{}, // the caller backs off
		Region:       cfg.AWS.RegionFor(cfg.AWS.HomePartition()),
		BaseEndpoint: optional(cfg.AWS.OrganizationsEndpoint),
	}
	if cfg.AWS.FIPS && cfg.AWS.OrganizationsEndpoint == "" {
		options.EndpointOptions.UseFIPSEndpoint = sdk.FIPSEndpointStateEnabled
	}
	return &SCP{cfg: cfg, keys: newServerKeys(cfg, serverIdentity), client: organizations.New(options)}
}

// Read returns the policy's text, minified.
func (p *SCP) Read(ctx context.Context) (string, error) {
	signed, err := p.signed(ctx)
	if err != nil {
		return "", err
	}
	out, err := p.client.DescribePolicy(ctx, &organizations.DescribePolicyInput{PolicyId: &p.cfg.Stops.SCP}, signed)
	if err != nil {
		return "", p.explain("DescribePolicy", err)
	}
	policy := cmp.Or(out.Policy, &types.Policy{})
	summary := cmp.Or(policy.PolicySummary, &types.PolicySummary{})
	if summary.Type != types.PolicyTypeServiceControlPolicy {
		return "", problem.New(problem.AWSRefused,
			fmt.Sprintf("%s is not a service control policy, but of type %.40q.", p.cfg.Stops.SCP, summary.Type),
			"Correct stops.scp.")
	}
	return iam.Scope{Policy: sdk.ToString(policy.Content)}.Minified().Policy, nil
}

// Replace writes the policy's text, unless what was read has someone else's statement.
func (p *SCP) Replace(ctx context.Context, read, text string) error {
	return p.update(ctx, read, &text)
}

// Try uses both rights, and fails where Read or Replace would. Its update has no text,
// so it cannot undo what a running server writes meanwhile.
func (p *SCP) Try(ctx context.Context) error {
	read, err := p.Read(ctx)
	if err != nil {
		return err
	}
	return p.update(ctx, read, nil)
}

func (p *SCP) update(ctx context.Context, read string, text *string) error {
	if err := iam.CheckOurs(read); err != nil {
		return problem.New(problem.Forbidden,
			fmt.Sprintf("rolefob will not write to the policy %s: %v.", p.cfg.Stops.SCP, err),
			"Move other statements to a policy of their own. `rolefobd setup --stops` prints an empty one for rolefob.")
	}
	signed, err := p.signed(ctx)
	if err != nil {
		return err
	}
	input := &organizations.UpdatePolicyInput{PolicyId: &p.cfg.Stops.SCP, Content: text}
	if _, err := p.client.UpdatePolicy(ctx, input, signed); err != nil {
		return p.explain("UpdatePolicy", err)
	}
	return nil
}

func (p *SCP) signed(ctx context.Context) (func(*organizations.Options), error) {
	signer, err := p.keys.signer(ctx, p.cfg.Stops.AWSProfile, p.cfg.AWS.HomePartition())
	if err != nil {
		return nil, problem.New(problem.Unavailable,
			"Stopping sessions needs the server's own AWS identity, and the server has none that works.",
			"Give rolefobd AWS credentials, or check stops.aws_profile.").Because(err)
	}
	return func(o *organizations.Options) { o.Credentials = signer }, nil
}

// mayPass reports whether the same call could work later with nobody's help.
func mayPass(code string, err error) bool {
	switch code {
	case "", "UnknownError", "ServiceException", "TooManyRequestsException", "ThrottlingException",
		"ConcurrentModificationException", "PolicyChangesInProgressException":
		return true
	}
	// The SDK does not know whose fault an error is unless the service's model lists it.
	reply, ok := errors.AsType[*smithyhttp.ResponseError](err)
	return ok && reply.HTTPStatusCode() >= http.StatusInternalServerError
}

func (p *SCP) explain(operation string, err error) error {
	if p, ok := certificateFault("AWS Organizations", err); ok {
		return p
	}
	code := ""
	if refusal, ok := errors.AsType[smithy.APIError](err); ok {
		code = refusal.ErrorCode()
	}
	if mayPass(code, err) {
		return problem.New(problem.AWSUnavailable,
			"AWS Organizations did not take "+operation+" just now: "+cmp.Or(code, "no usable answer")+".",
			"rolefob keeps trying.").Because(err)
	}

	hint := "Run `rolefobd check`."
	switch code {
	case "AccessDeniedException", "AWSOrganizationsNotInUseException":
		hint = "Allow the server's identity organizations:" + operation + " on the policy. " +
			"That identity must be in the management account, or in one that the organisation's delegation policy " +
			"names. From such an account, a policy that has been deleted gets this answer too."
	case "UnrecognizedClientException", "InvalidSignatureException", "ExpiredTokenException":
		hint = "Check the server's AWS credentials and its clock."
	case "PolicyNotFoundException":
		hint = "Create the policy that `rolefobd setup --stops` prints, and put its ID in stops.scp."
	case "ConstraintViolationException":
		hint = "The policy is probably too large. Lift a revocation that is no longer needed."
	}
	refusal := problem.New(problem.AWSRefused,
		fmt.Sprintf("AWS Organizations refused %s on %s: %.60s.", operation, p.cfg.Stops.SCP, code), hint).Because(err)
	refusal.AWSCode = code
	return refusal
}
