package oidc

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	gooidc "github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/identity"
	"github.com/rolefob/rolefob/internal/problem"
)

// tokenAuth says how to send the client secret: as configured, or else as last worked in
// this process, or for the login in hand, or as discovery suggests.
func (c *Client) tokenAuth(e *endpoints, ofLogin string) string {
	if c.provider.OIDC.Secret() == "" {
		return config.TokenAuthPost
	}
	var worked string
	if last := c.workingAuth.Load(); last != nil {
		worked = *last
	}
	return cmp.Or(c.provider.OIDC.TokenAuth, worked, ofLogin, e.suggestedAuth)
}

// oauthWith always names a style. Left to guess, x/oauth2 sends a failed request twice,
// and a refresh token must not be.
func (c *Client) oauthWith(e *endpoints, auth string) *oauth2.Config {
	oauth := e.oauth
	oauth.ClientSecret = c.provider.OIDC.Secret()
	oauth.Endpoint.AuthStyle = oauth2.AuthStyleInHeader
	if auth == config.TokenAuthPost {
		oauth.Endpoint.AuthStyle = oauth2.AuthStyleInParams
	}
	return &oauth
}

// exchange redeems a code, and returns how the secret was sent. Discovery does not say
// which way this client is registered for, so if the client is refused it tries the other.
func (c *Client) exchange(ctx context.Context, e *endpoints, code, verifier string) (*oauth2.Token, string, error) {
	ctx = gooidc.ClientContext(ctx, c.http)
	auth := c.tokenAuth(e, "")
	token, err := c.oauthWith(e, auth).Exchange(ctx, code, oauth2.VerifierOption(verifier))

	isOpen := c.provider.OIDC.TokenAuth == "" && c.provider.OIDC.Secret() != ""
	if isOpen && refusesClient(err) {
		auth = otherAuth(auth)
		second, secondErr := c.oauthWith(e, auth).Exchange(ctx, code, oauth2.VerifierOption(verifier))
		// The first refusal is the one to explain: it may have spent the code.
		if secondErr == nil {
			token, err = second, nil
		}
	}
	if err != nil {
		return nil, "", c.tokenError(err, code, verifier)
	}
	c.workingAuth.Store(&auth)
	return token, auth, nil
}

func otherAuth(auth string) string {
	if auth == config.TokenAuthPost {
		return config.TokenAuthBasic
	}
	return config.TokenAuthPost
}

// refusesClient reports whether the provider may have looked for the secret in another place.
func refusesClient(err error) bool {
	reply, ok := errors.AsType[*oauth2.RetrieveError](err)
	if !ok {
		return false
	}
	switch reply.ErrorCode {
	case "invalid_client", "unauthorized_client", "invalid_request":
		return true
	}
	return reply.Response.StatusCode == http.StatusUnauthorized
}

// Refresh spends the refresh token of previous's login, and sends it once. A forbidden
// problem means that the provider has condemned the token. Any other error comes with the
// token to keep, which is none if the provider does not renew ID tokens.
func (c *Client) Refresh(
	ctx context.Context, refreshToken string, previous *identity.Person,
) (identity.Identity, error) {
	kept := identity.Identity{RefreshToken: refreshToken}
	e, err := c.discovered(ctx)
	if err != nil {
		return kept, err
	}

	auth := c.tokenAuth(e, previous.Basis.TokenAuth)
	withClient := gooidc.ClientContext(ctx, c.http)
	token, err := c.oauthWith(e, auth).TokenSource(withClient, &oauth2.Token{RefreshToken: refreshToken}).Token()
	if err != nil {
		return kept, c.refreshError(err, refreshToken)
	}
	if raw, _ := token.Extra("id_token").(string); raw == "" {
		return identity.Identity{}, problem.New(problem.Reauthenticate,
			"The identity provider renewed no ID token.",
			"Sign in again.")
	}

	id, err := c.identify(ctx, e, token, noNonce, previous)
	if err != nil {
		// The old refresh token is spent, so the caller needs the new one to try again.
		return identity.Identity{RefreshToken: token.RefreshToken}, softened(err, problem.Reauthenticate)
	}
	id.Person.Basis.TokenAuth = auth
	return id, nil
}

// refreshError is forbidden only for invalid_grant.
func (c *Client) refreshError(err error, refreshToken string) error {
	explained := c.tokenError(err, refreshToken)
	reply, ok := errors.AsType[*oauth2.RetrieveError](err)
	switch {
	case !ok || reply.ErrorCode == "invalid_grant":
		return explained
	case reply.ErrorCode == "invalid_client" || reply.ErrorCode == "":
		return softened(explained, problem.Unavailable) // a sign-in would fail in the same way
	default:
		return softened(explained, problem.Reauthenticate)
	}
}

// softened gives a forbidden problem another code, and leaves any other error as it is.
func softened(err error, code problem.Code) error {
	if !problem.Is(err, problem.Forbidden) {
		return err
	}
	p := problem.From(err)
	return problem.New(code, p.Detail, p.Hint)
}

// tokenError tells a provider that refuses from one that is in trouble. It quotes neither
// the reply's body nor the secrets that were sent.
func (c *Client) tokenError(err error, sent ...string) error {
	reply, ok := errors.AsType[*oauth2.RetrieveError](err)
	if !ok {
		return c.unreachable(err)
	}
	status := reply.Response.StatusCode
	said := quoteError(reply.ErrorCode, reply.ErrorDescription, append(sent, c.provider.OIDC.Secret())...)
	if mayPass(status) || isTrouble(reply.ErrorCode) {
		return c.unreachable(fmt.Errorf("the token endpoint answered %d: %s", status, said))
	}
	if reply.ErrorCode == "" {
		return refused("Your administrator should check the client secret, and any proxy in front of the provider.",
			"The identity provider's token endpoint answered %d, and gave no reason.", status)
	}
	return refused(c.adviceFor(reply.ErrorCode), "The identity provider refused to issue a token: %s.", said)
}

// Revoke asks the provider to end the refresh token of person's login, if it has an
// endpoint for that.
func (c *Client) Revoke(ctx context.Context, refreshToken string, person *identity.Person) error {
	e, err := c.discovered(ctx)
	if err != nil {
		return err
	}
	if e.revocationURL == "" {
		return nil
	}
	if !isProtected(e.revocationURL) {
		return errors.New("the revocation endpoint is not https")
	}

	cfg := c.provider.OIDC
	inBody := c.tokenAuth(e, person.Basis.TokenAuth) == config.TokenAuthPost
	form := url.Values{"token": {refreshToken}, "token_type_hint": {"refresh_token"}}
	if inBody {
		form.Set("client_id", cfg.ClientID)
	}
	if inBody && cfg.Secret() != "" {
		form.Set("client_secret", cfg.Secret())
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, e.revocationURL, strings.NewReader(form.Encode()))
	if err != nil {
		return err
	}
	req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	if !inBody {
		req.SetBasicAuth(url.QueryEscape(cfg.ClientID), url.QueryEscape(cfg.Secret()))
	}

	resp, err := c.http.Do(req)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	if resp.StatusCode >= http.StatusMultipleChoices {
		return fmt.Errorf("the revocation endpoint answered %d", resp.StatusCode)
	}
	return nil
}
