package store

import (
	"time"

	"github.com/rolefob/rolefob/internal/store/internal/engine"
)

// maxFormerNames is how many changes are kept for each record.
const maxFormerNames = 50

// FormerName is what a record said before one of these three changed.
type FormerName struct {
	PersonID       string
	Name           string
	Alias          string
	SourceIdentity string
	// Until is when the change was seen.
	Until time.Time
}

const formerNameColumns = `person_id, name, alias, source_identity, until`

func (f *FormerName) fields() []any {
	return []any{&f.PersonID, &f.Name, &f.Alias, &f.SourceIdentity, asTime(&f.Until)}
}

// keepFormerName keeps what the stored record says, if the next one differs.
func (t *Tx) keepFormerName(next Person, now time.Time) {
	const keep = `
		INSERT INTO former_names (` + formerNameColumns + `)
		SELECT id, name, alias, source_identity, CAST($5 AS BIGINT)
		FROM people
		WHERE id = $1 AND (name <> $2 OR alias <> $3 OR source_identity <> $4)
		ON CONFLICT (person_id, name, alias, source_identity) DO UPDATE
		SET until = excluded.until`
	const trim = `
		DELETE FROM former_names
		WHERE (person_id, name, alias, source_identity) IN (
			SELECT person_id, name, alias, source_identity
			FROM former_names
			WHERE person_id = $1
			ORDER BY until DESC
			LIMIT 1000 OFFSET $2)`
	kept := t.sql.Exec(keep, next.ID,
		engine.FitText(next.Name), engine.FitText(next.Alias), engine.FitText(next.SourceIdentity), millis(now))
	if kept > 0 {
		t.sql.Exec(trim, next.ID, maxFormerNames)
	}
}

// FormerNamesOf returns those of some records, the latest first.
func (t *Tx) FormerNamesOf(ids []string) []FormerName {
	var args engine.Arguments
	theirs := t.sql.AddList(&args, ids).Has("person_id")
	query := `SELECT ` + formerNameColumns + ` FROM former_names WHERE ` + theirs + ` ORDER BY until DESC`
	return engine.RowsOf(t.sql, (*FormerName).fields, query, args...)
}

// FormerNamesLike returns those that are the name, in any case, or have that alias.
func (t *Tx) FormerNamesLike(name string) []FormerName {
	const query = `
		SELECT ` + formerNameColumns + ` FROM former_names WHERE lower(name) = lower($1)
		UNION
		SELECT ` + formerNameColumns + ` FROM former_names WHERE alias = $1 AND alias <> ''`
	return engine.RowsOf(t.sql, (*FormerName).fields, query, engine.FitText(name))
}
