package config

import (
	"cmp"
	"crypto/x509"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
	"unicode"
)

const maxSecretFileSize = 64 << 10

// Provider is an identity provider. Exactly one of SAML and OIDC is set.
type Provider struct {
	Name            string   `yaml:"name"`
	Label           string   `yaml:"label"`
	SAML            *SAML    `yaml:"saml"`
	OIDC            *OIDC    `yaml:"oidc"`
	GroupsAttribute string   `yaml:"groups_attribute" empty:"read groups from the default attribute"`
	GroupsSeparator string   `yaml:"groups_separator"`
	NameAttribute   string   `yaml:"name_attribute" empty:"take names from the default attributes"`
	Operators       []string `yaml:"operators"`
	Auditors        []string `yaml:"auditors"`
	Admins          []string `yaml:"admins"`
	StepUp          *StepUp  `yaml:"step_up" empty:"ask for no step-up"`
	SCIM            *SCIM    `yaml:"scim" empty:"learn of no leavers"`
	CAFile          string   `yaml:"ca_file"`

	// Roots are the system's and those of CAFile. They are nil if there is no such file.
	Roots *x509.CertPool `yaml:"-"`
}

// StepUp says what counts as a person having just proved who they are.
type StepUp struct {
	MaxAge time.Duration `yaml:"max_age" json:"max_age" empty:"mean 5m rather than at once"`
	// ACR lists the accepted authentication classes. Without it, any will do.
	ACR []string `yaml:"acr" json:"acr,omitempty" empty:"accept any class"`
	// Methods lists the accepted ways to authenticate, of which one must have been used.
	Methods []string `yaml:"methods" json:"methods,omitempty" empty:"accept any method"`
}

// IsMetBy reports whether every authentication that met the other terms, which may
// be nil, meets these too.
func (s StepUp) IsMetBy(other *StepUp) bool {
	if other == nil || other.MaxAge > s.MaxAge {
		return false
	}
	return takesAllOf(s.ACR, other.ACR) && takesAllOf(s.Methods, other.Methods)
}

// takesAllOf compares two lists of what is accepted, in which an empty one accepts anything.
func takesAllOf(ours, theirs []string) bool {
	isRefused := func(value string) bool { return !slices.Contains(ours, value) }
	return len(ours) == 0 || len(theirs) > 0 && !slices.ContainsFunc(theirs, isRefused)
}

const (
	defaultStepUpAge = 5 * time.Minute
	// minStepUpAge leaves time to come back from the identity provider.
	minStepUpAge = 10 * time.Second
)

// NamedGroups lists the groups to which the provider's own keys give any right.
func (p Provider) NamedGroups() []string {
	groups := slices.Concat(p.Operators, p.Auditors, p.Admins)
	if p.OIDC != nil {
		groups = slices.AppendSeq(groups, maps.Keys(p.OIDC.Roles))
	}
	return groups
}

// MapsGroupTo reports whether the provider's group map gives anyone the role.
func (p Provider) MapsGroupTo(roleARN string) bool {
	if p.OIDC == nil {
		return false
	}
	for _, roles := range p.OIDC.Roles {
		if slices.ContainsFunc(roles, func(role string) bool { return isSameRole(role, roleARN) }) {
			return true
		}
	}
	return false
}

// SplitGroups returns the groups in the values of the groups attribute.
func (p Provider) SplitGroups(values []string) []string {
	if p.GroupsSeparator == "" {
		return values
	}
	var groups []string
	for _, value := range values {
		for group := range strings.SplitSeq(value, p.GroupsSeparator) {
			if group = strings.TrimSpace(group); group != "" {
				groups = append(groups, group)
			}
		}
	}
	return groups
}

// StepUpOrDefault returns the provider's step_up. One that has none gets the default,
// since a role's require_step_up holds for everyone.
func (p Provider) StepUpOrDefault() StepUp {
	var stepUp StepUp
	if p.StepUp != nil {
		stepUp = *p.StepUp
	}
	stepUp.MaxAge = cmp.Or(stepUp.MaxAge, defaultStepUpAge)
	return stepUp
}

// Provider returns the named identity provider.
func (c *Config) Provider(name string) (Provider, bool) {
	for _, p := range c.IdentityProviders {
		if p.Name == name {
			return p, true
		}
	}
	return Provider{}, false
}

func (l *loader) checkProviders() {
	if len(l.IdentityProviders) == 0 {
		l.fail("identity_providers", "at least one is required, such as [{name: corp, saml: {metadata: idp.xml}}]")
	}
	taken := map[string]bool{}
	for i := range l.IdentityProviders {
		p := &l.IdentityProviders[i]
		key := fmt.Sprintf("identity_providers[%d]", i)

		l.checkUniqueName(key+".name", p.Name, taken)
		p.Label = cmp.Or(p.Label, p.Name)
		p.GroupsAttribute = cmp.Or(p.GroupsAttribute, "groups")

		if (p.SAML == nil) == (p.OIDC == nil) {
			l.fail(key, "needs exactly one of saml and oidc")
		}
		if p.SAML != nil {
			l.checkSAML(key+".saml", p.SAML)
		}
		if p.OIDC != nil {
			l.checkOIDC(key+".oidc", p.OIDC)
		}
		if p.CAFile != "" {
			p.Roots = l.readRoots(key+".ca_file", p.CAFile)
		}
		if p.SCIM != nil {
			l.checkSCIM(key+".scim", p.SCIM)
		}
		l.checkStepUp(key+".step_up", p.StepUpOrDefault())
	}
}

func (l *loader) checkStepUp(key string, terms StepUp) {
	if terms.MaxAge < minStepUpAge {
		l.fail(key+".max_age", "must be at least %v, to leave time to come back from the provider", minStepUpAge)
	}
	for i, class := range terms.ACR {
		if class == "" || strings.ContainsFunc(class, unicode.IsSpace) {
			l.fail(fmt.Sprintf("%s.acr[%d]", key, i), "%q must be one class, with no spaces", class)
		}
	}
	for i, method := range terms.Methods {
		if method == "" || strings.ContainsFunc(method, unicode.IsSpace) {
			l.fail(fmt.Sprintf("%s.methods[%d]", key, i), "%q must be one method, with no spaces", method)
		}
	}
}
