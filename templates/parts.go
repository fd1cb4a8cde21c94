package templates

import (
	"cmp"
	"path"
	"regexp"
	"time"

	"github.com/a-h/templ"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/iam"
)

// Account is how an AWS account is shown.
type Account struct {
	ID, Name, Color string
	Production      bool
}

// Label is the account's name, or its ID where it has none.
func (a Account) Label() string { return cmp.Or(a.Name, a.ID) }

// Sight is what a page needs to know of its reader, of the config and of the moment.
type Sight struct {
	// Admin shows the ways to revoke, and Access the links to the Access page.
	Admin   bool
	Access  bool
	Account func(id, name string) Account
	Region  func(account iam.ARN) string
	Now     time.Time
}

// role writes one by its ARN. A session that has none is a federated user's.
func (s Sight) role(accountID, accountName, roleARN string) templ.Component {
	return role(s.Account(accountID, accountName), path.Base(cmp.Or(roleARN, "Federated user")))
}

func (s Sight) roleOf(r api.Request) templ.Component {
	return s.role(r.AccountID, r.AccountName, r.Role)
}

// messageTimes matches the ways in which messages for programs and terminals write a time.
var messageTimes = regexp.MustCompile(`\d{4}-\d\d-\d\dT[\d:]{8}Z|\d\d? [A-Z][a-z]{2} \d{4}, [\d:]{8} UTC`)

// piece is some text, and the time that follows it, if one does.
type piece struct {
	text string
	time time.Time
}

func splitAtTimes(text string) []piece {
	var pieces []piece
	done := 0
	for _, match := range messageTimes.FindAllStringIndex(text, -1) {
		for _, layout := range []string{time.RFC3339, api.MessageTime} {
			if t, err := time.Parse(layout, text[match[0]:match[1]]); err == nil {
				pieces = append(pieces, piece{text: text[done:match[0]], time: t})
				done = match[1]
			}
		}
	}
	return append(pieces, piece{text: text[done:]})
}

func span(seconds int) string { return api.Span(time.Duration(seconds) * time.Second) }
