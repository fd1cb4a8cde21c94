package aws

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	sdk "github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/credentials"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/identity"
	"github.com/rolefob/rolefob/internal/problem"
)

// Wanted describes a session to ask STS for.
type Wanted struct {
	iam.Params
	Partition iam.Partition
	// RoleARN is empty for a federation token.
	RoleARN string
}

// Minted is a session that STS has returned, and that has not been handed out.
type Minted struct {
	api.Session
	RequestID string
	// IssuedAt is by AWS's clock.
	IssuedAt time.Time
	// IAMUser is set for a federation token: the user whose policies govern it.
	IAMUser string
	// Deadline is the one in the session policy, if there is one.
	Deadline time.Time
}

// Proof is what an identity provider gave a person to show to STS.
type Proof struct {
	Person *identity.Person
	// Document is the SAML response or the ID token.
	Document []byte
	// ProviderARN names the IAM SAML provider.
	ProviderARN string
}

// Parent is the session that a chained role is assumed from.
type Parent struct {
	api.Session
	// PassesOn means that tags or a source identity pass down from it.
	PassesOn bool
}

type operation string

const (
	withSAML        operation = "AssumeRoleWithSAML"
	webIdentity     operation = "AssumeRoleWithWebIdentity"
	assumeRole      operation = "AssumeRole"
	federationToken operation = "GetFederationToken"
	callerIdentity  operation = "GetCallerIdentity"
)

// stsCall is one request to STS, with what is needed to explain its failure. With
// neither a proof nor a parent, the server's own identity signs it.
type stsCall struct {
	Wanted
	operation operation
	proof     *Proof
	parent    *Parent
	signer    sdk.CredentialsProvider
}

// MintWithProof redeems a person's proof. The proof alone sets the session's name
// and tags, so only the duration, the scope and the deadline are sent.
func (c *Client) MintWithProof(ctx context.Context, wanted Wanted, proof Proof) (*Minted, error) {
	wanted.Params = iam.Params{Seconds: wanted.Seconds, Scope: wanted.Scope, Deadline: wanted.Deadline}
	call := stsCall{Wanted: wanted, operation: withSAML, proof: &proof}
	if proof.Person.Protocol == identity.OIDC {
		call.operation = webIdentity
		call.SessionName = proof.Person.SessionName
	}
	return c.mint(ctx, call)
}

// MintChained assumes a role from another session.
func (c *Client) MintChained(ctx context.Context, wanted Wanted, parent Parent) (*Minted, error) {
	signer := credentials.NewStaticCredentialsProvider(parent.AccessKeyID, parent.SecretAccessKey, parent.SessionToken)
	return c.mint(ctx, stsCall{Wanted: wanted, operation: assumeRole, parent: &parent, signer: signer})
}

// stepsDown are the durations to try when AWS says that one is too long. It does
// not say what would fit, but every role allows an hour.
var stepsDown = []int{10 * 3600, 8 * 3600, 6 * 3600, 4 * 3600, 3 * 3600, 2 * 3600, 3600}

// mint makes a call. It changes nothing but the duration to make it succeed.
func (c *Client) mint(ctx context.Context, call stsCall) (*Minted, error) {
	if err := Invalid(call.Check()); err != nil {
		return nil, err
	}
	asked := *call.Seconds
	call.Seconds = new(c.firstTry(ctx, call))
	var lastRefusal tooLong
	for {
		sent, err := call.withDeadline(c.now())
		if err != nil {
			return nil, err
		}
		start := time.Now()
		minted, err := c.send(ctx, sent)
		c.observe(call.operation, start, err)
		if err == nil {
			c.learnMaximum(ctx, call, lastRefusal)
			minted.noteDuration(call, asked, lastRefusal)
			minted.endAt(sent.Deadline)
			return minted, nil
		}
		shorter, ok := call.shorterTry(err)
		if !ok {
			return nil, c.explain(call, err)
		}
		lastRefusal = tooLong{seconds: *call.Seconds, message: readFailure(err).message}
		call.Seconds = &shorter
	}
}

