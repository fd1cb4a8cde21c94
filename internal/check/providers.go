package check

import (
	"context"
	"crypto/rsa"
	"crypto/x509"
	"fmt"
	"slices"
	"time"

	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/idp"
	"github.com/rolefob/rolefob/internal/oidc"
)

const signingCertificateAdvice = "rolefob and STS go on trusting it, but expect the provider to replace it: " +
	"the new metadata must then reach rolefob and every IAM SAML provider"

// checkProviders reads what each identity provider publishes. It skips one whose
// address the config lacks or refused.
func (c *checker) checkProviders(ctx context.Context) {
	for i, p := range c.IdentityProviders {
		key := fmt.Sprintf("identity_providers[%d]", i)
		if p.SAML != nil && p.SAML.Metadata != "" {
			c.checkSAML(ctx, key, p)
		}
		if p.OIDC != nil && p.OIDC.Issuer != "" {
			c.checkOIDC(ctx, key, p)
		}
	}
}

func (c *checker) checkSAML(ctx context.Context, providerKey string, p config.Provider) {
	s := p.SAML
	if s.AllowSHA1 {
		c.warn(providerKey+".saml.allow_sha1",
			"SHA-1 signatures are weak; switch the identity provider to SHA-256, and remove this")
	}

	c.checkOwnKeys(providerKey+".saml", s)

	key := providerKey + ".saml.metadata"
	metadata, _, err := idp.LoadMetadata(ctx, idp.NewHTTPClient(p), s)
	if err != nil {
		c.fail(key, "%v", err)
		return
	}
	c.pass(key, "%s; signing certificates: %d", metadata.EntityID, len(metadata.Certificates))
	for _, warning := range metadata.Warnings {
		c.warn(key, "%s", warning)
	}

	for _, cert := range metadata.Certificates {
		c.checkExpiry(key, cert, signingCertificateAdvice)
		c.checkKeySize(key, cert)
	}

	takesRequests := metadata.RedirectURL != "" || metadata.PostURL != ""
	if takesRequests && metadata.WantsSignedRequests && s.SigningKeyFile == "" {
		c.warn(key, "it has WantAuthnRequestsSigned, so the provider may refuse each sign-in that starts at rolefob; "+
			"set signing_key, unless this application is exempt")
	}
	needsStepUp := func(rule config.Rule) bool { return rule.RequireStepUp }
	if !takesRequests && (p.StepUp != nil || slices.ContainsFunc(c.Roles, needsStepUp)) {
		c.warn(key, "it has no sign-in (SSO) endpoint, so a step-up cannot be asked for; "+
			"people will have to sign out at the provider and in again")
	}

	canStartSignIn := takesRequests || s.LoginURL != ""
	if !canStartSignIn {
		level := LevelWarning
		if !*s.IdPInitiated {
			level = LevelError // nobody can sign in at all
		}
		c.add(level, key, "it has no sign-in (SSO) endpoint, so only IdP-initiated sign-in works; "+
			"set login_url to the address of the application's tile, and leave idp_initiated on")
	}
}

func (c *checker) checkKeySize(key string, cert *x509.Certificate) {
	public, isRSA := cert.PublicKey.(*rsa.PublicKey)
	if isRSA && public.N.BitLen() < 2048 {
		c.warn(key, "the certificate %q has a weak %d-bit key; replace it with one of 2048 bits or more",
			cert.Subject.CommonName, public.N.BitLen())
	}
}

func (c *checker) checkOIDC(ctx context.Context, providerKey string, p config.Provider) {
	client := oidc.New(p, c.CallbackURL(), idp.NewHTTPClient(p), time.Now)
	if err := client.Discover(ctx); err != nil {
		c.fail(providerKey+".oidc.issuer", "%v", err)
	} else {
		c.pass(providerKey+".oidc.issuer", "discovery works")
	}
	for _, warning := range client.Warnings() {
		c.warn(providerKey+".oidc.issuer", "%s", warning)
	}

	hasSecret := p.OIDC.ClientSecretFile != "" || p.OIDC.ClientSecretEnv != ""
	if len(p.OIDC.Roles) > 0 && !hasSecret {
		c.warn(providerKey+".oidc.roles",
			"with no client secret, anyone at the provider can get a token for this client and take it to STS, "+
				"whatever their groups; give the client a secret")
	}

	if p.NameAttribute == "preferred_username" || p.NameAttribute == "name" {
		c.warn(providerKey+".name_attribute",
			"grants are addressed by name; make sure that people cannot edit this claim")
	}
}
