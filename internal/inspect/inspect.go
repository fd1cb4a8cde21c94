// Package inspect says what is wrong with a captured SAML response or ID token.
package inspect

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/idp"
	"github.com/rolefob/rolefob/saml"
)

// MaxCapture allows for a HAR file of a whole browsing session.
const MaxCapture = 128 << 20

// Inspection is what `inspect --json` prints.
type Inspection struct {
	SignatureValid *bool  `json:"signature_valid"`
	Issuer         string `json:"issuer"`
	Subject        string `json:"subject"`
	SubjectType    string `json:"subject_type"`
	// Audience has STS's meaning: the Recipient.
	Audience string         `json:"audience"`
	Roles    []saml.Role    `json:"roles"`
	Problems []saml.Problem `json:"problems"`

	// Skipped names the checks whose expected value was not given.
	Skipped  []string `json:"skipped"`
	Warnings []string `json:"warnings"`

	IdentityProvider    string              `json:"identity_provider,omitempty"`
	AudienceRestriction []string            `json:"audience_restriction,omitempty"`
	SessionName         string              `json:"session_name,omitempty"`
	SessionDuration     int                 `json:"session_duration,omitempty"`
	SourceIdentity      string              `json:"source_identity,omitempty"`
	Tags                map[string]string   `json:"tags,omitempty"`
	TransitiveKeys      []string            `json:"transitive_tag_keys,omitempty"`
	Attributes          map[string][]string `json:"attributes,omitempty"`
	IssuedAt            time.Time           `json:"issued_at,omitzero"`
	RedeemBy            time.Time           `json:"redeem_by,omitzero"`
	Encryption          *Encryption         `json:"encryption,omitempty"`
	SessionEnd          time.Time           `json:"session_not_on_or_after,omitzero"`
}

// Expectation is what a response is compared with: a config, or the other fields.
type Expectation struct {
	Config   *config.Config
	SP       saml.ServiceProvider
	Metadata []byte
	At       time.Time
}

// Response runs the ACS's own checks on a capture. It fails only if the capture
// holds no response that can be read, or the config has no SAML provider.
func Response(ctx context.Context, capture []byte, e Expectation) (Inspection, error) {
	response, count, err := saml.ParseCapture(capture)
	if err != nil {
		return inspectUnreadable(err)
	}

	var in Inspection
	if e.Config != nil {
		in, err = inspectWithConfig(ctx, response, e)
	} else {
		in = inspectWithFlags(response, e)
	}
	if count > 1 {
		in.Warnings = append(in.Warnings, fmt.Sprintf("the input holds %d responses, and this is the last", count))
	}
	return in, err
}

// inspectUnreadable explains why a capture could not be parsed. A DOCTYPE is a
// problem of the response. Anything else is an error in the input.
func inspectUnreadable(err error) (Inspection, error) {
	problem, _ := errors.AsType[saml.Problem](err)
	if problem.Code == "doctype" {
		return newInspection(&saml.Report{Problems: []saml.Problem{problem}}), nil
	}
	return Inspection{}, fmt.Errorf("%s %s", problem.Message, problem.Hint)
}

func inspectWithFlags(response *saml.Response, e Expectation) Inspection {
	if e.Metadata == nil {
		return inspectionWithDefaults(e.SP.Check(response, nil, e.At))
	}

	metadata, err := saml.ParseMetadata(e.Metadata, response.Issuer())
	if err != nil {
		// Metadata for another issuer still serves, to report that the two differ.
		metadata, err = saml.ParseMetadata(e.Metadata, "")
	}
	in := inspectionWithDefaults(e.SP.Check(response, metadata, e.At))
	in.addMetadataFindings(metadata, err)
	return in
}

// inspectWithConfig reports on the provider that the response fits best.
func inspectWithConfig(ctx context.Context, response *saml.Response, e Expectation) (Inspection, error) {
	var best Inspection
	bestFit := -1
	for _, p := range e.Config.IdentityProviders {
		if p.SAML == nil {
			continue
		}
		metadata, _, err := idp.LoadMetadata(ctx, idp.NewHTTPClient(p), p.SAML)
		report := idp.Check(e.Config, p, response, metadata, e.At)

		fit := scoreFit(response, metadata, report)
		if fit <= bestFit {
			continue
		}
		bestFit = fit
		best = newInspection(report)
		best.IdentityProvider = p.Name
		best.addGroupsNotice(p, report)
		best.addMetadataFindings(metadata, err)
		if response.Encrypted() {
			best.Warnings = append(best.Warnings, unreadKeys(p.SAML)...)
		}
	}
	if bestFit < 0 {
		return Inspection{}, errors.New("the config has no SAML identity provider to compare the response with")
	}
	return best, nil
}

// scoreFit counts the signs that a response is from the provider with the metadata,
// which is nil if it could not be loaded.
func scoreFit(response *saml.Response, metadata *saml.Metadata, report *saml.Report) int {
	score := 0
	if metadata == nil || metadata.EntityID == response.Issuer() {
		score++
	}
	if report.SignatureValid != nil && *report.SignatureValid {
		score++
	}
	if report.DecryptedBy != nil {
		score++
	}
	if report.Accepted {
		score++
	}
	return score
}

func newInspection(r *saml.Report) Inspection {
	return Inspection{
		SignatureValid: r.SignatureValid,
		Issuer:         r.Issuer,
		Subject:        r.Subject,
		SubjectType:    r.SubjectType,
		Audience:       r.Recipient,

		// In JSON these are always lists, never null.
		Roles:    append([]saml.Role{}, r.AWS.Roles...),
		Problems: append([]saml.Problem{}, r.Problems...),
		Skipped:  append([]string{}, r.Skipped...),
		Warnings: append([]string{}, r.Warnings...),

		AudienceRestriction: r.Audiences,
		SessionName:         r.AWS.SessionName,
		SessionDuration:     int(r.AWS.SessionDuration.Seconds()),
		SourceIdentity:      r.AWS.SourceIdentity,
		Tags:                r.AWS.Tags,
		TransitiveKeys:      r.AWS.TransitiveKeys,
		Attributes:          r.Attributes,
		IssuedAt:            r.IssuedAt,
		RedeemBy:            r.RedeemBy,
		SessionEnd:          r.SessionEnd,
		Encryption:          encryptionOf(r),
	}
}

// inspectionWithDefaults reads groups as a config would that says nothing of them.
func inspectionWithDefaults(report *saml.Report) Inspection {
	in := newInspection(report)
	in.addGroupsNotice(config.Provider{GroupsAttribute: "groups"}, report)
	return in
}

func (in *Inspection) addGroupsNotice(p config.Provider, report *saml.Report) {
	if notice := idp.GroupsNotice(p, report); notice != "" {
		in.Warnings = append(in.Warnings, notice)
	}
}

// addMetadataFindings adds the metadata's warnings, or why it could not be loaded.
func (in *Inspection) addMetadataFindings(metadata *saml.Metadata, loadErr error) {
	if loadErr != nil {
		in.Problems = append(in.Problems, saml.Problem{
			Code:        "metadata_unusable",
			Message:     "The metadata cannot be used: " + loadErr.Error() + ".",
			Hint:        "Correct that, and inspect again to verify the signature.",
			StopsSignIn: true,
		})
		return
	}
	in.Warnings = append(in.Warnings, metadata.Warnings...)
}
