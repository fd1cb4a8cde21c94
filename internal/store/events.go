package store

import (
	"context"
	"database/sql"
	"slices"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/store/internal/engine"
	"github.com/rolefob/rolefob/internal/store/internal/eventindex"
)

// Event is a stored audit record.
type Event = eventindex.Event

// AddEvent appends to the audit trail. The terms are what it can be found by. The
// event and its terms are stored if and only if the rest of the transaction is.
func (t *Tx) AddEvent(at time.Time, body string, terms []string) {
	const query = `
		INSERT INTO events (id, body)
		VALUES ($1, $2)
		ON CONFLICT DO NOTHING`
	// Another replica may have taken the same nanosecond. Then the next is tried.
	for !t.sql.HasFailed() {
		id := t.store.nextEventID(at)
		if t.sql.Exec(query, id, body) == 1 {
			t.addEventTerms(id, terms)
			return
		}
	}
}

// addEventTerms stores each distinct term, in one statement.
func (t *Tx) addEventTerms(id int64, terms []string) {
	distinct := slices.Compact(slices.Sorted(slices.Values(terms)))

	args := engine.Arguments{id}
	var rows []string
	for _, term := range distinct {
		if term != "" {
			rows = append(rows, "("+args.AddText(term)+", $1)")
		}
	}
	if len(rows) == 0 {
		return
	}
	t.sql.Exec(`INSERT INTO event_terms (term, event_id) VALUES `+strings.Join(rows, ", "), args...)
}

// nextEventID keeps events of one instant in order. After a clock is set back by
// more than a second it follows the clock, since IDs are also searched as times.
func (s *Store) nextEventID(at time.Time) int64 {
	for {
		last := s.lastEventID.Load()
		id := at.UnixNano()
		if id <= last && last-id < int64(time.Second) {
			id = last + 1
		}
		if s.lastEventID.CompareAndSwap(last, id) {
			return id
		}
	}
}

// loadLastEventID makes new events follow those that are stored.
func (s *Store) loadLastEventID(ctx context.Context) error {
	last, err := engine.QueryValue[sql.NullInt64](ctx, s.db, `SELECT MAX(id) FROM events`)
	if err != nil {
		return err
	}
	s.lastEventID.Store(last.Int64)
	return nil
}
