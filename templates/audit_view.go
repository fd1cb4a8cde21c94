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
	Sight      Sight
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

// actor is who did it. An event with neither person nor address is the server's own.
func actor(e api.Event) string {
	if e.Person == "" && e.Address == "" {
		return "rolefob"
	}
	return cmp.Or(e.Person, "Not signed in")
}
