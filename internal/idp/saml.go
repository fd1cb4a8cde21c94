package idp

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/identity"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/saml"
)

// maxVerifyWait is how long a response may queue to be verified.
const maxVerifyWait = 10 * time.Second

// ServiceProvider is our side of the trust with one configured provider.
func ServiceProvider(cfg *config.Config, s *config.SAML) saml.ServiceProvider {
	return saml.ServiceProvider{
		EntityID:          s.EntityID,
		Audiences:         s.Audiences,
		ACSURL:            cfg.ACSURL(),
		AllowSHA1:         s.AllowSHA1,
		RefuseUnsolicited: !*s.IdPInitiated,
		DecryptionKeys:    DecryptionKeys(s),
		SigningKey:        (*saml.KeyPair)(s.SigningKey),
	}
}

// OurMetadata returns our metadata for the named SAML provider, or the first.
func (ps *Providers) OurMetadata(name string) ([]byte, error) {
	for _, p := range ps.all {
		if p.SAML != nil && (name == "" || name == p.Name) {
			return ServiceProvider(ps.cfg, p.SAML).Metadata()
		}
	}
	return nil, problem.New(problem.NotFound,
		"No such SAML identity provider is configured.",
		"Check the idp parameter against identity_providers in the config.")
}

// FinishSAML verifies a posted response. attempts are the sign-ins that the
// posting browser started. It returns the one answered, or nil for an
// IdP-initiated response.
//
// RefusedBy tells from the error which provider refused the response.
func (ps *Providers) FinishSAML(
	ctx context.Context, field string, attempts []Attempt,
) (identity.Identity, *Attempt, error) {
	metadataBefore := map[string]*saml.Metadata{}
	for _, p := range ps.all {
		metadataBefore[p.Name] = p.metadata.Load()
	}

	id, attempt, err := ps.verify(ctx, field, attempts)
	if refused, ok := errors.AsType[refusal](err); ok && refused.isWorthAReload() {
		replaced := ps.reloadEarly(ctx, refused.provider, metadataBefore[refused.provider])
		if replaced {
			id, attempt, err = ps.verify(ctx, field, attempts)
		}
	}

	if refused, ok := errors.AsType[refusal](err); ok {
		return identity.Identity{}, nil, refused.forThePerson()
	}
	if unreadable, ok := errors.AsType[saml.Problem](err); ok {
		return identity.Identity{}, nil, problemFor(unreadable)
	}
	return id, attempt, err
}

// verify is one try of FinishSAML, with the metadata as it stands. It parses
// nothing until it has a place among the few that may verify at once.
func (ps *Providers) verify(
	ctx context.Context, field string, attempts []Attempt,
) (identity.Identity, *Attempt, error) {
	ctx, cancel := context.WithTimeout(ctx, maxVerifyWait)
	defer cancel()
	if err := ps.verifying.Acquire(ctx, 1); err != nil {
		return identity.Identity{}, nil, problem.New(problem.Unavailable,
			"Too many sign-ins are being verified at once.",
			"Reload this page in a moment.")
	}
	defer ps.verifying.Release(1)

	response, err := saml.ParsePosted(field)
	if err != nil {
		return identity.Identity{}, nil, err
	}
	attempt, err := answeredAttempt(response, attempts)
	if err != nil {
		return identity.Identity{}, nil, err
	}
	id, err := ps.identify(response, attempt)
	if err != nil {
		return identity.Identity{}, nil, err
	}
	return id, attempt, nil
}

// answeredAttempt guarantees that a response which names a request is taken only
// from the browser that made it. It returns nil for one that names none.
func answeredAttempt(response *saml.Response, attempts []Attempt) (*Attempt, error) {
	requestID := response.InResponseTo()
	if requestID == "" {
		return nil, nil
	}
	for i := range attempts {
		if attempts[i].ID == requestID {
			return &attempts[i], nil
		}
	}
	return nil, ErrOtherBrowser()
}

