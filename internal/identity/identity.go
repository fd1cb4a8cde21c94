// Package identity describes a signed-in person in one way, whichever protocol
// vouched for them.
package identity

import (
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/iam"
)

// Protocol is how an identity provider vouches for people.
type Protocol string

// The supported protocols.
const (
	SAML Protocol = "saml"
	OIDC Protocol = "oidc"
)

// Person is what an identity provider said of someone. Logins store it as
// JSON, so its field names are a stored format.
type Person struct {
	Provider    string   `json:"provider"`
	Protocol    Protocol `json:"protocol"`
	Name        string   `json:"name"`
	Subject     string   `json:"subject"`
	SubjectType string   `json:"subject_type"`
	Issuer      string   `json:"issuer"`
	// Audience has STS's meaning: the SAML Recipient, or the OIDC client ID.
	Audience string   `json:"audience"`
	Groups   []string `json:"groups,omitempty"`
	Roles    []Role   `json:"roles,omitempty"`

	SessionName     string        `json:"session_name,omitempty"`
	SessionDuration time.Duration `json:"session_duration,omitempty"`
	SourceIdentity  string        `json:"source_identity,omitempty"`
	Tags            []iam.Tag     `json:"tags,omitempty"`
	TransitiveKeys  []string      `json:"transitive_keys,omitempty"`

	// Notices name what the provider sent that AWS cannot use.
	Notices []string `json:"notices,omitempty"`
	// GroupsNotice says why groups may be missing, and NameNotice why the name is not the
	// one that was wanted.
	GroupsNotice string `json:"groups_notice,omitempty"`
	NameNotice   string `json:"name_notice,omitempty"`
	// SignedInAt is their last trip through the provider. A refresh does not move it.
	SignedInAt time.Time `json:"signed_in_at"`
	// SessionEnd is when the provider wants the login to end, if it said.
	SessionEnd time.Time `json:"session_end,omitzero"`
	// Authentication is when and how they last proved who they are. A trip that asked
	// them nothing does not move it.
	Authentication Authentication `json:"authentication,omitzero"`
	// Basis is nil as the first release stored it, and filled in when such a login is opened.
	Basis *Basis `json:"basis,omitempty"`
}

// Authentication is what the provider says of a person's typing a password, or the like.
type Authentication struct {
	// At is zero if the provider did not say.
	At      time.Time `json:"at"`
	Class   string    `json:"class,omitempty"`
	Methods []string  `json:"methods,omitempty"`
	// AskedAt is when they came back from a trip that asked for a new authentication.
	AskedAt time.Time `json:"asked_at,omitzero"`
}

// Basis is what a sign-in relied on in the config. It is kept so that the login
// ends when the config no longer allows it.
type Basis struct {
	NameAttribute   string `json:"name_attribute,omitempty"`
	GroupsAttribute string `json:"groups_attribute"`
	GroupsSeparator string `json:"groups_separator,omitempty"`
	// Device means that the login reached its terminal by a typed code.
	Device bool `json:"device,omitempty"`

	// SigningKey is a hash of the key that signed the assertion.
	SigningKey  string   `json:"signing_key,omitempty"`
	Audiences   []string `json:"audiences,omitempty"`
	SHA1        bool     `json:"sha1,omitempty"`
	Unsolicited bool     `json:"unsolicited,omitempty"`

	// RolesClaim means that an ID token named the roles, and the group map did not.
	RolesClaim bool `json:"roles_claim,omitempty"`
	// TokenAuth is how the client secret was sent, so that any replica can refresh at the first try.
	TokenAuth string `json:"token_auth,omitempty"`
}

// Role is a role that the provider offers. Only SAML has the other two fields.
type Role struct {
	ARN           string `json:"arn"`
	ProviderARN   string `json:"provider,omitempty"`
	NameQualifier string `json:"qualifier,omitempty"`
}

// Identity is a person with the proof that STS will accept for them.
type Identity struct {
	Person Person `json:"person"`
	// Encrypted means that the proof is an encrypted assertion, so that whoever
	// posted it must not learn why it is refused.
	Encrypted bool `json:"-"`
	// Proof is the verified SAML response or ID token, byte for byte.
	Proof        []byte    `json:"proof"`
	ProofExpires time.Time `json:"proof_expires"`
	RefreshToken string    `json:"refresh_token,omitempty"`
	// OneTimeID tells this proof from any other by its issuer, to refuse a replay.
	OneTimeID string `json:"-"`
}

// ID identifies the person from one login to the next. A transient subject
// changes every time, so the name stands in for it.
func (p *Person) ID() string { return p.idAt(p.Provider) }

// SubjectKey is like ID, and is the same under every provider that has the person's issuer.
func (p *Person) SubjectKey() string { return p.idAt("") }

// IDsAt returns the IDs that the person would have under other names for their provider.
func (p *Person) IDsAt(providers []string) []string {
	var ids []string
	for _, provider := range providers {
		if provider != p.Provider {
			ids = append(ids, p.idAt(provider))
		}
	}
	return ids
}

func (p *Person) idAt(provider string) string {
	key := "subject\x00" + p.Subject
	if p.SubjectType == "transient" {
		key = "name\x00" + p.Name
	}
	sum := sha256.Sum256([]byte(provider + "\x00" + p.Issuer + "\x00" + key))
	return hex.EncodeToString(sum[:16])
}

// OwnNotices lists what is amiss with the person's name and groups.
func (p *Person) OwnNotices() []string {
	return slices.DeleteFunc([]string{p.NameNotice, p.GroupsNotice}, func(notice string) bool { return notice == "" })
}

// SessionLimits returns the times past which STS will not let a session last that
// is minted now with the person's proof.
func (p *Person) SessionLimits(now time.Time) []time.Time {
	var limits []time.Time
	if p.SessionDuration >= iam.MinDuration {
		limits = append(limits, now.Add(p.SessionDuration))
	}
	if !p.SessionEnd.IsZero() {
		limits = append(limits, p.SessionEnd)
	}
	return limits
}

// IsInAny reports whether the person is in one of the groups.
func (p *Person) IsInAny(groups []string) bool {
	for _, group := range groups {
		if slices.Contains(p.Groups, group) {
			return true
		}
	}
	return false
}

// Names are what a grant may be addressed to. An OpenID Connect subject is not
// one, since it can be an unverified e-mail address. Nor is a NameID, once the
// config has said where names come from.
func (p *Person) Names() []string {
	hasNameAttribute := p.Basis != nil && p.Basis.NameAttribute != ""
	if p.Protocol == OIDC || hasNameAttribute {
		return []string{p.Name}
	}
	return []string{p.Name, p.Subject}
}

// IsCalled reports whether name is one of the person's Names. Only a subject
// heeds case.
func (p *Person) IsCalled(name string) bool {
	if Fold(name) == Fold(p.Name) {
		return true
	}
	return slices.Contains(p.Names(), name)
}

// NameKey stands for whoever has the name at the provider.
func NameKey(provider, name string) string { return provider + " " + Fold(name) }

// Fold lowers ASCII letters only: Unicode folding would make look-alikes, such
// as the Kelvin sign and K, one person.
func Fold(s string) string {
	return strings.Map(func(r rune) rune {
		if 'A' <= r && r <= 'Z' {
			return r + 'a' - 'A'
		}
		return r
	}, s)
}
