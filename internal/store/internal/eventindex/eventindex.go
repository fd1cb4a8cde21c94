// Package eventindex finds the audit trail's events: by their terms, by their keys, and through
// blocks where many events have each of those.
package eventindex

import "github.com/rolefob/rolefob/internal/store/internal/engine"

// Index is the trail's indexes in one database.
type Index struct {
	DB *engine.DB
}

// Event is a stored audit record.
type Event struct {
	// ID orders events, and is their time in Unix nanoseconds.
	ID   int64
	Body string
}

func (e *Event) fields() []any { return []any{&e.ID, &e.Body} }
