package setup

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/idp"
)

// planSignIn plans the IAM provider, the role's trust in it, and what to enter at
// the identity provider.
func (p *planner) planSignIn(ctx context.Context) error {
	provider, err := p.chooseProvider()
	if err != nil {
		return err
	}

	var statements []Statement
	if provider.SAML != nil {
		if err := p.planSAMLProvider(ctx, provider); err != nil {
			return err
		}
		p.planSAMLFields(provider)
		statements = p.trustSAML()
		if p.AWS.Callers == nil {
			p.note("SAML:aud keeps AWS's own sign-in URL, so that existing tiles go on working. " +
				"If yours use a regional URL, or another IAM provider, keep that too.")
		}
	} else {
		p.planOIDCProvider(provider)
		p.planOIDCFields(provider)
		statements = p.trustOIDC(provider)
	}
	p.plan.Role.Trust.Statement = slices.Insert(p.plan.Role.Trust.Statement, 0, statements...)
	longest := p.longestForPeople(p.Role)
	p.plan.Role.MaxSeconds = iam.Seconds(longest)
	if longest < p.RuleFor(p.Role).MaxDuration {
		p.note("The maximum session duration is the least that the role's offers need, since a console can last " +
			"that long. To give people longer sessions in it, set a max_duration for it under roles.")
	}

	if p.ExistingProvider {
		p.plan.Provider = &Provider{ARN: p.plan.Provider.ARN}
	}
	if p.Sample == nil {
		p.note("sts:TagSession and sts:SetSourceIdentity are allowed in case the identity provider sends tags " +
			"or a source identity. With --response, only what that response needs is.")
	}
	return nil
}

// chooseProvider returns the one named, else the one whose group map has the role,
// else the first.
func (p *planner) chooseProvider() (config.Provider, error) {
	if p.IdP != "" {
		provider, ok := p.Provider(p.IdP)
		if !ok {
			return config.Provider{}, fmt.Errorf("--idp: the config has no identity provider called %q", p.IdP)
		}
		return provider, nil
	}

	provider := p.IdentityProviders[0]
	if i := slices.IndexFunc(p.IdentityProviders, p.mapsGroupToRole); i >= 0 {
		provider = p.IdentityProviders[i]
	}
	if len(p.IdentityProviders) > 1 {
		p.note("This is for the identity provider %s. Choose another with --idp.", provider.Name)
	}
	return provider, nil
}

// mapsGroupToRole reports whether the provider's group map gives anyone the role.
func (p *planner) mapsGroupToRole(provider config.Provider) bool { return provider.MapsGroupTo(p.Role) }

// enter adds something to type in at the identity provider.
func (p *planner) enter(name, value string) {
	p.plan.EnterAtIdP = append(p.plan.EnterAtIdP, Field{Name: name, Value: value})
}

func (p *planner) planSAMLProvider(ctx context.Context, provider config.Provider) error {
	name := cmp.Or(p.ProviderName, provider.Name)
	arn := p.inAccount("saml-provider/" + name)
	if _, err := iam.ParseSAMLProvider(iam.InSomeAccount(arn)); err != nil {
		return fmt.Errorf("--provider-name: %w", err)
	}
	p.plan.Provider = &Provider{ARN: arn, Name: name}

	// The application has no metadata until the plan's values have been entered.
	metadata, _, err := idp.LoadMetadata(ctx, idp.NewHTTPClient(provider), provider.SAML)
	if err != nil {
		p.note("The IAM provider is left out until the metadata can be read (%v). "+
			"Create the application, save its metadata there, and run setup again.", err)
	} else {
		p.plan.Provider.Metadata = string(metadata.Document)
	}
	p.noteFurtherRoles()
	return nil
}

func (p *planner) noteFurtherRoles() {
	if !p.ExistingProvider {
		p.note("For further roles in this account, add --existing-provider.")
	}
}

