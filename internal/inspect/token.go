package inspect

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/idp"
	"github.com/rolefob/rolefob/internal/oidc"
	"github.com/rolefob/rolefob/saml"
)

// TokenInspection is what `inspect --json` prints for an ID token.
type TokenInspection struct {
	SignatureValid   *bool  `json:"signature_valid"`
	Algorithm        string `json:"algorithm"`
	IdentityProvider string `json:"identity_provider,omitempty"`
	Issuer           string `json:"issuer"`
	Subject          string `json:"subject"`
	// Audience has STS's meaning: azp, or else aud.
	Audience string   `json:"audience"`
	Name     string   `json:"name"`
	Groups   []string `json:"groups"`
	RoleARNs []string `json:"role_arns"`
	// RoleAuthorizedByIdP is STS's condition key of that name.
	RoleAuthorizedByIdP bool `json:"role_authorized_by_idp"`

	SessionName     string            `json:"session_name,omitempty"`
	SessionDuration int               `json:"session_duration,omitempty"`
	SourceIdentity  string            `json:"source_identity,omitempty"`
	Tags            map[string]string `json:"tags,omitempty"`
	TransitiveKeys  []string          `json:"transitive_tag_keys,omitempty"`
	IssuedAt        time.Time         `json:"issued_at,omitzero"`
	ExpiresAt       time.Time         `json:"expires_at,omitzero"`
	Claims          []string          `json:"claims,omitempty"`

	Problems []saml.Problem `json:"problems"`
	// Skipped names the checks whose expected value was not given.
	Skipped  []string `json:"skipped"`
	Warnings []string `json:"warnings"`
}

// Token runs the callback's own checks on an ID token. It contacts only an issuer
// that the config names, and never sends it the token.
func Token(ctx context.Context, token string, e Expectation) (TokenInspection, error) {
	if e.Metadata != nil || e.SP.ACSURL != "" {
		return TokenInspection{}, errors.New("--metadata and --acs-url are for SAML; for an ID token use --config")
	}
	envelope, err := oidc.ReadEnvelope(token)
	if err != nil {
		return TokenInspection{}, err
	}

	if e.Config == nil {
		clientID := cmp.Or(e.SP.EntityID, envelope.Audience)
		in := newTokenInspection(envelope, oidc.InspectUnverified(ctx, token, envelope.Issuer, clientID, e.At))
		in.Skipped = append(in.Skipped, "signature", "issuer")
		if e.SP.EntityID == "" {
			in.Skipped = append(in.Skipped, "audience")
		}
		return in, nil
	}

	p, ok := providerOfToken(e.Config, envelope)
	if !ok {
		return TokenInspection{}, errors.New("the config has no OpenID Connect provider to compare the ID token with")
	}
	client := oidc.New(p, e.Config.CallbackURL(), idp.NewHTTPClient(p), func() time.Time { return e.At })
	in := newTokenInspection(envelope, client.Inspect(ctx, token))
	in.IdentityProvider = p.Name
	return in, nil
}

// providerOfToken returns the OpenID Connect provider that the token fits best.
func providerOfToken(cfg *config.Config, envelope oidc.Envelope) (config.Provider, bool) {
	var best config.Provider
	bestFit := -1
	for _, p := range cfg.IdentityProviders {
		if p.OIDC == nil {
			continue
		}
		fit := 0
		if p.OIDC.Issuer == envelope.Issuer {
			fit += 2
		}
		if p.OIDC.ClientID == envelope.Audience {
			fit++
		}
		if fit > bestFit {
			best = p
			bestFit = fit
		}
	}
	return best, bestFit >= 0
}

func newTokenInspection(envelope oidc.Envelope, report oidc.Report) TokenInspection {
	person := report.Person
	in := TokenInspection{
		SignatureValid:      report.SignatureValid,
		Algorithm:           envelope.Algorithm,
		Issuer:              envelope.Issuer,
		Subject:             person.Subject,
		Audience:            envelope.Audience,
		Name:                person.Name,
		RoleAuthorizedByIdP: person.Basis != nil && person.Basis.RolesClaim,
		SessionName:         person.SessionName,
		SessionDuration:     iam.Seconds(person.SessionDuration),
		SourceIdentity:      person.SourceIdentity,
		Tags:                map[string]string{},
		TransitiveKeys:      person.TransitiveKeys,
		IssuedAt:            envelope.IssuedAt,
		ExpiresAt:           envelope.ExpiresAt,
		Claims:              envelope.Claims,

		// In JSON these are always lists, never null.
		Groups:   append([]string{}, person.Groups...),
		RoleARNs: []string{},
		Problems: []saml.Problem{},
		Skipped:  []string{},
		Warnings: tokenWarnings(report),
	}
	for _, role := range person.Roles {
		in.RoleARNs = append(in.RoleARNs, role.ARN)
	}
	for _, tag := range person.Tags {
		in.Tags[tag.Key] = tag.Value
	}
	if f := report.Refusal; f != nil {
		refusal := saml.Problem{Code: f.Code, Message: f.Message, Hint: f.Hint, StopsSignIn: true}
		in.Problems = append(in.Problems, refusal)
	}
	for _, f := range report.Objections {
		in.Problems = append(in.Problems, saml.Problem{Code: f.Code, Message: f.Message, Hint: f.Hint})
	}
	return in
}

func tokenWarnings(report oidc.Report) []string {
	person := report.Person
	warnings := []string{}
	for _, notice := range []string{person.NameNotice, person.GroupsNotice} {
		if notice != "" {
			warnings = append(warnings, "the person would be told: "+notice)
		}
	}
	if person.Basis != nil && !person.Basis.RolesClaim {
		warnings = append(warnings, "there is no roles claim, so roles come only from oidc.roles, "+
			"and a trust policy that requires sts:RoleAuthorizedByIdp refuses this token")
	}
	if report.AsksUserInfo {
		warnings = append(warnings, "a sign-in also asks UserInfo for the name or groups that this token lacks, "+
			"which inspect cannot do")
	}
	return warnings
}

// HasProblems reports whether rolefob or STS would refuse something.
func (in TokenInspection) HasProblems() bool { return len(in.Problems) > 0 }
