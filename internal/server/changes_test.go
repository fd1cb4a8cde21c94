package server_test

import (
	"crypto/x509"
	"net/http"
	"net/netip"
	"net/url"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/demo"
	"github.com/rolefob/rolefob/internal/test/rig"
)

// What is live when the config changes, and may be lost.
const (
	browser      = "alice's browser"
	tile         = "alice's login from a tile"
	device       = "alice's device login"
	role         = "alice's own role"
	chain        = "alice's chained role"
	trail        = "audrey's view of the trail"
	helpdesk     = "hana's helpdesk"
	admin        = "sam's view of who has access"
	partner      = "carlos's browser"
	mappedRole   = "carlos's mapped role"
	ownGrant     = "a grant of hana's own role"
	serverGrant  = "a grant of the server's"
	tokenGrant   = "a grant of a federation token"
	partnerGrant = "a grant of carlos's own role"
)

var (
	corpLogins   = []string{browser, tile, device, role, chain, trail, helpdesk, admin}
	corpGrants   = []string{ownGrant, serverGrant, tokenGrant}
	allOfCorp    = slices.Concat(corpLogins, corpGrants)
	allOfPartner = []string{partner, mappedRole, partnerGrant}
	allLogins    = slices.Concat(corpLogins, []string{partner, mappedRole})
)

// company is the demo's, in which Carlos is an operator too, and each offer's config has a name.
type company struct {
	*rig.Rig
	corp     *config.Provider
	partners *config.Provider
	own      *config.Offer
	server   *config.Offer
}

func newCompany(t *testing.T) company {
	r := rig.NewWorld(t)
	r.Config.Helpdesk.Offers = append(r.Config.Helpdesk.Offers, config.Offer{
		Name:        "share",
		Method:      config.OperatorRole,
		Role:        demo.RoleARN(demo.Dev, "Contractor"),
		MaxDuration: time.Hour,
		Claim:       []string{"code"},
	})
	c := company{
		Rig:      r,
		corp:     &r.Config.IdentityProviders[0],
		partners: &r.Config.IdentityProviders[1],
		own:      r.Offer("read-logs"),
		server:   r.Offer("fix-staging"),
	}
	c.partners.Operators = []string{"contractors"}
	return c
}

// goLive makes one of everything, and returns how to try each.
func (c company) goLive() map[string]func() bool {
	alice := c.SignIn("alice")
	fromTile := c.Browser("")
	fromTile.PostResponse(c.Response("alice", ""))
	userCode, poll := c.StartDevice("")
	alice.Post("/device", url.Values{"code": {userCode}, "confirmed": {"1"}}).Want(http.StatusOK, "Approved")
	terminal := c.Terminal(c.Redeem(poll).Token)
	deploy := api.Intent{Role: demo.RoleARN(demo.Staging, "Deploy")}
	alice.Credentials(deploy)
	audrey := c.SignIn("audrey")
	hana := c.SignIn("hana")
	carlos := c.SignIn("carlos")

	gets := func(b *rig.Browser, path, text string) func() bool {
		return func() bool {
			page := b.Get("/api/v1/" + path)
			return page.Status == http.StatusOK && strings.Contains(page.Body, text)
		}
	}
	mints := func(b *rig.Browser, intent api.Intent) func() bool {
		return func() bool { return b.API("credentials", intent).Status == http.StatusOK }
	}
	return map[string]func() bool{
		browser:      gets(alice, "me", ""),
		tile:         gets(fromTile, "me", ""),
		device:       gets(terminal, "me", ""),
		role:         mints(alice, api.Intent{Role: demo.RoleARN(demo.Prod, "ReadOnly")}),
		chain:        mints(alice, deploy),
		trail:        gets(audrey, "audit", "hana@"),
		helpdesk:     gets(hana, "grants", ""),
		admin:        gets(c.SignIn("sam"), "access", ""),
		partner:      gets(carlos, "me", ""),
		mappedRole:   mints(carlos, api.Intent{Role: demo.RoleARN(demo.Dev, "Contractor")}),
		ownGrant:     c.pendingGrant(hana, "read-logs", "noor@example.com"),
		serverGrant:  c.pendingGrant(hana, "fix-staging", c.serverGrantsRecipient()),
		tokenGrant:   c.pendingGrant(hana, "fetch-report", "noor@example.com"),
		partnerGrant: c.pendingGrant(carlos, "share", "noor@example.com"),
	}
}

