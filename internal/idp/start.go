package idp

import (
	"context"
	"crypto/rand"
	"net/url"

	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/seal"
	"github.com/rolefob/rolefob/saml"
)

// Attempt is what the browser must hold to finish a sign-in that it started.
type Attempt struct {
	Provider string `json:"p"`
	// ID is the SAML request's ID, or the OpenID Connect state.
	ID string `json:"i"`
	// Secret yields the OpenID Connect nonce and PKCE verifier.
	Secret seal.Token `json:"s,omitempty"`
	// Unsolicited means that the reply will not name the ID.
	Unsolicited bool `json:"u,omitempty"`
	// StepUp means that the person was to prove who they are again.
	StepUp bool `json:"f,omitempty"`
}

// ErrOtherBrowser refuses a reply to a sign-in that this browser did not start.
func ErrOtherBrowser() error {
	return problem.New(problem.Forbidden,
		"This reply belongs to a sign-in that was started in another browser, "+
			"is already finished, or took more than 15 minutes. Or it came from a tile at your identity provider "+
			"that makes up an InResponseTo.",
		"Start again from rolefob's home page, at exactly its configured address, and allow its cookies. "+
			"Your administrator can point such a tile at that page. If it happens every time, they should check "+
			"that the identity provider replies to that same address.")
}

// Start is where to send the browser: a redirect, or a post if Form is set.
type Start struct {
	Attempt
	URL  string
	Form url.Values
}

// Start begins a sign-in. It keeps no state. With stepUp, it asks the provider to
// authenticate the person again, even if they are signed in there.
func (ps *Providers) Start(ctx context.Context, name string, stepUp bool) (Start, error) {
	p, err := ps.find(name)
	if err != nil {
		return Start{}, err
	}
	if p.oidc != nil {
		return startOIDC(ctx, p, stepUp)
	}
	return ps.startSAML(p, stepUp)
}

func startOIDC(ctx context.Context, p *provider, stepUp bool) (Start, error) {
	attempt := Attempt{Provider: p.Name, ID: rand.Text(), Secret: seal.NewToken(), StepUp: stepUp}
	authURLFor := p.oidc.AuthURL
	if stepUp {
		authURLFor = p.oidc.StepUpURL
	}
	authURL, err := authURLFor(ctx, attempt.ID, attempt.Secret)
	if err != nil {
		return Start{}, err
	}
	return Start{Attempt: attempt, URL: authURL}, nil
}

func (ps *Providers) startSAML(p *provider, stepUp bool) (Start, error) {
	metadata := p.metadata.Load()
	hasEndpoint := metadata != nil && (metadata.RedirectURL != "" || metadata.PostURL != "")

	// A login URL is the application's tile, which takes no request. So a step-up
	// goes to the metadata's endpoint, if there is one.
	sendsRequest := stepUp && hasEndpoint
	if p.SAML.LoginURL != "" && !sendsRequest {
		attempt := Attempt{Provider: p.Name, ID: rand.Text(), Unsolicited: true, StepUp: stepUp}
		return Start{Attempt: attempt, URL: p.SAML.LoginURL}, nil
	}

	if metadata == nil {
		return Start{}, p.errNotLoaded()
	}
	if !hasEndpoint {
		return Start{}, problem.New(problem.InvalidRequest,
			"The metadata of "+p.Label+" has no sign-in endpoint, so a sign-in cannot start here.",
			"Open this application from its tile at the identity provider. "+
				"Your administrator can set login_url to that tile's address.")
	}

	request, err := ps.samlRequest(p, metadata, stepUp)
	if err != nil {
		return Start{}, err
	}
	attempt := Attempt{Provider: p.Name, ID: request.ID, StepUp: stepUp}
	return Start{Attempt: attempt, URL: request.URL, Form: request.Form}, nil
}

func (ps *Providers) samlRequest(p *provider, metadata *saml.Metadata, stepUp bool) (saml.Request, error) {
	sp := ServiceProvider(ps.cfg, p.SAML)
	if stepUp {
		return sp.NewStepUpRequest(metadata, p.StepUpOrDefault().ACR, ps.now())
	}
	return sp.NewRequest(metadata, ps.now())
}
