package store

import (
	"strconv"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/problem"
)

// Place is where a revocation or a request stands in a list. Without an ID it is just before all
// of that moment.
type Place struct {
	Created time.Time
	ID      string
}

// Cursor writes the place for a caller, who passes it back to get the next page.
func (p Place) Cursor() string { return strconv.FormatInt(p.Created.UnixMilli(), 10) + "." + p.ID }

// ReadCursor reads what Cursor wrote. An empty one is the zero Place.
func ReadCursor(cursor string) (Place, error) {
	if cursor == "" {
		return Place{}, nil
	}
	created, id, _ := strings.Cut(cursor, ".")
	millis, err := strconv.ParseInt(created, 10, 64)
	if err != nil {
		return Place{}, problem.BadCursor()
	}
	return Place{Created: time.UnixMilli(millis), ID: id}, nil
}