func (c company) serverGrantsRecipient() string {
	if c.server.AllowSelf {
		return "hana@example.com"
	}
	return "noor@example.com"
}

func (c company) pendingGrant(operator *rig.Browser, offer, recipient string) (isClaimable func() bool) {
	request := rig.GrantRequest(offer, "code")
	request.Recipient = recipient
	request.DurationSeconds = new(1800)
	g := rig.JSON[api.Grant](operator.API("grants", request))
	return func() bool {
		page := c.Browser("").API("claims", rig.ClaimOf(g))
		if page.Status != http.StatusOK {
			page.Want(http.StatusGone)
		}
		return page.Status == http.StatusOK
	}
}

func (c company) addRule(account, name string, rule config.Rule) {
	rule.Match = demo.RoleARN(account, name)
	c.Config.Roles = append(c.Config.Roles, rule)
}

func (c company) replaceMetadata() {
	rig.WriteFile(c.T, c.corp.SAML.Metadata, string(c.IdP.Metadata()))
}

// change is one edit of the config, and what it ends.
type change struct {
	// keys are those that it changes, with spaces between them.
	keys string
	// before, if set, prepares the config that is changed.
	before func(company)
	edit   func(company)
	lost   []string
}

var serverChanges = []change{
	{
		keys: "notify.format notify.url_file notify.url_env notify.secret_file notify.events " +
			"notify.accounts notify.offers",
		edit: func(c company) { c.Config.Notify = c.Endpoints() },
	},
	{keys: "session_lifetime", edit: func(c company) { c.Config.SessionLifetime = time.Minute }, lost: allLogins},
	{keys: "device_login", edit: func(c company) { c.Config.DeviceLogin = new(false) }, lost: []string{device}},
	{
		keys: "database",
		edit: func(c company) { c.Config.Database = filepath.Join(c.T.TempDir(), "new.db") },
		lost: slices.Concat(allOfCorp, allOfPartner),
	},
	{
		keys: "key_file",
		edit: func(c company) { c.Config.KeyFile = filepath.Join(c.T.TempDir(), "new.key") },
		lost: []string{browser, tile, role, chain, trail, helpdesk, admin, partner, mappedRole},
	},
	// These say where things are and how they look, and allow nothing.
	{
		keys: "url listen tls.cert tls.key trusted_proxies metrics_listen client_url client_dir shutdown_delay audit.retention",
		edit: func(c company) {
			c.Config.URL = strings.Replace(c.URL, "localhost", "127.0.0.1", 1)
			c.Config.Listen = "127.0.0.1:1"
			pair := rig.WriteFile(c.T, filepath.Join(c.T.TempDir(), "tls.pem"), rig.Key().PEM())
			c.Config.TLS = &config.TLS{Cert: pair, Key: pair}
			c.Config.TrustedProxies = []netip.Prefix{netip.MustParsePrefix("192.0.2.0/24")}
			c.Config.MetricsListen = "127.0.0.1:2"
			c.Config.Audit.Retention = 24 * time.Hour
		},
	},
	{
		keys: "aws.region aws.regions aws.fips aws.sts_endpoint aws.signin_endpoint aws.logout_first",
		edit: func(c company) {
			c.Config.AWS = config.AWS{
				Region:                "eu-west-1",
				STSEndpoint:           c.SandboxURL + "/sts/",
				OrganizationsEndpoint: c.SandboxURL + "/organizations/",
				LogoutFirst:           true,
			}
		},
	},
	{
		keys: "stops.scp stops.aws_profile aws.organizations_endpoint",
		edit: func(c company) { c.Config.Stops = config.Stops{} },
	},
	{
		keys: "accounts_file accounts.name accounts.color accounts.region accounts.production",
		edit: func(c company) { c.Config.Accounts = nil },
	},
	{
		keys: "limits.sign_in_failures limits.claim_failures limits.device_codes limits.sts_calls",
		edit: func(c company) {
			c.Config.Limits = config.Limits{SignInFailures: 1, ClaimFailures: 1, DeviceCodes: 1, STSCalls: 2}
		},
	},
}

