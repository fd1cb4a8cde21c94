package store

import (
	"context"
	"database/sql"
	"strings"

	"github.com/rolefob/rolefob/internal/store/internal/engine"
)

// PersonWithRoles is a person, and the ARNs of the roles that their identity provider last gave them.
type PersonWithRoles struct {
	Person
	// Roles has a space between them. It is null until they have signed in to this release.
	Roles       sql.NullString
	IsSuspended bool
}

func (h *PersonWithRoles) fields() []any { return append(h.Person.fields(), &h.Roles, &h.IsSuspended) }

// PutRoles stores those of a person whom PutPerson has stored. It writes nothing if they are the same.
func (t *Tx) PutRoles(personID string, arns []string) {
	const query = `
		INSERT INTO person_roles (person_id, roles)
		VALUES ($1, $2)
		ON CONFLICT (person_id) DO UPDATE
		SET roles = excluded.roles
		WHERE person_roles.roles <> excluded.roles`
	t.sql.Exec(query, personID, strings.Join(arns, " "))
}

// PeopleWithRoles lists, by name, the people who come after one, and whose names have a text in them.
func (s *Store) PeopleWithRoles(ctx context.Context, after Person, text string, limit int) ([]PersonWithRoles, error) {
	const query = `
		SELECT ` + personColumns + `, roles,
			EXISTS (SELECT 1 FROM suspensions WHERE who IN (people.id, people.subject_key))
		FROM people LEFT JOIN person_roles ON person_id = id
		WHERE lower(name) >= lower($1) AND (lower(name) > lower($1) OR id > $2)
			AND ($3 = '' OR replace(lower(name), lower($3), '') <> lower(name))
		ORDER BY lower(name), id
		LIMIT $4`
	return engine.QueryAll(ctx, s.db, (*PersonWithRoles).fields, query,
		engine.FitText(after.Name), engine.FitText(after.ID), engine.FitText(text), limit)
}
