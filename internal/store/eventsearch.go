package store

import (
	"context"

	"github.com/rolefob/rolefob/internal/store/internal/eventindex"
)

// EventsInBlock is the most events that PackEvents puts in a block.
const EventsInBlock = eventindex.EventsInBlock

// EventQuery selects events. Zero fields select everything.
type EventQuery = eventindex.Query

func (s *Store) index() eventindex.Index { return eventindex.Index{DB: s.db} }

// Events returns matching events, newest first.
func (s *Store) Events(ctx context.Context, q EventQuery) ([]Event, error) {
	return s.index().Search(ctx, q)
}

// EventsWithoutKeys returns the newest events that KeyEvent has yet to be called for.
func (s *Store) EventsWithoutKeys(ctx context.Context, limit int) ([]Event, error) {
	return s.index().WithoutKeys(ctx, limit)
}

// KeyEvent stores the keys that an event can be found by. Of racing callers, the first one's stay.
func (t *Tx) KeyEvent(id int64, keys []int64) { eventindex.AddKeys(t.sql, id, keys) }

// CountEventsWithKeys counts, from one ID to just before another, the events that have one of
// some keys. No event may have two of them.
func (s *Store) CountEventsWithKeys(ctx context.Context, keys []int64, from, before int64) (int, error) {
	return s.index().CountWithKeys(ctx, keys, from, before)
}

// PackEvents puts keyed events in blocks. facets returns what a search may ask of an event
// besides its terms. Replicas may pack at the same time.
func (s *Store) PackEvents(ctx context.Context, facets func(Event) []string) error {
	return s.index().Pack(ctx, facets)
}
