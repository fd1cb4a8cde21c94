package audit

import (
	"strconv"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/util/sheet"
)

// Columns are those of an export as CSV. Programs read them by position, so a new one goes last.
var Columns = []sheet.Column[api.Event]{
	{Name: "time", Cell: func(e api.Event) string { return e.Time.Format(time.RFC3339Nano) }},
	{Name: "action", Cell: func(e api.Event) string { return string(e.Action) }},
	{Name: "outcome", Cell: func(e api.Event) string { return e.Outcome }},
	{Name: "person", Cell: func(e api.Event) string { return e.Person }},
	{Name: "subject", Cell: func(e api.Event) string { return e.Subject }},
	{Name: "identity_provider", Cell: func(e api.Event) string { return e.IdentityProvider }},
	{Name: "operator", Cell: func(e api.Event) string { return e.Operator }},
	{Name: "recipient", Cell: func(e api.Event) string { return e.Recipient }},
	{Name: "reason", Cell: func(e api.Event) string { return e.Reason }},
	{Name: "role", Cell: func(e api.Event) string { return e.Role }},
	{Name: "via", Cell: func(e api.Event) string { return e.Via }},
	{Name: "scope", Cell: func(e api.Event) string { return e.Scope }},
	{Name: "policy", Cell: func(e api.Event) string { return e.Policy }},
	{Name: "policy_arns", Cell: func(e api.Event) string { return strings.Join(e.PolicyARNs, " ") }},
	{Name: "access_key_id", Cell: func(e api.Event) string { return e.AccessKeyID }},
	{Name: "session_arn", Cell: func(e api.Event) string { return e.SessionARN }},
	{Name: "expiration", Cell: func(e api.Event) string { return sheet.Time(e.Expiration) }},
	{Name: "grant", Cell: func(e api.Event) string { return e.Grant }},
	{Name: "aws_request_id", Cell: func(e api.Event) string { return e.AWSRequestID }},
	{Name: "address", Cell: func(e api.Event) string { return e.Address }},
	{Name: "code", Cell: func(e api.Event) string { return e.Code }},
	{Name: "detail", Cell: func(e api.Event) string { return e.Detail }},
	{Name: "reference", Cell: func(e api.Event) string { return e.Reference }},
	{Name: "login", Cell: func(e api.Event) string { return e.Login }},
	{Name: "revocation", Cell: func(e api.Event) string { return e.Revocation }},
	{Name: "target", Cell: func(e api.Event) string { return e.Target }},
	{Name: "request", Cell: func(e api.Event) string { return e.Request }},
	{Name: "break_glass", Cell: func(e api.Event) string { return strconv.FormatBool(e.BreakGlass) }},
	{Name: "target_provider", Cell: func(e api.Event) string { return e.TargetProvider }},
	{Name: "offer", Cell: func(e api.Event) string { return e.Offer }},
	{Name: "start", Cell: func(e api.Event) string { return sheet.Time(e.Start) }},
	{Name: "duration_seconds", Cell: secondsOf},
	{Name: "account_name", Cell: func(e api.Event) string { return e.AccountName }},
	{Name: "production", Cell: func(e api.Event) string { return strconv.FormatBool(e.Production) }},
}

func secondsOf(e api.Event) string {
	if e.DurationSeconds == 0 {
		return ""
	}
	return strconv.Itoa(e.DurationSeconds)
}
