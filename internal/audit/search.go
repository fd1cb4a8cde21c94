package audit

import (
	"context"
	"encoding/json"
	"fmt"
	"strconv"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/store"
)

// cursorBase is the base in which a cursor writes an event's ID.
const cursorBase = 36

// minRefill is the fewest candidates to read once the first have not filled a page.
const minRefill = 500

// Viewer is who is reading the trail.
type Viewer struct {
	PersonID string
	// Provider and Names say which grants were sent to them.
	Provider string
	Names    []string
	// Remits say which requests they approve, at Provider.
	Remits []string
	// Auditor lets them read every event, and not only those that concern them.
	Auditor bool
}

// Query selects events. Zero fields select everything.
type Query struct {
	Filter
	// Text is a person, a role, an account ID, an access key ID, a grant, a ticket,
	// a login, a revocation, or the reference of a refusal.
	Text string
	// Since is inclusive and Until is exclusive.
	Since  time.Time
	Until  time.Time
	Cursor string
	Limit  int
}

// String describes the query for the trail itself.
func (q Query) String() string {
	text := "all events that they may read"
	if q.Text != "" {
		text = fmt.Sprintf("the events that match %q", Clip(q.Text))
	}
	for _, field := range []struct{ name, value string }{
		{name: "person", value: q.Person},
		{name: "role", value: q.Role},
		{name: "account", value: q.Account},
		{name: "action", value: string(q.Action)},
		{name: "outcome", value: q.Outcome},
	} {
		if field.value != "" {
			text += fmt.Sprintf(" with %s %q", field.name, Clip(field.value))
		}
	}
	if !q.Since.IsZero() {
		text += " from " + q.Since.UTC().Format(time.RFC3339)
	}
	if !q.Until.IsZero() {
		text += " until " + q.Until.UTC().Format(time.RFC3339)
	}
	return text
}

// Search returns a page of the events that the viewer may see, newest first.
func (t *Trail) Search(ctx context.Context, viewer Viewer, q Query) (api.Events, error) {
	before, err := q.before()
	if err != nil {
		return api.Events{}, err
	}
	m, err := t.matcher(q.Filter)
	if err != nil {
		return api.Events{}, err
	}
	if m.isImpossible() {
		return api.Events{Events: []api.Event{}}, nil
	}
	candidates := store.EventQuery{
		Term:         searchTerm(q.Text),
		AnyOf:        viewer.terms(),
		Keys:         m.keys(),
		KeysAreBroad: m.hasBroadKeys(),
		Facets:       m.facets(),
		From:         eventID(q.Since),
		Before:       before,
		Limit:        q.Limit + 1, // the extra one shows whether there is a next page
	}
	return t.fillPage(ctx, candidates, m, q.Limit)
}

// fillPage reads candidates until it has a page of matches, or there are no more.
func (t *Trail) fillPage(ctx context.Context, candidates store.EventQuery, m matcher, size int) (api.Events, error) {
	page := api.Events{Events: []api.Event{}}
	var lastID int64
	for {
		rows, err := t.store.Events(ctx, candidates)
		if err != nil {
			return api.Events{}, err
		}
		for _, row := range rows {
			var e api.Event
			if err := json.Unmarshal([]byte(row.Body), &e); err != nil {
				return api.Events{}, err
			}
			if !m.matches(e) {
				continue
			}
			if len(page.Events) == size {
				page.NextCursor = strconv.FormatInt(lastID, cursorBase)
				return page, nil
			}
			page.Events = append(page.Events, e)
			lastID = row.ID
		}
		if len(rows) < candidates.Limit {
			return page, nil
		}
		candidates.Before = rows[len(rows)-1].ID
		candidates.Limit = max(candidates.Limit, minRefill)
	}
}

// terms returns the terms of which an event needs one for the viewer to see it.
// For an auditor there is no such need.
func (v Viewer) terms() []string {
	if v.Auditor {
		return nil
	}
	terms := []string{personTerm(v.PersonID)}
	for _, name := range v.Names {
		terms = append(terms, recipientTerm(v.Provider, name))
	}
	for _, remit := range v.Remits {
		terms = append(terms, remitTerm(v.Provider, remit))
	}
	return terms
}

// before returns the first ID that is too new for the query, or zero if none is.
func (q Query) before() (int64, error) {
	until := eventID(q.Until)
	if q.Cursor == "" {
		return until, nil
	}
	cursor, err := strconv.ParseInt(q.Cursor, cursorBase, 64)
	if err != nil || cursor <= 0 {
		return 0, problem.BadCursor()
	}
	if until == 0 {
		return cursor, nil
	}
	return min(cursor, until), nil
}

// eventID keeps any time inside the range that nanoseconds can count.
func eventID(t time.Time) int64 {
	if t.IsZero() {
		return 0
	}
	return max(1, int64(t.Sub(time.Unix(0, 0))))
}
