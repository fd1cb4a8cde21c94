package oidc

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	gooidc "github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/config"
)

// stsAlgorithms are the signature algorithms that STS accepts.
var stsAlgorithms = []string{gooidc.RS256, gooidc.RS384, gooidc.RS512, gooidc.ES256, gooidc.ES384, gooidc.ES512}

// endpoints is what discovery yields: how to get a token, and how to verify it.
type endpoints struct {
	oauth    oauth2.Config
	verifier *gooidc.IDTokenVerifier
	keys     gooidc.KeySet
	// suggestedAuth is the way of sending the client secret to try first.
	suggestedAuth string
	// These two are empty if the provider has none.
	userInfoURL   string
	revocationURL string
	warnings      []string
}

// document is what we read of discovery, beyond what go-oidc does.
type document struct {
	Scopes      []string `json:"scopes_supported"`
	AuthMethods []string `json:"token_endpoint_auth_methods_supported"`
	Challenges  []string `json:"code_challenge_methods_supported"`
	Algorithms  []string `json:"id_token_signing_alg_values_supported"`
	Keys        string   `json:"jwks_uri"`
	UserInfo    string   `json:"userinfo_endpoint"`
	Revocation  string   `json:"revocation_endpoint"`
}

// Discover reads the provider's configuration. Its keys are fetched when a
// token names an unknown one, which is how rotation works.
func (c *Client) Discover(ctx context.Context) error {
	cfg := c.provider.OIDC
	found, err := gooidc.NewProvider(gooidc.ClientContext(ctx, c.http), cfg.Issuer)
	if err != nil {
		return explainDiscovery(cfg.Issuer, err)
	}
	var published document
	if err := found.Claims(&published); err != nil {
		return err
	}

	endpoint := found.Endpoint()
	for _, address := range []string{endpoint.AuthURL, endpoint.TokenURL, published.Keys} {
		if !isProtected(address) {
			return fmt.Errorf("discovery at %s names the endpoint %q, which is not https", cfg.Issuer, address)
		}
	}

	// The keys outlive this request.
	keys := gooidc.NewRemoteKeySet(gooidc.ClientContext(context.WithoutCancel(ctx), c.http), published.Keys)
	c.endpoints.Store(&endpoints{
		oauth: oauth2.Config{
			ClientID:    cfg.ClientID,
			Endpoint:    endpoint,
			RedirectURL: c.callbackURL,
			Scopes:      chooseScopes(cfg.Scopes, published.Scopes, isKeycloak(endpoint)),
		},
		verifier: gooidc.NewVerifier(cfg.Issuer, keys, &gooidc.Config{
			ClientID:             cfg.ClientID,
			SupportedSigningAlgs: stsAlgorithms,
			Now:                  c.now,
		}),
		keys:          keys,
		suggestedAuth: suggestAuth(published.AuthMethods),
		userInfoURL:   published.UserInfo,
		revocationURL: published.Revocation,
		warnings:      published.warnings(),
	})
	return nil
}

// explainDiscovery cuts the error short, since it can quote a whole page.
func explainDiscovery(issuer string, err error) error {
	advice := "oidc.issuer must be exactly the issuer that the provider publishes"
	if _, isNetwork := errors.AsType[*url.Error](err); isNetwork {
		advice = "check oidc.issuer, and that this host can reach it"
	}
	if isUnknownCA(err) {
		advice = "if the provider is under a private CA, name its certificate in ca_file"
	}
	return fmt.Errorf("discovery at %s: %.300s; %s", issuer, err.Error(), advice)
}

// Warnings says what in the provider's configuration will fail later. It is empty until
// Discover has succeeded.
func (c *Client) Warnings() []string {
	if e := c.endpoints.Load(); e != nil {
		return e.warnings
	}
	return nil
}

func (d document) warnings() []string {
	var warnings []string
	switch {
	case len(d.Challenges) == 0:
		warnings = append(warnings, "the provider does not say that it takes PKCE with S256, which rolefob always "+
			"sends; Entra takes it all the same, but if sign-in fails with invalid_request, turn PKCE on")
	case !slices.Contains(d.Challenges, "S256"):
		warnings = append(warnings, "the provider does not take PKCE with S256, which rolefob always sends; turn it on")
	}

	suitsSTS := func(algorithm string) bool { return slices.Contains(stsAlgorithms, algorithm) }
	if len(d.Algorithms) > 0 && !slices.ContainsFunc(d.Algorithms, suitsSTS) {
		warnings = append(warnings, fmt.Sprintf("the provider signs ID tokens with %.100q, and STS accepts none of "+
			"those; give it an RS256 or ES256 key", strings.Join(d.Algorithms, " ")))
	}
	if d.UserInfo != "" && !isProtected(d.UserInfo) {
		warnings = append(warnings, "the UserInfo endpoint is not https, so names and groups must be in the ID token")
	}
	return warnings
}

// discovered returns the endpoints, and runs Discover until it has once succeeded.
func (c *Client) discovered(ctx context.Context) (*endpoints, error) {
	if e := c.endpoints.Load(); e != nil {
		return e, nil
	}
	if err := c.Discover(ctx); err != nil {
		return nil, c.unreachable(err)
	}
	return c.endpoints.Load(), nil
}

// isProtected reports whether traffic to the address is safe from the network:
// it uses https, or never leaves the host.
func isProtected(address string) bool {
	u, err := url.Parse(address)
	if err != nil {
		return false
	}
	if u.Scheme == "http" {
		return api.IsLoopback(u.Hostname())
	}
	return u.Scheme == "https"
}

func suggestAuth(supported []string) string {
	if len(supported) == 0 || slices.Contains(supported, "client_secret_basic") {
		return config.TokenAuthBasic
	}
	return config.TokenAuthPost
}

func isKeycloak(endpoint oauth2.Endpoint) bool {
	return strings.HasSuffix(endpoint.AuthURL, "/protocol/openid-connect/auth")
}

// chooseScopes returns the configured scopes, or else the useful ones that the
// provider supports. Either way they include openid.
func chooseScopes(configured, supported []string, keycloak bool) []string {
	scopes := configured
	if len(scopes) == 0 {
		scopes = []string{"email", "profile"}
		if slices.Contains(supported, "groups") {
			scopes = append(scopes, "groups")
		}
		// Keycloak gives a refresh token anyway. With this scope it refuses whoever lacks a
		// role for it, and gives the rest a token that outlives their sign-out.
		if slices.Contains(supported, gooidc.ScopeOfflineAccess) && !keycloak {
			scopes = append(scopes, gooidc.ScopeOfflineAccess)
		}
	}
	if slices.Contains(scopes, gooidc.ScopeOpenID) {
		return scopes
	}
	return append([]string{gooidc.ScopeOpenID}, scopes...)
}
