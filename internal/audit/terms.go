package audit

import (
	"cmp"
	"path"
	"slices"
	"strings"
	"unicode"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/identity"
)

// An event is stored with terms of two kinds. Search terms start with "=". The
// others say who may read it, so no search text can pose as one of those.

const strangerTerm = "anonymous"

func searchTerm(text string) string {
	text = strings.TrimSpace(text)
	if text == "" {
		return ""
	}
	return "=" + identity.Fold(text)
}

func personTerm(personID string) string { return "person " + personID }

// recipientTerm names the provider, since a namesake at another is someone else.
func recipientTerm(provider, name string) string {
	return "recipient " + provider + " " + identity.Fold(name)
}

func remitTerm(provider, remit string) string { return "approver " + provider + " " + remit }

// terms lists all that an entry is stored with. The store skips empty ones.
func (t *Trail) terms(e *Entry) []string {
	var terms []string
	for _, personID := range e.Readers {
		terms = append(terms, personTerm(personID))
	}
	if e.RecipientAt != "" {
		terms = append(terms, recipientTerm(e.RecipientAt, e.Recipient))
	}
	for _, remit := range e.Remits {
		terms = append(terms, remitTerm(e.RemitsAt, remit))
	}
	if e.byStranger {
		terms = append(terms, strangerTerm)
	}
	for _, word := range t.searchWords(e.Event) {
		terms = append(terms, searchTerm(word))
	}
	return terms
}

// searchWords lists what an event can be found by.
func (t *Trail) searchWords(e api.Event) []string {
	words := []string{e.AccessKeyID, e.Grant, e.Role, e.Login, e.Revocation, e.Request}
	if e.Outcome != api.OutcomeOK {
		words = append(words, e.Reference)
	}
	words = append(words, t.roleWords(e.Role)...)
	words = append(words, tickets(e.Reason)...)
	// A target such as "the session ASIA…" ends with what it names.
	words = append(words, e.Target[strings.LastIndex(e.Target, " ")+1:])
	for _, name := range people(e) {
		beforeAt, _, _ := strings.Cut(name, "@")
		words = append(words, name, beforeAt)
	}
	return words
}

// roleWords returns a role's account ID, its name, and account/name.
func (t *Trail) roleWords(roleARN string) []string {
	fields := strings.Split(roleARN, ":")
	if len(fields) < 6 {
		return nil
	}
	account := fields[4]
	name := path.Base(roleARN)
	accountName := cmp.Or(t.cfg.Account(account).Name, account)
	return []string{account, name, account + "/" + name, accountName + "/" + name}
}

// tickets returns the parts of a reason that have a digit, and so may be a ticket's
// number: each such word, and each such piece of a link or of a list like.
func tickets(reason string) []string {
	var parts []string
	for word := range strings.FieldsSeq(reason) {
		parts = append(parts, strings.Trim(word, `.,:;()[]"'`))
	}
	endsPiece := func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) && r != '-' && r != '_' }
	for piece := range strings.FieldsFuncSeq(reason, endsPiece) {
		parts = append(parts, strings.Trim(piece, "-_"))
	}
	return slices.DeleteFunc(parts, func(part string) bool { return !strings.ContainsAny(part, "0123456789") })
}