// The keys of these are under identity_providers.
var providerChanges = []change{
	{keys: "name", edit: func(c company) { c.corp.Name = "renamed" }, lost: allOfCorp},
	{keys: "name", edit: func(c company) { rig.OnlySAML(c.Rig) }, lost: allOfPartner},
	{keys: "name_attribute", edit: func(c company) { c.corp.NameAttribute = "mail" }, lost: allOfCorp},
	{keys: "groups_separator", edit: func(c company) { c.corp.GroupsSeparator = "," }, lost: allOfCorp},
	{keys: "groups_attribute", edit: func(c company) { c.partners.GroupsAttribute = "teams" }, lost: allOfPartner},
	{keys: "operators", edit: func(c company) { c.corp.Operators = nil }, lost: append([]string{helpdesk}, corpGrants...)},
	{
		keys:   "admins",
		before: func(c company) { c.Person("sam").Groups = c.corp.Admins },
		edit:   func(c company) { c.corp.Admins = nil },
		lost:   []string{admin},
	},
	{keys: "auditors", edit: func(c company) { c.corp.Auditors = nil }, lost: []string{trail}},
	{keys: "step_up.max_age", edit: func(c company) { c.corp.StepUp = &config.StepUp{MaxAge: time.Hour} }, lost: corpGrants},
	{
		keys:   "step_up.max_age",
		before: func(c company) { c.corp.StepUp = &config.StepUp{MaxAge: time.Hour} },
		edit:   func(c company) { c.corp.StepUp.MaxAge = time.Minute },
		lost:   corpGrants,
	},
	{
		keys:   "step_up.acr",
		before: func(c company) { c.corp.StepUp = &config.StepUp{MaxAge: time.Hour} },
		edit:   func(c company) { c.corp.StepUp.ACR = []string{"mfa"} },
		lost:   corpGrants,
	},
	{
		keys:   "step_up.acr",
		before: func(c company) { c.corp.StepUp = &config.StepUp{ACR: []string{"mfa", unspecified}} },
		edit:   func(c company) { c.corp.StepUp.ACR = []string{"mfa"} },
		lost:   corpGrants,
	},
	{
		keys:   "step_up.methods",
		before: func(c company) { c.corp.StepUp = &config.StepUp{MaxAge: time.Hour} },
		edit:   func(c company) { c.corp.StepUp.Methods = []string{"mfa"} },
		lost:   corpGrants,
	},
	{keys: "scim.token_file", edit: func(c company) { c.corp.SCIM = nil }},
	{
		keys:   "step_up.max_age step_up.acr",
		before: func(c company) { c.corp.StepUp = &config.StepUp{ACR: []string{unspecified}} },
		edit:   func(c company) { c.corp.StepUp = &config.StepUp{MaxAge: time.Hour, ACR: []string{unspecified, "mfa"}} },
	},
	{
		keys: "saml.metadata saml.idp_entity_id",
		edit: func(c company) {
			c.IdP.URL = "https://other.example.com"
			c.corp.SAML.IdPEntityID = c.IdP.URL
			c.replaceMetadata()
		},
		lost: allOfCorp,
	},
	{
		keys: "saml.metadata",
		edit: func(c company) {
			c.IdP.Key = rig.OtherKey()
			c.replaceMetadata()
		},
		lost: allOfCorp,
	},
	{keys: "saml.entity_id", edit: func(c company) { c.corp.SAML.EntityID = "urn:other" }, lost: allOfCorp},
	{
		keys: "saml.audiences",
		before: func(c company) {
			c.corp.SAML.EntityID = "urn:other"
			c.corp.SAML.Audiences = []string{config.DefaultEntityID}
		},
		edit: func(c company) { c.corp.SAML.Audiences = nil },
		lost: allOfCorp,
	},
	{keys: "saml.idp_initiated", edit: func(c company) { c.corp.SAML.IdPInitiated = new(false) }, lost: []string{tile}},
	{ // Logins that did use SHA-1 have a test of their own.
		keys:   "saml.allow_sha1",
		before: func(c company) { c.corp.SAML.AllowSHA1 = true },
		edit:   func(c company) { c.corp.SAML.AllowSHA1 = false },
	},
	{ // A login rests on the provider's signature, and STS has its own copy of the keys.
		keys: "saml.decryption_keys saml.signing_key",
		edit: func(c company) {
			pair := config.KeyPair{Key: rig.OtherKey().Private, Certificate: rig.OtherKey().Certificate}
			c.corp.SAML.DecryptionKeys = []config.KeyPair{pair}
			c.corp.SAML.SigningKey = &pair
		},
	},
	{keys: "oidc.issuer", edit: func(c company) { c.partners.OIDC.Issuer += "/2" }, lost: allOfPartner},
	{keys: "oidc.client_id", edit: func(c company) { c.partners.OIDC.ClientID = "other" }, lost: allOfPartner},
	{keys: "oidc.roles", edit: func(c company) { c.partners.OIDC.Roles = nil }, lost: []string{mappedRole, partnerGrant}},
	// These matter only to the next trip or refresh.
	{
		keys: "label ca_file saml.login_url saml.metadata_refresh " +
			"oidc.client_secret_file oidc.client_secret_env oidc.scopes oidc.prompt oidc.token_auth oidc.auth_params",
		edit: func(c company) {
			c.corp.Label = "Renamed"
			c.corp.Roots = x509.NewCertPool()
			c.corp.SAML.LoginURL = c.IdP.URL
			c.corp.SAML.MetadataRefresh = time.Minute
			c.partners.OIDC.ClientSecret = "rotated"
			c.partners.OIDC.Scopes = []string{"email"}
			c.partners.OIDC.Prompt = "consent"
			c.partners.OIDC.TokenAuth = "basic"
			c.partners.OIDC.AuthParams = map[string]string{"access_type": "offline"}
		},
	},
}

