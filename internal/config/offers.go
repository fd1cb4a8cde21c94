package config

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/iam"
)

// Helpdesk lists what operators may issue.
type Helpdesk struct {
	Offers []Offer `yaml:"offers"`
}

// Method is how an offer's credentials are minted.
type Method string

// The methods.
const (
	OperatorRole    Method = "operator_role"
	AssumeRole      Method = "assume_role"
	FederationToken Method = "federation_token"
)

// Offer is a kind of session that operators may issue to others, or that people may ask for.
// With * as its account, Role is in each known account, or in those that Accounts names.
type Offer struct {
	Name         string        `yaml:"name"`
	Description  string        `yaml:"description"`
	Method       Method        `yaml:"method"`
	Role         string        `yaml:"role"`
	Accounts     []string      `yaml:"accounts" empty:"reach every account"`
	Scope        string        `yaml:"scope" empty:"give the whole role"`
	MaxDuration  time.Duration `yaml:"max_duration"`
	Claim        []string      `yaml:"claim" empty:"allow sso"`
	Providers    []string      `yaml:"providers" empty:"open the offer to every identity provider"`
	Operators    []string      `yaml:"operators" empty:"open the offer to every operator"`
	ExternalID   string        `yaml:"external_id"`
	MFASerial    string        `yaml:"mfa_serial" empty:"ask for no code"`
	AWSProfile   string        `yaml:"aws_profile" empty:"use the default AWS identity"`
	AllowSelf    bool          `yaml:"allow_self"`
	DenyChaining bool          `yaml:"deny_chaining"`
	Requests     *Requests     `yaml:"requests" empty:"take no requests"`
}

// IsFor reports whether operators of the identity provider may issue the offer.
func (o Offer) IsFor(provider string) bool {
	return len(o.Providers) == 0 || slices.Contains(o.Providers, provider)
}

// Offer returns the named offer, as it is written.
func (c *Config) Offer(name string) (Offer, bool) {
	for _, offer := range c.Helpdesk.Offers {
		if offer.Name == name {
			return offer, true
		}
	}
	return Offer{}, false
}

// ScopeOf returns the offer's scope as it is sent to STS, before the deadline is added.
func (c *Config) ScopeOf(o Offer) (iam.Scope, []iam.Violation) {
	return c.Scopes[o.Scope].IAM().For(c.OwnerOf(o))
}

// OfferHash returns a hash of the parts of an offer that go to STS, beside its role. It is stored.
func (c *Config) OfferHash(o Offer) string {
	scope, _ := c.ScopeOf(o) // Load has checked it
	terms := []string{scope.Policy, o.ExternalID, o.MFASerial, o.AWSProfile}
	sum := sha256.Sum256(fmt.Appendf(nil, "%q %q", terms, slices.Sorted(slices.Values(scope.PolicyARNs))))
	return hex.EncodeToString(sum[:16])
}

// OwnerOf returns where the offer's sessions belong. A federation token's account
// is not known until the server asks AWS.
func (c *Config) OwnerOf(o Offer) iam.ARN {
	if o.Method == FederationToken {
		return iam.ARN{Partition: c.AWS.HomePartition()}
	}
	owner, _ := iam.ParseRole(iam.InSomeAccount(o.Role)) // checkMethod has reported one that is none
	return owner
}

func (l *loader) checkOffers() {
	taken := map[string]bool{}
	for i := range l.Helpdesk.Offers {
		offer := &l.Helpdesk.Offers[i]
		key := fmt.Sprintf("helpdesk.offers[%d]", i)
		l.checkUniqueName(key+".name", offer.Name, taken)
		l.checkOffer(key, offer)
	}
}

