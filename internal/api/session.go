// Package api holds the JSON types that the server and the client share. The
// client links it, so it must stay cheap to import.
package api

import (
	"cmp"
	"encoding/json"
	"path"
	"time"
)

// Me describes the signed-in person and their login.
type Me struct {
	Name        string   `json:"name"`
	Subject     string   `json:"subject"`
	SubjectType string   `json:"subject_type"`
	Issuer      string   `json:"issuer"`
	Groups      []string `json:"groups"`
	// ID stays the same from one login to the next.
	ID               string    `json:"id"`
	IdentityProvider string    `json:"identity_provider"`
	LoginExpiration  time.Time `json:"login_expiration"`
	// FreshUntil is when new roles start to need the identity provider again.
	FreshUntil time.Time `json:"fresh_until"`
	// Notices say what is amiss with the name or the groups.
	Notices []string `json:"notices,omitempty"`
}

// Role is one way into one IAM role.
type Role struct {
	RoleARN       string `json:"role_arn"`
	ProviderARN   string `json:"provider_arn"`
	AccountID     string `json:"account_id"`
	AccountName   string `json:"account_name"`
	Name          string `json:"name"`
	NameQualifier string `json:"name_qualifier"`
	// Via is the role that this one is chained from.
	Via    string `json:"via"`
	Region string `json:"region"`
	// RegionIsDefault says that the account names no region.
	RegionIsDefault    bool `json:"region_is_default,omitempty"`
	MaxDurationSeconds int  `json:"max_duration_seconds"`
	RequireReason      bool `json:"require_reason"`
	RequireStepUp      bool `json:"require_step_up"`
	// These are set for a role that the person has through a request's window.
	Request    string    `json:"request,omitempty"`
	Until      time.Time `json:"until,omitzero"`
	BreakGlass bool      `json:"break_glass,omitempty"`
}

// Account is the account's name, or its ID where it has none.
func (r Role) Account() string {
	if r.AccountName != "" {
		return r.AccountName
	}
	return r.AccountID
}

// Label is the short form that people type: account/name.
func (r Role) Label() string { return r.Account() + "/" + r.Name }

// Is reports whether s is the role's ARN, or account/name with the account's
// ID or name.
func (r Role) Is(s string) bool {
	return s == r.RoleARN || s == r.AccountID+"/"+r.Name || s == r.Label()
}

// ProviderAmong names the role's provider, where it has more than one.
func (r Role) ProviderAmong(all []Role) string {
	if r.ProviderARN == "" { // as with chained roles, of which there may be thousands
		return ""
	}
	for _, other := range all {
		if other.RoleARN == r.RoleARN && other.ProviderARN != r.ProviderARN {
			return path.Base(r.ProviderARN)
		}
	}
	return ""
}

// Roles is the reply of GET /api/v1/roles.
type Roles struct {
	Roles  []Role   `json:"roles"`
	Scopes []string `json:"scopes"`
	// Requestable are the offers that the person can ask for.
	Requestable []Offer `json:"requestable,omitempty"`
	// Notices name what is amiss in what the identity provider sent.
	Notices []string `json:"notices,omitempty"`
}

// Intent is what a person asks for.
type Intent struct {
	Role             string    `json:"role"`
	Provider         string    `json:"provider,omitempty"`
	DurationSeconds  *int      `json:"duration_seconds,omitempty"`
	Scope            string    `json:"scope,omitempty"`
	Policy           Policy    `json:"policy,omitempty"`
	PolicyARNs       []string  `json:"policy_arns,omitempty"`
	Reason           string    `json:"reason,omitempty"`
	ProvidedContexts []Context `json:"provided_contexts,omitempty"`
	Region           string    `json:"region,omitempty"`
	// Request chooses among windows for the role. By default it is the last to end.
	Request string `json:"request,omitempty"`
	// Destination and LogoutFirst concern the console only.
	Destination string `json:"destination,omitempty"`
	LogoutFirst bool   `json:"logout_first,omitempty"`
}

// Context is a trusted context assertion, relayed to AssumeRole.
type Context struct {
	ProviderARN      string `json:"provider_arn"`
	ContextAssertion string `json:"context_assertion"`
}

// Policy is the text of a session policy. In JSON it is a string or the
// document itself.
type Policy string

// UnmarshalJSON accepts both forms. An empty string stays a policy, and a bad one:
// an unset variable in a script must not yield the whole role.
func (p *Policy) UnmarshalJSON(data []byte) error {
	isText := data[0] == '"' && string(data) != `""`
	if isText || string(data) == "null" {
		return json.Unmarshal(data, (*string)(p))
	}
	*p = Policy(data)
	return nil
}

// Session is what AWS returned.
type Session struct {
	AccessKeyID     string    `json:"access_key_id"`
	SecretAccessKey string    `json:"secret_access_key"`
	SessionToken    string    `json:"session_token"`
	Expiration      time.Time `json:"expiration"`
	ARN             string    `json:"arn"`
	UserID          string    `json:"user_id"`
	RoleARN         string    `json:"role_arn"`
	AccountID       string    `json:"account_id"`
	AccountName     string    `json:"account_name"`
	Region          string    `json:"region"`
	// RegionIsDefault says that neither the account nor the intent names a region.
	RegionIsDefault bool `json:"region_is_default,omitempty"`
	// RegionIsInherited says that the client took Region from the person's own variables.
	RegionIsInherited bool `json:"-"`

	Subject        string `json:"subject"`
	SubjectType    string `json:"subject_type"`
	Issuer         string `json:"issuer"`
	Audience       string `json:"audience"`
	NameQualifier  string `json:"name_qualifier"`
	SourceIdentity string `json:"source_identity"`

	SubjectFromWebIdentityToken string `json:"subject_from_web_identity_token,omitempty"`
	Provider                    string `json:"provider,omitempty"`

	Via   string `json:"via,omitempty"`
	Scope string `json:"scope,omitempty"`
	// Request and Until are set for a session in a window: no later one outlasts Until.
	Request string    `json:"request,omitempty"`
	Until   time.Time `json:"until,omitzero"`
	// TokenUtilization is how full the session token is, in percent.
	TokenUtilization *int32 `json:"session_token_utilization,omitempty"`
	// Notes say where the session differs from what was asked for.
	Notes []string `json:"notes,omitempty"`
}

// Label names the session's role as account/name, or its federated user.
func (s Session) Label() string {
	return cmp.Or(s.AccountName, s.AccountID) + "/" + path.Base(cmp.Or(s.RoleARN, s.ARN))
}

// Console is the reply of POST /api/v1/console.
type Console struct {
	URL        string    `json:"url"`
	Expiration time.Time `json:"expiration"`
	Notes      []string  `json:"notes,omitempty"`
}

// Login is one place where a person is signed in.
type Login struct {
	ID         string    `json:"id"`
	Kind       string    `json:"kind"`
	Label      string    `json:"label"`
	Address    string    `json:"address"`
	Created    time.Time `json:"created"`
	Expiration time.Time `json:"expiration"`
	Current    bool      `json:"current"`
}

// ShortLoginID is how the audit trail and the pages name a login.
func ShortLoginID(id string) string { return id[:min(len(id), 12)] }