const unspecified = "urn:oasis:names:tc:SAML:2.0:ac:classes:unspecified"

var roleChanges = []change{
	{
		keys: "roles.match roles.max_duration",
		edit: func(c company) { c.addRule(demo.Prod, "Support", config.Rule{MaxDuration: 15 * time.Minute}) },
		lost: []string{ownGrant},
	},
	{
		keys: "roles.default_duration",
		edit: func(c company) { c.addRule("*", "*", config.Rule{DefaultDuration: 15 * time.Minute}) },
	},
	{
		keys: "roles.require_reason",
		edit: func(c company) { c.addRule("*", "*", config.Rule{RequireReason: true}) },
		lost: []string{role, chain, mappedRole},
	},
	{
		keys: "roles.require_step_up",
		edit: func(c company) { c.addRule("*", "*", config.Rule{RequireStepUp: true}) },
		lost: []string{ownGrant, serverGrant, partnerGrant}, // the logins' authentications are recent
	},
	{keys: "roles.deadline", edit: func(c company) { c.addRule("*", "*", config.Rule{Deadline: true}) }},
	{
		keys: "aws.callers.addresses aws.callers.vpc_endpoints",
		edit: func(c company) { c.Config.AWS.Callers = &config.Callers{VPCEndpoints: []string{"vpce-11111111"}} },
	},
	{keys: "chains.role chains.via", edit: func(c company) { c.Config.Chains = nil }, lost: []string{chain}},
	{
		keys: "chains.accounts",
		edit: func(c company) {
			c.Config.Chains[0].Role = "arn:aws:iam::*:role/" + path.Base(c.Config.Chains[0].Role)
			c.Config.Chains[0].Accounts = []string{"elsewhere"}
		},
		lost: []string{chain},
	},
	{keys: "chains.external_id", edit: func(c company) { c.Config.Chains[0].ExternalID = "new" }, lost: []string{chain}},
	{
		keys: "chains.tags chains.transitive_tag_keys chains.source_identity",
		edit: func(c company) {
			c.Config.Chains[0].Tags = nil
			c.Config.Chains[0].TransitiveTagKeys = nil
			c.Config.Chains[0].SourceIdentity = true
		},
	},
	{
		keys: "scopes.policy_arns",
		edit: func(c company) { c.Config.Scopes["logs-only"].PolicyARNs[0] += "2" },
		lost: []string{ownGrant},
	},
	{
		keys: "scopes.policy scopes.policy_file",
		edit: func(c company) {
			const narrower = `{"Statement":{"Effect":"Allow","Action":"s3:GetObject","Resource":"arn:aws:s3:::r/1"}}`
			c.Config.Scopes["reports-bucket"] = config.Scope{Policy: narrower}
		},
		lost: []string{tokenGrant},
	},
}

