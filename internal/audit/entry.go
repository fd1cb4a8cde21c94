package audit

import (
	"cmp"
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/problem"
)

// maxText is the most characters of a person's own text that an event takes.
const maxText = 500

// Entry is an event on its way into the trail, and who may read it there.
// Auditors may read every event.
type Entry struct {
	api.Event
	// Readers are the IDs of the people whom the event concerns. Whoever caused it comes first.
	Readers []string
	// RecipientAt, if set, lets the event's Recipient at that identity provider read it.
	RecipientAt string
	// Remits let the approvers who have one of them, at the identity provider RemitsAt, read it.
	Remits   []string
	RemitsAt string

	// byStranger marks a refusal that anyone could cause, and that is not kept for ever.
	byStranger bool
}

func (e *Entry) author() string {
	if len(e.Readers) == 0 {
		return ""
	}
	return e.Readers[0]
}

// Fail makes the entry say that its action did not happen, and why.
func (e *Entry) Fail(cause error) {
	p := problem.From(cause)
	e.Outcome = api.OutcomeRefused
	if p.Status >= http.StatusInternalServerError {
		e.Outcome = api.OutcomeFailed
	}
	e.Code = cmp.Or(p.AWSCode, string(p.Code))
	e.Detail = p.Detail
	e.AWSRequestID = cmp.Or(p.AWSRequestID, e.AWSRequestID)
}

// Clip bounds what a request, even a refused one, can write to the trail.
func Clip(text string) string { return fmt.Sprintf("%.*s", maxText, text) }

// CheckReason makes sure that a reason fits the audit trail whole and, where one
// is required, that it has something to read.
func CheckReason(reason string, required bool) error {
	visible := func(r rune) bool { return unicode.IsGraphic(r) && !unicode.IsSpace(r) }
	if required && !strings.ContainsFunc(reason, visible) {
		return problem.Invalid("reason", "is required",
			"Say why, such as with a ticket number. It goes in the audit trail.")
	}
	if length := utf8.RuneCountInString(reason); length > maxText {
		return problem.Invalid("reason",
			fmt.Sprintf("%d characters are more than the limit of %d", length, maxText),
			"Shorten it, or refer to a ticket.")
	}
	return nil
}

// claimLink matches a link that someone has pasted into a reason, even without its scheme or
// wrapped by a mail scanner. What is too short for a token is some other path.
var claimLink = regexp.MustCompile(`(?i)((?:/|%2F)claim(?:/|%2F))[\w-]{16,}`)

func withoutClaimLinks(text string) string { return claimLink.ReplaceAllString(text, "${1}…") }

// cutClaimLinks keeps such a link's secret out of the trail, the log and notifications.
func (e *Entry) cutClaimLinks() {
	e.Reason = withoutClaimLinks(e.Reason)
	e.Detail = withoutClaimLinks(e.Detail)
}

// TidyReason returns a reason as it is stored and shown to others: trimmed, and without
// the secret of a claim link.
func TidyReason(typed string) string { return withoutClaimLinks(strings.TrimSpace(typed)) }
