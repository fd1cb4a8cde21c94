// Package oidc signs a person in at one OpenID Connect provider, by the code flow
// with PKCE, and renews their ID token.
package oidc

import (
	"context"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	gooidc "github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/identity"
	"github.com/rolefob/rolefob/internal/seal"
)

// Client talks to one provider.
type Client struct {
	provider    config.Provider
	callbackURL string
	http        *http.Client
	now         func() time.Time
	// endpoints is nil until Discover succeeds.
	endpoints atomic.Pointer[endpoints]
	// workingAuth is how the client secret was sent in the last exchange that worked.
	workingAuth atomic.Pointer[string]
}

// New returns a client. It contacts nobody until it is used.
func New(provider config.Provider, callbackURL string, client *http.Client, now func() time.Time) *Client {
	return &Client{
		provider:    provider,
		callbackURL: callbackURL,
		http:        client,
		now:         now,
	}
}

// The nonce and the PKCE verifier both come from one secret, which stays with
// the browser that asked.
func nonce(secret seal.Token) string        { return string(secret.Derive("nonce")) }
func pkceVerifier(secret seal.Token) string { return string(secret.Derive("pkce")) }

// AuthURL is where the browser signs in.
func (c *Client) AuthURL(ctx context.Context, state string, secret seal.Token) (string, error) {
	return c.authURL(ctx, state, secret)
}

// StepUpURL is AuthURL for a person who must prove who they are again.
func (c *Client) StepUpURL(ctx context.Context, state string, secret seal.Token) (string, error) {
	// The configured max_age would let through an authentication that is too old by
	// the time that it arrives. Some providers take 0 for no limit.
	options := []oauth2.AuthCodeOption{oauth2.SetAuthURLParam("max_age", "1")}
	if classes := c.provider.StepUpOrDefault().ACR; len(classes) > 0 {
		options = append(options, oauth2.SetAuthURLParam("acr_values", strings.Join(classes, " ")))
	}
	return c.authURL(ctx, state, secret, options...)
}

func (c *Client) authURL(
	ctx context.Context, state string, secret seal.Token, options ...oauth2.AuthCodeOption,
) (string, error) {
	e, err := c.discovered(ctx)
	if err != nil {
		return "", err
	}

	options = append(options, oauth2.S256ChallengeOption(pkceVerifier(secret)), gooidc.Nonce(nonce(secret)))
	if prompt := c.provider.OIDC.Prompt; prompt != "" {
		options = append(options, oauth2.SetAuthURLParam("prompt", prompt))
	}
	for name, value := range c.provider.OIDC.AuthParams { // the config has refused our own
		options = append(options, oauth2.SetAuthURLParam(name, value))
	}
	return e.oauth.AuthCodeURL(state, options...), nil
}

// Finish redeems the callback's query for an identity. secret is the one that
// AuthURL was given.
func (c *Client) Finish(ctx context.Context, query url.Values, secret seal.Token) (identity.Identity, error) {
	if err := c.checkCallback(query); err != nil {
		return identity.Identity{}, err
	}
	e, err := c.discovered(ctx)
	if err != nil {
		return identity.Identity{}, err
	}

	token, auth, err := c.exchange(ctx, e, query.Get("code"), pkceVerifier(secret))
	if err != nil {
		return identity.Identity{}, err
	}
	id, err := c.identify(ctx, e, token, nonce(secret), nil)
	if err != nil {
		return identity.Identity{}, err
	}
	id.Person.Basis.TokenAuth = auth
	return id, nil
}

// checkCallback refuses a callback that names another issuer, so that one provider's
// code is not sent to another, or that reports an error.
func (c *Client) checkCallback(query url.Values) error {
	issuer := query.Get("iss")
	if issuer != "" && issuer != c.provider.OIDC.Issuer {
		return refused(hintRestart, "The reply comes from %.200q, not from the provider that was asked.", issuer)
	}
	if query.Has("error") {
		code := query.Get("error")
		return refused(c.adviceFor(code),
			"The identity provider did not sign you in: %s.", quoteError(code, query.Get("error_description")))
	}
	return nil
}
