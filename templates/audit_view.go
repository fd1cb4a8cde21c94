package templates

import (
	"cmp"
	"net/url"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/api"
)

// AuditView is a page of the audit trail.
type AuditView struct {
	Rows       []AuditRow
	NextCursor string
	Auditor    bool
	// SeesAccess links each person to the Access page.
	SeesAccess bool
	// Form is the search, as it was typed.
	Form     url.Values
	Actions  []api.Action
	Outcomes []string
}

// AuditRow is an event, with its account and its role's name where it has them.
type AuditRow struct {
	api.Event
	Account  Account
	RoleName string
}

// place is account/name, or as much of that as is known.
func (r AuditRow) place() string {
	if r.Account.ID == "" {
		return r.Role
	}
	if r.RoleName == "" {
		return r.Account.Label()
	}
	return r.Account.Label() + "/" + r.RoleName
}

// link repeats the search at a path, with one more parameter.
func (v AuditView) link(path, key, value string) string {
	query := url.Values{key: {value}}
	for _, field := range []string{"q", "person", "role", "account", "action", "outcome", "since", "until", "zone"} {
		if typed := v.Form.Get(field); typed != "" {
			query.Set(field, typed)
		}
	}
	return path + "?" + query.Encode()
}

func (v AuditView) isChosen(field, value string) bool {
	return strings.EqualFold(strings.TrimSpace(v.Form.Get(field)), value)
}

func zoneOf(form url.Values) string { return cmp.Or(form.Get("zone"), "UTC") }

// dateInputType is "text" for a time from a link, which a date field would drop.
func dateInputType(value string) string {
	if _, err := time.Parse(time.DateOnly, value); err != nil && value != "" {
		return "text"
	}
	return "date"
}

var actions = map[api.Action]string{
	api.ActionSignIn:      "Sign-in",
	api.ActionSignOut:     "Sign-out",
	api.ActionClientLogin: "Terminal sign-in",
	api.ActionCredentials: "Credentials",
	api.ActionConsole:     "Console",
	api.ActionHop:         "Chain hop",
	api.ActionGrant:       "Grant",
	api.ActionClaim:       "Claim",
	api.ActionCancel:      "Cancellation",
	api.ActionExport:      "Export",
	api.ActionRevoke:      "Revocation",
	api.ActionLift:        "Revocation lifted",
	api.ActionStopApplied: "Stop applied",
	api.ActionDrill:       "Drill",
	api.ActionStopFailed:  "Stop not applied",
	api.ActionUnapprove:   "Approval taken back",
	api.ActionRequest:     "Request",
	api.ActionBreakGlass:  "Emergency request",
	api.ActionApprove:     "Approval",
	api.ActionDeny:        "Denial",
	api.ActionEndRequest:  "Request ended",
	api.ActionLapse:       "Request lapsed",
	api.ActionExpiring:    "Window about to end",
	api.ActionExpire:      "Window expired",
}

func actionLabel(action api.Action) string { return cmp.Or(actions[action], string(action)) }

// actor is who did it. An event with neither person nor address is the server's own.
func actor(e api.Event) string {
	if e.Person == "" && e.Address == "" {
		return "rolefob"
	}
	return cmp.Or(e.Person, "Not signed in")
}
