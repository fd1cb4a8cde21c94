package api

import (
	"cmp"
	"time"
)

// Action names what an Event records.
type Action string

// The actions in the audit trail.
const (
	ActionSignIn      Action = "sign_in"
	ActionSignOut     Action = "sign_out"
	ActionClientLogin Action = "client_login"
	ActionCredentials Action = "credentials"
	ActionConsole     Action = "console"
	ActionHop         Action = "chain_hop"
	ActionGrant       Action = "grant_issue"
	ActionClaim       Action = "grant_claim"
	ActionCancel      Action = "grant_cancel"
	ActionExport      Action = "audit_export"
	ActionRevoke      Action = "revoke"
	ActionLift        Action = "revoke_lift"
	ActionStopApplied Action = "stop_applied"
	ActionStopFailed  Action = "stop_failed"
	ActionDrill       Action = "drill"
	ActionRequest     Action = "request_ask"
	ActionBreakGlass  Action = "request_break_glass"
	ActionApprove     Action = "request_approve"
	ActionUnapprove   Action = "request_unapprove"
	ActionDeny        Action = "request_deny"
	ActionEndRequest  Action = "request_end"
	ActionLapse       Action = "request_lapse"
	ActionExpire      Action = "request_expire"
	ActionExpiring    Action = "request_expiring"
)

// Actions lists them all.
var Actions = []Action{
	ActionSignIn, ActionSignOut, ActionClientLogin,
	ActionCredentials, ActionConsole, ActionHop,
	ActionGrant, ActionClaim, ActionCancel,
	ActionExport, ActionRevoke, ActionLift, ActionStopApplied, ActionStopFailed, ActionDrill,
	ActionRequest, ActionBreakGlass, ActionApprove, ActionUnapprove, ActionDeny,
	ActionEndRequest, ActionLapse, ActionExpiring, ActionExpire,
}

var titles = map[Action]string{
	ActionSignIn:      "Sign-in",
	ActionSignOut:     "Sign-out",
	ActionClientLogin: "Terminal login",
	ActionCredentials: "Credentials",
	ActionConsole:     "Console session",
	ActionHop:         "Chained role",
	ActionGrant:       "Helpdesk grant",
	ActionClaim:       "Claim of a grant",
	ActionCancel:      "Cancellation of a grant",
	ActionExport:      "Export of the audit trail",
	ActionRevoke:      "Revocation",
	ActionLift:        "Lifting of a revocation",
	ActionStopApplied: "Stop accepted by AWS",
	ActionDrill:       "Session for a drill",
	ActionStopFailed:  "Stop not applied",
	ActionUnapprove:   "Approval taken back",
	ActionRequest:     "Request for access",
	ActionBreakGlass:  "Access without approval",
	ActionApprove:     "Approval of a request",
	ActionDeny:        "Denial of a request",
	ActionEndRequest:  "Early end of a request",
	ActionLapse:       "Lapse of an undecided request",
	ActionExpire:      "End of a window",
	ActionExpiring:    "A window is about to end",
}

// Title is what pages and chat messages call the action. One of a later release goes by its name.
func (a Action) Title() string { return cmp.Or(titles[a], string(a)) }

// The outcomes of an Event.
const (
	OutcomeOK      = "ok"
	OutcomeRefused = "refused"
	OutcomeFailed  = "failed"
)

// Event is one entry of the audit trail. It never holds a secret.
type Event struct {
	Time             time.Time `json:"time"`
	Action           Action    `json:"action"`
	Outcome          string    `json:"outcome"`
	Person           string    `json:"person,omitempty"`
	Subject          string    `json:"subject,omitempty"`
	IdentityProvider string    `json:"identity_provider,omitempty"`
	Operator         string    `json:"operator,omitempty"`
	Recipient        string    `json:"recipient,omitempty"`
	Reason           string    `json:"reason,omitempty"`
	Role             string    `json:"role,omitempty"`
	Via              string    `json:"via,omitempty"`
	Scope            string    `json:"scope,omitempty"`
	Policy           string    `json:"policy,omitempty"`
	PolicyARNs       []string  `json:"policy_arns,omitempty"`
	AccessKeyID      string    `json:"access_key_id,omitempty"`
	SessionARN       string    `json:"session_arn,omitempty"`
	Expiration       time.Time `json:"expiration,omitzero"`
	Grant            string    `json:"grant,omitempty"`
	AWSRequestID     string    `json:"aws_request_id,omitempty"`
	Address          string    `json:"address,omitempty"`
	Code             string    `json:"code,omitempty"`
	Detail           string    `json:"detail,omitempty"`
	Reference        string    `json:"reference,omitempty"`
	// Revocation is the ID of one that the event makes or lifts, or that caused it.
	Revocation string `json:"revocation,omitempty"`
	// Target is what a revocation is of, or who made a request. TargetProvider goes with the first.
	Target         string `json:"target,omitempty"`
	TargetProvider string `json:"target_provider,omitempty"`
	// AccountName and Production are as the config had the account at the time.
	AccountName string `json:"account_name,omitempty"`
	Production  bool   `json:"production,omitempty"`
	// These are of a request, whose window ends at Expiration, or of a session in one. A grant has Offer too.
	Request         string    `json:"request,omitempty"`
	Offer           string    `json:"offer,omitempty"`
	DurationSeconds int       `json:"duration_seconds,omitempty"`
	Start           time.Time `json:"start,omitzero"`
	BreakGlass      bool      `json:"break_glass,omitempty"`
	// Login tells a person's browsers and terminals apart.
	Login string `json:"login,omitempty"`
}

// Events is one page of the audit trail, newest first.
type Events struct {
	Events     []Event `json:"events"`
	NextCursor string  `json:"next_cursor"`
}
