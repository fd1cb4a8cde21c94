package store

import (
	"context"

	"github.com/rolefob/rolefob/internal/store/internal/engine"
)

// Setting returns a named value that all replicas share.
func (s *Store) Setting(ctx context.Context, name string) (string, error) {
	const query = `
		SELECT value
		FROM settings
		WHERE name = $1`
	return engine.QueryValue[string](ctx, s.db, query, name)
}

// PutSetting sets a value. Of racing callers, the last one's stays.
func (t *Tx) PutSetting(name, value string) {
	const query = `
		INSERT INTO settings (name, value)
		VALUES ($1, $2)
		ON CONFLICT (name) DO UPDATE
		SET value = excluded.value`
	t.sql.Exec(query, name, value)
}

// AgreeSetting sets a value unless one is set, and returns the one that stands.
// It is one statement, so racing callers all get the same.
func (t *Tx) AgreeSetting(name, value string) string {
	// The update changes nothing. With DO NOTHING, no row would be returned.
	const query = `
		INSERT INTO settings (name, value)
		VALUES ($1, $2)
		ON CONFLICT (name) DO UPDATE
		SET name = excluded.name
		RETURNING value`
	agreed := value
	t.sql.QueryRow([]any{&agreed}, query, name, value)
	return agreed
}