// withDeadline puts the call's deadline, if it has one, in its session policy. It
// moves the deadline forward to when the credentials will expire, if that is
// sooner, so that no console outlives the time that people are shown. One that may
// outlast them is moved only to when no console made from them can be alive.
func (call stsCall) withDeadline(now time.Time) (stsCall, error) {
	if call.Deadline == nil {
		return call, nil
	}
	keyEnds := []time.Time{now.Add(time.Duration(*call.Seconds) * time.Second)}
	if call.proof != nil {
		keyEnds = append(keyEnds, call.proof.Person.SessionLimits(now)...)
	}
	latest := slices.MinFunc(keyEnds, time.Time.Compare)
	if call.Deadline.MayOutlastKeys {
		latest = latest.Add(iam.MaxDuration)
	}
	deadline := *call.Deadline
	deadline.At = slices.MinFunc([]time.Time{deadline.At, latest}, time.Time.Compare).UTC().Truncate(time.Second)

	scope, err := call.Scope.With(deadline)
	if err != nil {
		return stsCall{}, err
	}
	call.Scope = scope
	call.Deadline = &deadline
	return call, nil
}

// endAt makes the session's expiration the moment at which it stops working.
func (m *Minted) endAt(deadline *iam.Deadline) {
	if deadline == nil {
		return
	}
	m.Deadline = deadline.At
	if m.Deadline.Before(m.Expiration) {
		m.Expiration = m.Deadline
	}
}

// shorterTry returns the duration to try next, if the failure was about that.
func (call stsCall) shorterTry(err error) (seconds int, ok bool) {
	// An MFA code works once, so such a call is never repeated.
	if !readFailure(err).isTooLong() || call.MFACode != "" {
		return 0, false
	}
	next := slices.IndexFunc(stepsDown, func(step int) bool { return step < *call.Seconds })
	if next < 0 {
		return 0, false
	}
	return stepsDown[next], true
}

// noteDuration tells the person why a session is shorter than they asked.
func (m *Minted) noteDuration(call stsCall, asked int, refused tooLong) {
	span := func(seconds int) string { return api.Span(time.Duration(seconds) * time.Second) }
	sent := *call.Seconds
	if sent < asked && strings.Contains(refused.message, "role chaining") {
		const note = "The server runs as a role, as on ECS or EKS, " +
			"and AWS limits a role that is assumed from another " +
			"to an hour. So %s was shortened to %s."
		m.Notes = append(m.Notes, fmt.Sprintf(note, span(asked), span(sent)))
	} else if sent < asked {
		const note = "%s is more than the role's maximum session duration in AWS, so it was shortened to %s."
		m.Notes = append(m.Notes, fmt.Sprintf(note, span(asked), span(sent)))
	}
	lasts := m.Expiration.Sub(m.IssuedAt)
	if call.proof != nil && iam.Seconds(lasts) < sent-60 {
		const note = "AWS limited the session to %s, as your identity provider's session duration requires."
		m.Notes = append(m.Notes, fmt.Sprintf(note, api.Span(lasts)))
	}
}

// Describe puts the session's public facts in an audit event.
func (m *Minted) Describe(e *api.Event) {
	e.AccessKeyID = m.AccessKeyID
	e.SessionARN = m.ARN
	e.Expiration = m.Expiration
	e.AWSRequestID = m.RequestID
}

// Invalid explains the first of the limits that a request breaks. It is nil if
// there are none.
func Invalid(violations []iam.Violation) error {
	if len(violations) == 0 {
		return nil
	}
	first := violations[0]
	hint := "Correct that value and try again."
	if first.Field == "duration_seconds" {
		hint = "A plain number is seconds. In the client and in links, write hours like 8h."
	}
	return problem.Invalid(first.Field, first.Message, hint)
}
