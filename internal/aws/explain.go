package aws

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	awshttp "github.com/aws/aws-sdk-go-v2/aws/transport/http"
	"github.com/aws/smithy-go"

	"github.com/rolefob/rolefob/internal/problem"
)

const hintRetry = "You are still signed in. Try again in a moment."

// failure is what AWS said of a call that failed. It is empty if AWS was not reached.
type failure struct {
	code      string
	message   string
	status    int
	requestID string
}

func readFailure(err error) failure {
	var f failure
	if apiErr, ok := errors.AsType[smithy.APIError](err); ok {
		f.code = apiErr.ErrorCode()
		f.message = apiErr.ErrorMessage()
	}
	if response, ok := errors.AsType[*awshttp.ResponseError](err); ok {
		f.status = response.HTTPStatusCode()
		f.requestID = response.ServiceRequestID()
	}
	return f
}

func (f failure) isTooLong() bool {
	return f.code == "ValidationError" && strings.Contains(f.message, "DurationSeconds exceeds")
}

func (f failure) isAboutSigner() bool {
	codes := []string{"ExpiredToken", "ExpiredTokenException", "InvalidClientTokenId", "SignatureDoesNotMatch"}
	return slices.Contains(codes, f.code)
}

func (f failure) isThrottling() bool {
	return strings.HasPrefix(f.code, "Throttling") || f.code == "RequestLimitExceeded"
}

func (f failure) isOutage() bool {
	return f.code == "" || f.code == "RequestTimeout" || f.status < 400 || f.status >= 500
}

// explain turns a failed call into a plain cause, a next step and AWS's request ID.
func (c *Client) explain(call stsCall, err error) error {
	if p, ok := certificateFault("STS", err); ok {
		return p
	}
	f := readFailure(err)
	p := c.classify(call, f)
	p.AWSCode = f.code
	p.AWSRequestID = f.requestID

	if call.MFACode != "" && p.Code == problem.AWSUnavailable {
		p.Hint += " Use a new MFA code: this one may be spent."
	}
	if f.message != "" {
		// The tail names one of AWS's internal services, which only confuses.
		message, _, _ := strings.Cut(f.message, " (Service: ")
		p.Detail += fmt.Sprintf(" AWS said: %.400s", call.redact(message))
	}
	if f.code == "" {
		p.Cause = err
	}
	return p
}

// redact keeps a secret out of pages and logs, should an endpoint repeat one.
func (call stsCall) redact(message string) string {
	const longestHarmlessWord = 200
	isBoundary := func(r rune) bool { return strings.ContainsRune(` '"`, r) }
	for word := range strings.FieldsFuncSeq(message, isBoundary) {
		if len(word) > longestHarmlessWord || word == call.MFACode {
			message = strings.ReplaceAll(message, word, "…")
		}
	}
	return message
}

func (c *Client) classify(call stsCall, f failure) *problem.Problem {
	switch {
	case f.code == "ExpiredTokenException" && call.proof != nil:
		return problem.New(problem.Reauthenticate,
			"AWS says that your sign-in has expired.",
			"Sign in again. If it repeats at once, the identity provider's clock is wrong.")
	case f.isAboutSigner() && call.parent != nil:
		return problem.New(problem.Reauthenticate,
			"The session that this role is chained from has ended.",
			"Sign in again.")
	case f.isAboutSigner():
		return problem.New(problem.AWSRefused,
			"AWS does not accept the server's own credentials.",
			"Your administrator should renew the AWS keys that rolefobd runs with, and check its clock.")
	case f.isThrottling():
		p := problem.New(problem.AWSUnavailable, "AWS is throttling requests to STS.", hintRetry)
		p.Status = http.StatusServiceUnavailable
		p.RetryAfter = 2
		return p
	case f.code == "IDPCommunicationError":
		return problem.New(problem.AWSUnavailable, "AWS could not reach your identity provider.", hintPublicKeys)
	case f.isOutage():
		region := c.cfg.AWS.RegionFor(call.Partition)
		return problem.New(problem.AWSUnavailable,
			"STS in "+region+" is down, too slow, or cannot be reached from the server.", hintRetry)
	}

	cause, hint := call.whyRefused(f)
	if callers := c.cfg.AWS.Callers; callers != nil && call.proof != nil && f.code == "AccessDenied" {
		hint = "A pinned role admits only calls from aws.callers, which is " + callers.String() + ". " +
			"If this has just begun for everyone, the server's address or its way to STS has changed. " + hint
	}
	p := problem.New(problem.AWSRefused, cause, hint)
	if f.status == http.StatusBadRequest {
		p.Status = f.status
	}
	return p
}

func (call stsCall) whyRefused(f failure) (cause, hint string) {
	for _, known := range refusals {
		if known.code == f.code && strings.Contains(f.message, known.text) {
			return known.cause, known.hint
		}
	}
	if f.code == "AccessDenied" {
		what := cmp.Or(call.RoleARN, string(call.operation))
		cause = "AWS does not allow " + what + " for this session. It gives the same answer for every cause."
		return cause, call.whatToCheck()
	}
	return "AWS refused " + string(call.operation) + ".", "Send this, with AWS's request ID, to your administrator."
}

// whatToCheck lists what IAM must allow for this very call.
func (call stsCall) whatToCheck() string {
	subject := "the role exists, and that its trust policy"
	var needs []string
	switch call.operation {
	case withSAML:
		needs = []string{
			"trusts " + call.proof.ProviderARN,
			"lists " + call.proof.Person.Audience + " under SAML:aud",
		}
	case webIdentity:
		person := call.proof.Person
		needs = []string{
			"trusts the OIDC provider " + person.Issuer,
			"accepts the audience " + person.Audience + " and the subject " + person.Subject,
		}
		if person.Basis != nil && !person.Basis.RolesClaim {
			needs = append(needs, "does not require sts:RoleAuthorizedByIdp, since the ID token has no roles claim")
		}
	case assumeRole:
		signer := "the server's AWS identity"
		if call.parent != nil {
			signer = call.parent.ARN
		}
		needs = []string{"allows sts:AssumeRole to " + signer + ", whose own policy must allow it too"}
	default:
		subject = "the server's IAM user"
		needs = []string{"allows sts:" + string(call.operation)}
	}
	needs = append(needs, call.furtherNeeds()...)
	return "Ask your administrator to check that " + subject + ": " + strings.Join(needs, "; ") +
		". `rolefobd setup` prints such a policy."
}

// furtherNeeds lists what the call's optional parts need.
func (call stsCall) furtherNeeds() []string {
	tags := call.Tags
	sourceIdentity := call.SourceIdentity
	if call.proof != nil {
		tags = call.proof.Person.Tags
		sourceIdentity = call.proof.Person.SourceIdentity
	}

	var needs []string
	if len(tags) > 0 {
		needs = append(needs, "allows sts:TagSession, since the session has tags")
	}
	if sourceIdentity != "" {
		needs = append(needs, "allows sts:SetSourceIdentity, since the session has a source identity")
	}
	if call.parent != nil && call.parent.PassesOn {
		needs = append(needs, "allows sts:TagSession and sts:SetSourceIdentity for what the calling session passes on")
	}
	if call.ExternalID != "" {
		needs = append(needs, "expects the configured external_id")
	}
	if len(call.Contexts) > 0 {
		needs = append(needs, "allows sts:SetContext")
	}
	return needs
}
