package api

import (
	"encoding/json"
	"fmt"
	"time"
)

// Access is the reply of GET /api/v1/access: who has access now.
type Access struct {
	Logins   []PersonLogin `json:"logins"`
	Sessions []LiveSession `json:"sessions"`
	// Grants are the pending ones. A claimed grant is among the sessions.
	Grants []Grant `json:"grants"`
	// Windows are the approved requests that have yet to end.
	Windows []Request `json:"windows"`
	// NotInSCIM have signed in at a provider with SCIM, and match none of its users.
	NotInSCIM []PersonAt `json:"not_in_scim,omitempty"`
}

// PersonAt is a person's name at an identity provider.
type PersonAt struct {
	Person           string `json:"person"`
	IdentityProvider string `json:"identity_provider"`
}

// PersonLogin is a login, and whose it is.
type PersonLogin struct {
	Login
	Person           string `json:"person"`
	IdentityProvider string `json:"identity_provider"`
}

// LiveSession is a session that was handed out. It holds no secret.
type LiveSession struct {
	AccessKeyID      string    `json:"access_key_id"`
	Person           string    `json:"person"`
	IdentityProvider string    `json:"identity_provider"`
	Action           Action    `json:"action"`
	Role             string    `json:"role"`
	AccountID        string    `json:"account_id"`
	AccountName      string    `json:"account_name"`
	Production       bool      `json:"production"`
	ARN              string    `json:"arn"`
	SourceIdentity   string    `json:"source_identity,omitempty"`
	Grant            string    `json:"grant,omitempty"`
	Request          string    `json:"request,omitempty"`
	BreakGlass       bool      `json:"break_glass,omitempty"`
	Reason           string    `json:"reason,omitempty"`
	Issued           time.Time `json:"issued"`
	Expiration       time.Time `json:"expiration"`
	// Revocation, if set, is one whose Deny covers the session, and StopState is how that stands for it.
	Revocation string `json:"revocation,omitempty"`
	StopState  string `json:"stop_state,omitempty"`
}

// StoppedKeysHeader lists, in a reply to a terminal, the person's access keys that have been
// stopped, with spaces between them.
const StoppedKeysHeader = "Rolefob-Stopped-Keys"

// RevocationRequest names one of a person, a grant and an access key.
type RevocationRequest struct {
	Reason           string `json:"reason"`
	Person           string `json:"person,omitempty"`
	IdentityProvider string `json:"identity_provider,omitempty"`
	Suspend          bool   `json:"suspend,omitempty"`
	Grant            string `json:"grant,omitempty"`
	AccessKeyID      string `json:"access_key_id,omitempty"`
}

// The states of a Revocation, beside Pending. They say how its Deny stands in AWS.
const (
	// Manual means that no SCP is configured, so a person must apply the Deny.
	Manual  = "manual"
	Applied = "applied"
	Failed  = "failed"
	Lifted  = "lifted"
)

// Revocation is an ending of access, and what it did.
type Revocation struct {
	// RevocationRequest names none of the three for a revocation of everyone.
	RevocationRequest
	ID    string `json:"id"`
	State string `json:"state"`
	// Request is set in one that stops the sessions of a window that was ended early.
	Request string    `json:"request,omitempty"`
	By      string    `json:"by"`
	Created time.Time `json:"created"`
	// SelfService means that its author was no admin.
	SelfService bool `json:"self_service,omitempty"`

	LoginsEnded     int `json:"logins_ended"`
	GrantsCancelled int `json:"grants_cancelled"`
	RequestsEnded   int `json:"requests_ended"`
	// Sessions are those that it stops, and AlsoHits the others that its Deny covers.
	Sessions []LiveSession `json:"sessions"`
	AlsoHits []LiveSession `json:"also_hits"`
	// SessionsOmitted counts those that it stops beyond the list.
	SessionsOmitted int `json:"sessions_omitted,omitempty"`
	// DenyPolicy is absent if there is no session to stop. It is of no use after DenyUntil.
	DenyPolicy json.RawMessage `json:"deny_policy,omitempty"`
	DenyUntil  time.Time       `json:"deny_until,omitzero"`
	// DenyLeft is the part of DenyPolicy that AWS lacks, where it has the rest.
	DenyLeft json.RawMessage `json:"deny_left,omitempty"`
	// Notes say what it does not reach.
	Notes []string `json:"notes,omitempty"`
	// Failure is why AWS does not have the Deny yet.
	Failure string `json:"failure,omitempty"`
}

// Target says in a few words what is revoked.
func (r RevocationRequest) Target() string {
	switch {
	case r.Person != "":
		return r.Person
	case r.Grant != "":
		return "the grant " + r.Grant
	case r.AccessKeyID != "":
		return "the session " + r.AccessKeyID
	case r.IdentityProvider != "":
		return "everyone at " + r.IdentityProvider
	}
	return "everyone"
}

// Revocations is a page of GET /api/v1/revocations, newest first. The first also has all in
// which an admin still suspends someone, or whose Deny AWS needs and lacks.
type Revocations struct {
	Revocations []Revocation `json:"revocations"`
	NextCursor  string       `json:"next_cursor,omitempty"`
}

// Target says in a few words what is revoked.
func (r Revocation) Target() string {
	if r.Request != "" {
		return "the window " + r.Request
	}
	return r.RevocationRequest.Target()
}

// Holder names whose it is, if it is of a session, a claimed grant or a window.
func (r Revocation) Holder() string {
	if r.Request+r.Grant+r.AccessKeyID == "" || len(r.Sessions) == 0 {
		return ""
	}
	return r.Sessions[0].Person
}

// IsSuspending reports whether it keeps its person from signing in.
func (r Revocation) IsSuspending() bool { return r.Suspend && r.State != Lifted }

// NeedsAction reports whether its sessions may be alive, and nothing will stop them by itself soon.
func (r Revocation) NeedsAction(now time.Time) bool {
	isOutstanding := r.State != Applied && r.State != Lifted && now.Before(r.DenyUntil)
	return isOutstanding && (r.State == Manual || r.Failure != "")
}

func (r Revocation) sessionCount() int { return len(r.Sessions) + r.SessionsOmitted }

// Forecast says what a revocation that is yet to be made would do.
func (r Revocation) Forecast() string {
	text := fmt.Sprintf("This ends %s, cancels %s and stops %s.",
		Count(r.LoginsEnded, "login"), Count(r.GrantsCancelled, "pending grant"), Count(r.sessionCount(), "session"))
	if r.RequestsEnded > 0 {
		text += " It also ends " + Count(r.RequestsEnded, "request") + "."
	}
	return text
}

// Summary says what it did in rolefob. What AWS has done is its State.
func (r Revocation) Summary() string {
	text := fmt.Sprintf("Ended %s and cancelled %s, with %s to stop.",
		Count(r.LoginsEnded, "login"), Count(r.GrantsCancelled, "pending grant"), Count(r.sessionCount(), "session"))
	if r.RequestsEnded > 0 {
		text += " Also ended " + Count(r.RequestsEnded, "request") + "."
	}
	if r.Suspend {
		text += " Suspended them."
	}
	return text
}