func (l *loader) checkOffer(key string, o *Offer) {
	if len(o.Claim) == 0 {
		o.Claim = []string{"sso"}
	}
	isUnknown := func(claim string) bool { return claim != "sso" && claim != "code" }
	if slices.ContainsFunc(o.Claim, isUnknown) {
		l.fail(key+".claim", "may list only sso and code")
	}

	params := iam.Params{ExternalID: o.ExternalID, MFASerial: o.MFASerial}
	l.failEach(key, params.Check())

	for i, name := range o.Providers {
		if _, configured := l.Provider(name); !configured {
			l.fail(fmt.Sprintf("%s.providers[%d]", key, i), "%q is not one of identity_providers", name)
		}
	}

	ownerKnown := l.checkMethod(key, *o)
	l.checkSpread(key, o.Spread())
	if o.Requests != nil {
		o.Requests.Approvals = cmp.Or(o.Requests.Approvals, new(1))
	} else if o.IsWildcard() {
		l.fail(key+".role", "can have * as its account only with requests, since a grant names no account")
	}

	if o.Requests != nil && o.CanBeIssued() && o.MaxDuration > iam.MaxDuration {
		l.fail(key+".max_duration", "must be between 15m and 12h, since operators can issue this offer as a grant; "+
			"with requests.approvers and no operators, it can be up to 7d")
	} else {
		l.checkDuration(key+".max_duration", o.MaxDuration, l.longestSession(*o))
	}
	o.MaxDuration = cmp.Or(o.MaxDuration, time.Hour)

	scope, defined := l.Scopes[o.Scope]
	if o.Scope != "" && !defined {
		l.fail(key+".scope", "%q is not defined under scopes", o.Scope)
	}
	// checkScopes has reported what is wrong with the scope itself.
	if defined && ownerKnown && len(scope.violations()) == 0 {
		l.checkScopeFits(key, *o)
	}
	if o.Requests != nil {
		l.checkRequests(key, o)
	}
}

// checkMethod checks the keys that depend on the offer's method. It reports whether
// it is known whose session it will be.
func (l *loader) checkMethod(key string, o Offer) (ownerKnown bool) {
	switch o.Method {
	case OperatorRole:
		l.refuseUnusedKeys(key, o.Method, "external_id", "mfa_serial", "aws_profile")
		_, ownerKnown = l.checkRoleARN(key+".role", o.Role)
	case AssumeRole:
		_, ownerKnown = l.checkRoleARN(key+".role", iam.InSomeAccount(o.Role))
	case FederationToken:
		l.refuseUnusedKeys(key, o.Method, "role", "external_id", "mfa_serial")
		if o.Scope == "" {
			l.fail(key+".scope", "is required with federation_token: without a policy the session can do nothing")
		}
		ownerKnown = true
	default:
		l.fail(key+".method", "%q must be operator_role, assume_role or federation_token", o.Method)
	}
	return ownerKnown
}

// refuseUnusedKeys keeps anyone from relying on a key that the method ignores.
func (l *loader) refuseUnusedKeys(offerKey string, method Method, names ...string) {
	for _, name := range names {
		key := offerKey + "." + name
		if l.isSet(key) {
			l.fail(key, "has no effect with method %s; remove it", method)
		}
	}
}

// longestSession is the most that AWS allows for a grant of the offer. A window has many sessions.
func (l *loader) longestSession(o Offer) time.Duration {
	switch {
	case !o.CanBeIssued():
		return MaxWindow
	case o.Method == FederationToken:
		return iam.MaxFederationDuration
	case o.Method == OperatorRole && l.IsChained(o.Role):
		return iam.MaxChainedDuration
	default:
		return iam.MaxDuration
	}
}

// offersTooLongIn lists the offers that last longer than AWS allows once a chain leads to their role.
func (c *Config) offersTooLongIn(d *Directory) Mistakes {
	var mistakes Mistakes
	for i, o := range c.Helpdesk.Offers {
		if o.Method == OperatorRole && len(d.into[o.Role]) > 0 && o.MaxDuration > iam.MaxChainedDuration {
			key := fmt.Sprintf("helpdesk.offers[%d].max_duration", i)
			mistakes = append(mistakes, c.At(key, "must be at most 1h, since a chain now leads to the role"))
		}
	}
	return mistakes
}

// checkScopeFits refuses a scope whose managed policies the session's owner cannot
// use, or that leaves no room for deny_chaining.
func (l *loader) checkScopeFits(key string, o Offer) {
	scope, violations := l.ScopeOf(o)
	for _, v := range violations {
		l.fail(key+".scope", "%s", strings.ReplaceAll(v.Message, iam.SomeAccount, "which is each account in turn"))
	}
	if o.DenyChaining {
		if err := scope.CheckRoomFor(iam.Deadline{DenyChaining: true}); err != nil {
			l.fail(key+".deny_chaining", "cannot be added to the scope %s: %v", o.Scope, err)
		}
	}
}