func (p *planner) planSAMLFields(provider config.Provider) {
	p.enter("ACS URL (reply URL, recipient, destination)", p.ACSURL())
	p.enter("Audience (entity ID)", provider.SAML.EntityID)
	p.enter("NameID", "a value that never changes, in format persistent")
	p.enter("Signing", "sign the assertion with SHA-256")
	p.planKeys(provider.SAML)

	const attribute = "Attribute https://aws.amazon.com/SAML/Attributes/"
	p.enter(attribute+"Role", p.Role+","+p.plan.Provider.ARN)
	p.enter(attribute+"RoleSessionName", "the person's e-mail address")
	p.enter(attribute+"SourceIdentity", "optional: the same, to follow the person through chained roles in CloudTrail")

	p.enter("Attribute "+provider.GroupsAttribute, "optional: the person's groups, for operators and auditors")
	if provider.NameAttribute != "" {
		p.enter("Attribute "+provider.NameAttribute, "the person's name")
	}
}

// trustSAML admits only assertions that were sent to rolefob or, unless the role is pinned, to
// AWS's own sign-in page.
func (p *planner) trustSAML() []Statement {
	recipients := []string{p.ACSURL()}
	if p.AWS.Callers == nil {
		recipients = append(recipients, "https://"+p.role.Partition.SigninHost+"/saml")
	}
	return p.trustProvider("sts:AssumeRoleWithSAML", Condition{"StringEquals": {"SAML:aud": recipients}})
}

func (p *planner) planOIDCProvider(provider config.Provider) {
	if name := issuerName(provider.OIDC); name == "accounts.google.com" {
		p.plan.Provider = &Provider{ARN: name}
		p.note("IAM knows Google already, so there is no IAM provider to create. " +
			"Google sends neither groups nor a roles claim: SAML suits Google Workspace better.")
		return
	}
	p.plan.Provider = &Provider{
		ARN:      p.inAccount("oidc-provider/" + issuerName(provider.OIDC)),
		URL:      provider.OIDC.Issuer,
		ClientID: provider.OIDC.ClientID,
	}
}

func (p *planner) planOIDCFields(provider config.Provider) {
	p.enter("Redirect URI", p.CallbackURL())
	p.enter("Grant types", "authorization code with PKCE, and refresh token")
	p.enter("Claims", "email and email_verified (at Entra, xms_edov)")

	if !p.mapsGroupToRole(provider) {
		p.enter("Claim https://aws.amazon.com/roles", p.Role)
		return
	}
	p.enter("Claim "+provider.GroupsAttribute, "the person's groups, in the ID token or at UserInfo")
	p.note("AWS does not see rolefob's group map: it admits any ID token for this client. " +
		"Guard the client secret, or send the roles claim instead.")
}

// trustOIDC admits only ID tokens for rolefob's client. Unless the role comes from
// the group map, which AWS cannot see, the token must also name the role.
func (p *planner) trustOIDC(provider config.Provider) []Statement {
	audienceKey := issuerName(provider.OIDC) + ":aud"
	condition := Condition{"StringEquals": {audienceKey: {provider.OIDC.ClientID}}}
	if !p.mapsGroupToRole(provider) {
		condition["Bool"] = map[string][]string{"sts:RoleAuthorizedByIdp": {"true"}}
	}
	return p.trustProvider("sts:AssumeRoleWithWebIdentity", condition)
}

// issuerName is what IAM calls an OpenID Connect provider: its issuer, less the scheme.
func issuerName(o *config.OIDC) string {
	_, name, _ := strings.Cut(o.Issuer, "://")
	return name
}

// trustProvider admits sign-ins through the plan's IAM provider that meet the condition.
func (p *planner) trustProvider(action string, condition Condition) []Statement {
	statements := trust(Principal{Federated: p.plan.Provider.ARN}, action, condition, p.signInCarries)
	if p.AWS.Callers == nil {
		return statements
	}
	p.note("The role is pinned: it admits people only through rolefob, calling from %s. AWS's own sign-in page "+
		"does not work for it. Keep an emergency role outside rolefob.", p.AWS.Callers)
	return append(pinned(statements[0], *p.AWS.Callers), statements[1:]...)
}
