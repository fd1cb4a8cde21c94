package notify

import (
	"cmp"
	"net/url"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/util/termtext"
)

// actionTest is the type of a test message. It is never in the trail.
const actionTest api.Action = "test"

// message is an event in words, for a chat.
type message struct {
	// title holds nobody's text.
	title string
	loud  bool
	// lines hold people's text, each on one line so that it cannot pass for another.
	lines    []string
	link     string
	linkText string
}

func describe(cfg *config.Config, e api.Event) message {
	m := message{
		title:    e.Action.Title(),
		link:     cfg.URL + "/audit",
		linkText: "Open the audit trail",
	}
	if e.Action == actionTest {
		m.title = "Test from rolefob"
	}
	if e.Outcome != api.OutcomeOK {
		m.title += " (" + e.Outcome + ")"
	}
	if e.Production {
		m.title += " · PRODUCTION"
	}
	if e.BreakGlass {
		m.title = "🚨 BREAK-GLASS: " + m.title
		m.loud = true
	}
	if e.Request != "" && e.Outcome == api.OutcomeOK {
		m.link = cfg.URL + "/requests/" + url.PathEscape(e.Request)
		m.linkText = "Open the request"
	} else if e.Action == api.ActionStopFailed {
		m.link = cfg.URL + "/revocations/" + url.PathEscape(e.Revocation)
		m.linkText = "Open the revocation"
	} else if id := cmp.Or(e.Grant, e.Revocation); id != "" {
		m.link += "?q=" + url.QueryEscape(id)
	}

	who := cmp.Or(e.Person, e.Operator)
	m.add("Who", who)
	if whose := cmp.Or(e.Target, e.Recipient); whose != who {
		m.add("For", whose)
		m.add("At", e.TargetProvider)
	}
	m.add("Role", roleInWords(e))
	m.add("Offer", e.Offer)
	m.add("Scope", e.Scope)
	m.add("Why", e.Reason)
	if e.DurationSeconds > 0 {
		m.add("How long", api.Span(time.Duration(e.DurationSeconds)*time.Second))
	}
	m.addTime("From", e.Start)
	m.addTime("Until", e.Expiration)
	if e.Action == api.ActionDeny && e.Outcome == api.OutcomeOK {
		m.add("Denied because", e.Detail)
	} else {
		m.add("Note", e.Detail)
	}
	return m
}

// roleInWords is account/name, with the account's ID.
func roleInWords(e api.Event) string {
	role, err := iam.ParseRole(e.Role)
	if err != nil || e.AccountName == "" {
		return e.Role
	}
	return e.AccountName + "/" + role.Name + " (" + role.Account + ")"
}

func (m *message) add(label, text string) {
	const longest = 550 // even when escaped, it fits a Slack section
	words := []rune(termtext.OneLine(strings.Join(strings.Fields(text), " ")))
	if len(words) > longest {
		words = append(words[:longest], '…')
	}
	if len(words) > 0 {
		m.lines = append(m.lines, label+": "+string(words))
	}
}

func (m *message) addTime(label string, t time.Time) {
	if !t.IsZero() {
		m.add(label, t.UTC().Format("2006-01-02 15:04 UTC"))
	}
}