// The keys of these are under helpdesk.offers.
var offerChanges = []change{
	{keys: "name", edit: func(c company) { c.server.Name = "renamed" }, lost: []string{serverGrant}},
	{ // What these do to windows has a test beside the requests.
		keys: "requests.from requests.approvals requests.pending requests.break_glass accounts " +
			"requests.hook.url_file requests.hook.url_env requests.hook.secret_file requests.hook.may_approve",
		edit: func(c company) { c.server.Requests = &config.Requests{Approvals: new(2)} },
		lost: []string{serverGrant},
	},
	{
		keys: "requests.approvers",
		edit: func(c company) {
			c.server.Requests = &config.Requests{Approvals: new(1), Approvers: []string{"helpdesk"}}
		},
		lost: []string{serverGrant},
	},
	{keys: "description", edit: func(c company) { c.server.Description = "New words" }},
	{keys: "method", edit: func(c company) { c.own.Method = config.AssumeRole }, lost: []string{ownGrant}},
	{keys: "role", edit: func(c company) { c.server.Role += "2" }, lost: []string{serverGrant}},
	{keys: "scope", edit: func(c company) { c.server.Scope = "logs-only" }, lost: []string{serverGrant}},
	{keys: "max_duration", edit: func(c company) { c.server.MaxDuration = 15 * time.Minute }, lost: []string{serverGrant}},
	{keys: "max_duration", edit: func(c company) { c.server.MaxDuration = 30 * time.Minute }},
	{keys: "claim", edit: func(c company) { c.server.Claim = []string{"sso"} }, lost: []string{serverGrant}},
	{keys: "providers", edit: func(c company) { c.server.Providers = []string{"partners"} }, lost: []string{serverGrant}},
	{keys: "providers", edit: func(c company) { c.server.Providers = []string{"corp"} }},
	{keys: "operators", edit: func(c company) { c.server.Operators = []string{"dba"} }, lost: []string{serverGrant}},
	{keys: "operators", edit: func(c company) { c.server.Operators = []string{"helpdesk"} }},
	{
		keys: "operators",
		before: func(c company) {
			c.Person("hana").Groups = []string{"helpdesk", "dba"}
			c.server.Operators = []string{"dba", "sre"}
		},
		edit: func(c company) { c.server.Operators = []string{"dba"} },
	},
	{keys: "external_id", edit: func(c company) { c.server.ExternalID = "new" }, lost: []string{serverGrant}},
	{keys: "mfa_serial", edit: func(c company) { c.server.MFASerial = demo.MFASerial }, lost: []string{serverGrant}},
	{keys: "aws_profile", edit: func(c company) { c.server.AWSProfile = "other" }, lost: []string{serverGrant}},
	{
		keys:   "allow_self",
		before: func(c company) { c.server.AllowSelf = true },
		edit:   func(c company) { c.server.AllowSelf = false },
		lost:   []string{serverGrant},
	},
	{
		keys:   "deny_chaining",
		before: func(c company) { c.server.DenyChaining = false },
		edit:   func(c company) { c.server.DenyChaining = true },
		lost:   []string{serverGrant},
	},
}

func TestWhatAChangeOfEachConfigKeyEnds(t *testing.T) {
	t.Parallel()
	var covered []string
	for prefix, changes := range map[string][]change{
		"":                    slices.Concat(serverChanges, roleChanges),
		"identity_providers.": providerChanges,
		"helpdesk.offers.":    offerChanges,
	} {
		for _, change := range changes {
			for key := range strings.FieldsSeq(change.keys) {
				covered = append(covered, prefix+key)
			}
			t.Run(prefix+change.keys, change.test)
		}
	}
	for _, key := range rig.ConfigKeys() {
		if !slices.Contains(covered, key) {
			t.Errorf("say here what a change of %s does to live logins and pending grants", key)
		}
	}
}

func (change change) test(t *testing.T) {
	t.Parallel()
	c := newCompany(t)
	if change.before != nil {
		change.before(c)
	}
	c.Restart()
	live := c.goLive()

	c.Clock.Advance(2 * time.Minute)
	change.edit(c)
	c.Restart()
	var lost []string
	for name, works := range live {
		if !works() {
			lost = append(lost, name)
		}
	}
	rig.Equal(t, slices.Sorted(slices.Values(lost)), slices.Sorted(slices.Values(change.lost)))
}
