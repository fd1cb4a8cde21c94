package store

import (
	"context"
	"time"

	"github.com/rolefob/rolefob/internal/store/internal/engine"
)

// Mark is what a person has done with a role.
type Mark struct {
	Role      string
	Favourite bool
	Used      time.Time
}

func (m *Mark) fields() []any { return []any{&m.Role, &m.Favourite, asTime(&m.Used)} }

// Marks lists a person's marks, the most recently used first.
func (s *Store) Marks(ctx context.Context, personID string) ([]Mark, error) {
	const query = `
		SELECT role, favourite, used
		FROM marks
		WHERE person_id = $1
		ORDER BY used DESC`
	return engine.QueryAll(ctx, s.db, (*Mark).fields, query, personID)
}

// MarkUsed makes a role the person's most recent. It is one statement, and never
// undoes a racing MarkFavourite.
func (t *Tx) MarkUsed(personID, role string, now time.Time) {
	const query = `
		INSERT INTO marks (person_id, role, used)
		VALUES ($1, $2, $3)
		ON CONFLICT (person_id, role) DO UPDATE
		SET used = excluded.used`
	t.sql.Exec(query, personID, role, millis(now))
}

// MarkFavourite sets or clears a favourite. It is one statement, and never undoes
// a racing MarkUsed.
func (t *Tx) MarkFavourite(personID, role string, favourite bool) {
	const query = `
		INSERT INTO marks (person_id, role, favourite)
		VALUES ($1, $2, $3)
		ON CONFLICT (person_id, role) DO UPDATE
		SET favourite = excluded.favourite`
	value := 0
	if favourite {
		value = 1
	}
	t.sql.Exec(query, personID, role, value)
}
