package api

import (
	"cmp"
	"path"
	"time"
)

// Offer is a kind of session that the caller may issue or ask for.
type Offer struct {
	Name               string `json:"name"`
	Description        string `json:"description"`
	Role               string `json:"role"`
	AccountID          string `json:"account_id"`
	AccountName        string `json:"account_name"`
	Region             string `json:"region"`
	RegionIsDefault    bool   `json:"region_is_default,omitempty"`
	Scope              string `json:"scope"`
	MaxDurationSeconds int    `json:"max_duration_seconds"`
	// NeedsAccount means that the offer is for many accounts, so an Ask must name this one.
	NeedsAccount bool `json:"needs_account,omitempty"`
	// Approvals is how many a request needs.
	Approvals     int  `json:"approvals"`
	CanIssue      bool `json:"can_issue"`
	CanRequest    bool `json:"can_request"`
	CanBreakGlass bool `json:"can_break_glass"`
}

// AsRole is the role that the offer leads to, as far as its names go.
func (o Offer) AsRole() Role {
	return Role{
		RoleARN:         o.Role,
		AccountID:       o.AccountID,
		AccountName:     o.AccountName,
		Name:            path.Base(o.Role),
		Region:          o.Region,
		RegionIsDefault: o.RegionIsDefault,
	}
}

// IsRequestable reports whether the caller can ask for it in any way.
func (o Offer) IsRequestable() bool { return o.CanRequest || o.CanBreakGlass }

// Typed is how to name the offer to `rolefob request`, in a way that needs no quotes.
func (o Offer) Typed() string {
	if o.NeedsAccount {
		return o.AccountID + "/" + o.Name
	}
	return o.Name
}

// Link is the path of the page on which to ask for it.
func (o Offer) Link() string {
	if o.NeedsAccount {
		return "/requests?offer=" + o.Name + "&account=" + o.AccountID
	}
	return "/requests?offer=" + o.Name
}

// Offers is the reply of GET /api/v1/offers.
type Offers struct {
	Offers []Offer `json:"offers"`
}

// Ask is what a person sends to make a Request.
type Ask struct {
	Offer string `json:"offer"`
	// Account is a name or an ID. An offer for many accounts needs it.
	Account         string    `json:"account,omitempty"`
	Reason          string    `json:"reason"`
	DurationSeconds *int      `json:"duration_seconds,omitempty"`
	Start           time.Time `json:"start,omitzero"`
	BreakGlass      bool      `json:"break_glass,omitempty"`
}

// Extension asks for a window that starts when another ends.
type Extension struct {
	DurationSeconds *int `json:"duration_seconds,omitempty"`
	// Reason is by default that of the window.
	Reason string `json:"reason,omitempty"`
}

// The decisions of a hook. HookFailed is rolefob's word for a hook that gave none.
const (
	HookDeny     = "deny"
	HookContinue = "continue"
	HookApprove  = "approve"
	HookFailed   = "failed"
)

// HookAnswer is what an offer's hook said of a request.
type HookAnswer struct {
	Decision string `json:"decision"`
	Reason   string `json:"reason,omitempty"`
}

var hookVerbs = map[string]string{
	HookDeny:     "denied it",
	HookContinue: "passed it on",
	HookApprove:  "approved it",
	HookFailed:   "failed, so it has checked nothing",
}

// String is a sentence for people, or nothing if no hook was asked.
func (a HookAnswer) String() string {
	if a.Decision == "" {
		return ""
	}
	said := "The hook " + hookVerbs[a.Decision]
	if a.Reason == "" {
		return said + "."
	}
	return said + ": " + a.Reason
}

// Approval can only shorten a Request.
type Approval struct {
	DurationSeconds *int `json:"duration_seconds,omitempty"`
}

// Denial says why.
type Denial struct {
	Reason string `json:"reason"`
}

// The states of a Request, beside Pending and Expired.
const (
	Approved = "approved"
	Denied   = "denied"
	// Lapsed means that nobody decided it in time.
	Lapsed = "lapsed"
	// Ended means withdrawn, or closed before its time.
	Ended = "ended"
)

// Request is a person's asking for an offer. Once approved, it opens a window from Start
// to End, in which they can get sessions.
type Request struct {
	ID               string `json:"id"`
	State            string `json:"state"`
	Offer            string `json:"offer"`
	Description      string `json:"description"`
	Role             string `json:"role"`
	AccountID        string `json:"account_id"`
	AccountName      string `json:"account_name"`
	Scope            string `json:"scope"`
	Requester        string `json:"requester"`
	IdentityProvider string `json:"identity_provider"`
	Reason           string `json:"reason"`
	DurationSeconds  int    `json:"duration_seconds"`
	BreakGlass       bool   `json:"break_glass"`
	// AskedSeconds is set where an approver has shortened it.
	AskedSeconds int `json:"asked_seconds,omitempty"`
	// Extends is the ID of the request at whose end this one starts.
	Extends string     `json:"extends,omitempty"`
	Hook    HookAnswer `json:"hook,omitzero"`

	Created time.Time `json:"created"`
	// Lapses is when it stops waiting for a decision.
	Lapses time.Time `json:"lapses"`
	// Decided is when it was approved or denied, and Closed when it was ended early.
	Decided time.Time `json:"decided,omitzero"`
	Closed  time.Time `json:"closed,omitzero"`
	// Start and End are zero until it is approved, unless a later start was asked for.
	Start time.Time `json:"start,omitzero"`
	End   time.Time `json:"end,omitzero"`

	Approvers       []string `json:"approvers"`
	ApprovalsNeeded int      `json:"approvals_needed"`
	// ClosedBy and ClosedBecause say who denied or ended it, and why.
	ClosedBy      string `json:"closed_by,omitempty"`
	ClosedBecause string `json:"closed_because,omitempty"`
	// Revocation is the ID of the one that stops the sessions of a window that was ended.
	Revocation string `json:"revocation,omitempty"`

	// These say how the caller stands to it.
	Own       bool `json:"own"`
	CanDecide bool `json:"can_decide"`
	// CanDeny stays true for an approver who has approved, while it waits for another.
	CanDeny   bool `json:"can_deny"`
	CanEnd    bool `json:"can_end"`
	CanExtend bool `json:"can_extend"`
}

// Label names the request's role as account/name.
func (r Request) Label() string { return cmp.Or(r.AccountName, r.AccountID) + "/" + path.Base(r.Role) }

// IsLive reports whether it is pending, or its window has yet to end.
func (r Request) IsLive() bool { return r.State == Pending || r.State == Approved }

// IsOpen reports whether its window is, at that time.
func (r Request) IsOpen(at time.Time) bool {
	return r.State == Approved && !at.Before(r.Start) && at.Before(r.End)
}

// Requests is the reply of GET /api/v1/requests, newest first.
type Requests struct {
	Requests   []Request `json:"requests"`
	NextCursor string    `json:"next_cursor,omitempty"`
}