// candidate is a provider that may have sent a response, with its metadata as it stood.
type candidate struct {
	config.Provider
	metadata *saml.Metadata
}

// candidates returns the providers to check a response against, and fails if there is none.
// The answer to an attempt has the provider that was asked, and no other. Any other response
// has each provider with its Issuer, since two applications of one tenant can share one.
func (ps *Providers) candidates(response *saml.Response, attempt *Attempt) ([]candidate, error) {
	var found []candidate
	var notLoaded error
	for _, p := range ps.all {
		if p.SAML == nil {
			continue
		}
		if attempt != nil && attempt.Provider != p.Name {
			continue
		}
		metadata := p.metadata.Load()
		if metadata == nil {
			notLoaded = p.errNotLoaded()
			continue
		}
		if attempt == nil && !mayHaveSent(metadata, response) {
			continue
		}
		found = append(found, candidate{Provider: p.Provider, metadata: metadata})
	}

	if len(found) > 0 {
		return found, nil
	}
	if notLoaded != nil {
		return nil, notLoaded
	}
	return nil, problem.New(problem.Forbidden,
		fmt.Sprintf("The response's Issuer, %.200q, is none of the configured identity providers.", response.Issuer()),
		"Your administrator should load the metadata of the application that sent it. "+
			"If that has several providers, idp_entity_id chooses one.")
}

// identify returns an identity only if one candidate's Check accepts the response.
// If they all refuse it, the error is a refusal.
func (ps *Providers) identify(response *saml.Response, attempt *Attempt) (identity.Identity, error) {
	candidates, err := ps.candidates(response, attempt)
	if err != nil {
		return identity.Identity{}, err
	}

	var refusals []refusal
	keyTried := false
	for _, c := range candidates {
		if response.Encrypted() && len(c.SAML.DecryptionKeys) > 0 {
			keyTried = true
		}
		report := Check(ps.cfg, c.Provider, response, c.metadata, ps.now())
		if report.Accepted {
			return identity.Identity{
				Person:       personFrom(c.Provider, report, attempt == nil),
				Proof:        response.XML,
				ProofExpires: report.RedeemBy,
				OneTimeID:    report.AssertionID,
				Encrypted:    keyTried,
			}, nil
		}
		refusals = append(refusals, refusalIn(report, c.Name))
	}

	best := bestRefusal(refusals)
	best.mustBeConcealed = keyTried
	return identity.Identity{}, best
}

// Check is every stateless check that the ACS makes for one provider.
func Check(
	cfg *config.Config, p config.Provider, response *saml.Response, metadata *saml.Metadata, now time.Time,
) *saml.Report {
	report := ServiceProvider(cfg, p.SAML).Check(response, metadata, now)
	requireName(report, p.NameAttribute)
	return report
}

// requireName refuses a response unless the configured name attribute, if there
// is one, has exactly one value. Falling back to another attribute could give
// someone another's name.
func requireName(report *saml.Report, attribute string) {
	if attribute == "" {
		return
	}
	if report.Attributes == nil {
		return // no assertion could be read, so the response is refused already
	}
	names := report.Attributes[attribute]
	if len(names) == 1 && names[0] != "" {
		return
	}

	hint := fmt.Sprintf("Send that attribute, or set name_attribute to one of those sent: %.600s.",
		fmt.Sprintf("%q", slices.Sorted(maps.Keys(report.Attributes))))
	if name := likelyName(report, attribute); name != "" && len(names) == 0 {
		hint = fmt.Sprintf("An attribute counts by its whole Name, not its FriendlyName. Set name_attribute: %.200q.",
			name)
	}
	if len(names) > 0 {
		hint = "Have the identity provider send one value that is not empty, or choose another name_attribute."
	}
	const message = "The attribute %q must have exactly one value, the person's name, and has %d."
	report.Accepted = false
	report.Problems = append(report.Problems, saml.Problem{
		Code:        "name_missing",
		Message:     fmt.Sprintf(message, attribute, len(names)),
		Hint:        hint,
		StopsSignIn: true,
	})
}
