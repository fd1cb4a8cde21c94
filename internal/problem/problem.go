// Package problem is the error that rolefob shows to people: a cause, a next
// step and a code. The client links it, so it must stay cheap to import.
package problem

import (
	"errors"
	"fmt"
	"net/http"
)

// Code is the stable, machine-readable kind of a Problem.
type Code string

// The codes that the API returns.
const (
	Unauthenticated Code = "unauthenticated"
	Reauthenticate  Code = "reauthenticate"
	Forbidden       Code = "forbidden"
	InvalidRequest  Code = "invalid_request"
	NotFound        Code = "not_found"
	Gone            Code = "gone"
	TooLarge        Code = "too_large"
	RateLimited     Code = "rate_limited"
	AWSRefused      Code = "aws_refused"
	AWSUnavailable  Code = "aws_unavailable"
	Unavailable     Code = "unavailable"
)

// Problem is an RFC 9457 problem: a cause, a next step and a code.
type Problem struct {
	Title        string `json:"title"`
	Status       int    `json:"status"`
	Code         Code   `json:"code"`
	Detail       string `json:"detail"`
	Hint         string `json:"hint"`
	Field        string `json:"field,omitempty"`
	AWSCode      string `json:"aws_code,omitempty"`
	AWSRequestID string `json:"aws_request_id,omitempty"`
	Reference    string `json:"reference,omitempty"`
	// StepUp, with reauthenticate, means that a silent trip will not do.
	StepUp StepUp `json:"step_up,omitempty"`

	// RetryAfter is in seconds, and travels as a header.
	RetryAfter int `json:"-"`
	// Cause is for the server's log only.
	Cause error `json:"-"`
}

// New returns a problem with the status and title that belong to code.
func New(code Code, detail, hint string) *Problem {
	status, title := code.describe()
	return &Problem{Title: title, Status: status, Code: code, Detail: detail, Hint: hint}
}

// Invalid reports a bad value in the named request field.
func Invalid(field, detail, hint string) *Problem {
	p := New(InvalidRequest, fmt.Sprintf("%s: %s.", field, detail), hint)
	p.Field = field
	return p
}

// BadCursor reports a cursor that no list gave.
func BadCursor() *Problem {
	return Invalid("cursor", "is not one that rolefob gave out",
		"Pass next_cursor as it came, or start again without it.")
}

// Because records the underlying error for the log.
func (p *Problem) Because(err error) *Problem {
	p.Cause = err
	return p
}

func (p *Problem) Error() string { return p.Detail }

func (p *Problem) Unwrap() error { return p.Cause }

// From returns the problem in err. Any other error is a fault of the
// server, whose text is not for the caller.
func From(err error) *Problem {
	if p, ok := errors.AsType[*Problem](err); ok {
		return p
	}
	return New(Unavailable,
		"rolefob could not finish the request, and handed nothing out.",
		"Try again in a moment. If it keeps failing, send the reference to your administrator.").Because(err)
}

// Is reports whether err is a problem with the given code.
func Is(err error, code Code) bool {
	p, ok := errors.AsType[*Problem](err)
	return ok && p.Code == code
}

func (c Code) describe() (status int, title string) {
	switch c {
	case Unauthenticated:
		return http.StatusUnauthorized, "You are not signed in"
	case Reauthenticate:
		return http.StatusUnauthorized, "Your sign-in needs renewing"
	case Forbidden:
		return http.StatusForbidden, "That is not allowed"
	case InvalidRequest:
		return http.StatusBadRequest, "The request cannot be used"
	case NotFound:
		return http.StatusNotFound, "Nothing is here"
	case Gone:
		return http.StatusGone, "This is no longer available"
	case TooLarge:
		return http.StatusRequestEntityTooLarge, "The request is too large"
	case RateLimited:
		return http.StatusTooManyRequests, "Too many requests"
	case AWSRefused:
		return http.StatusForbidden, "AWS refused the request"
	case AWSUnavailable:
		return http.StatusBadGateway, "AWS is not answering"
	default:
		return http.StatusServiceUnavailable, "rolefob cannot serve this now"
	}
}

// NeedsSignIn reports whether a trip through the identity provider would cure err.
func NeedsSignIn(err error) bool { return Is(err, Unauthenticated) || Is(err, Reauthenticate) }

// StepUp says where a person stands who must prove who they are again.
type StepUp string

// The values of StepUp.
const (
	StepUpNeeded StepUp = "needed"
	// StepUpIgnored means that the identity provider has just been asked, in vain.
	StepUpIgnored StepUp = "ignored"
)

// StepUpOf returns nothing unless only a new authentication would cure err.
func StepUpOf(err error) StepUp {
	if p, ok := errors.AsType[*Problem](err); ok {
		return p.StepUp
	}
	return ""
}
