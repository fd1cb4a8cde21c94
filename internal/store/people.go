package store

import (
	"context"
	"time"

	"github.com/rolefob/rolefob/internal/store/internal/engine"
)

// Person is the record of someone who has signed in at one provider.
type Person struct {
	ID       string
	Provider string
	Name     string
	// Alias is another name that grants may be addressed to, or empty.
	Alias string
	// SessionName and SourceIdentity are what their provider last sent for AWS.
	SessionName    string
	SourceIdentity string
	Expires        time.Time
	// Issuer and SubjectKey are empty in a record that an older release wrote.
	Issuer     string
	SubjectKey string
}

const personColumns = `id, provider, name, alias, session_name, source_identity, expires, issuer, subject_key`

func (p *Person) fields() []any {
	return []any{
		&p.ID, &p.Provider, &p.Name, &p.Alias, &p.SessionName, &p.SourceIdentity, asTime(&p.Expires),
		&p.Issuer, &p.SubjectKey,
	}
}

// PutPerson stores a person, unless what is stored is from a later sign-in. Like
// LockPeople, it keeps other transactions from their row until this one ends.
func (t *Tx) PutPerson(p Person, now time.Time) {
	const put = `
		INSERT INTO people (` + personColumns + `)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)
		ON CONFLICT (id) DO UPDATE
		SET name = excluded.name, alias = excluded.alias, session_name = excluded.session_name,
			source_identity = excluded.source_identity, expires = excluded.expires,
			issuer = COALESCE(NULLIF(excluded.issuer, ''), people.issuer),
			subject_key = COALESCE(NULLIF(excluded.subject_key, ''), people.subject_key)
		WHERE people.expires <= excluded.expires`
	t.keepFormerName(p, now)
	t.sql.Exec(put,
		p.ID, p.Provider, engine.FitText(p.Name), engine.FitText(p.Alias),
		engine.FitText(p.SessionName), engine.FitText(p.SourceIdentity), millis(p.Expires),
		engine.FitText(p.Issuer), p.SubjectKey)
}

// SetSubjectKey gives the key to those of the records that lack one.
func (t *Tx) SetSubjectKey(ids []string, issuer, key string) {
	args := engine.Arguments{engine.FitText(issuer), key}
	isNamed := t.sql.AddList(&args, ids).Has("id")
	// The length keeps SQLite from going through all the records that have no key.
	t.sql.Exec(`UPDATE people SET issuer = $1, subject_key = $2 WHERE length(subject_key) = 0 AND `+isNamed, args...)
}

// People lists a provider's people, the last to sign in first.
func (s *Store) People(ctx context.Context, provider string) ([]Person, error) {
	const query = `
		SELECT ` + personColumns + `
		FROM people
		WHERE provider = $1
		ORDER BY expires DESC`
	return engine.QueryAll(ctx, s.db, (*Person).fields, query, provider)
}

// ProvidersWithoutKeys names the providers of the records that have no subject key.
func (s *Store) ProvidersWithoutKeys(ctx context.Context) ([]string, error) {
	const query = `SELECT DISTINCT provider FROM people WHERE subject_key = ''`
	return engine.QueryAll(ctx, s.db, engine.Whole[string], query)
}

// LastAt returns whoever last signed in at a provider.
func (t *Tx) LastAt(provider string) (p Person, ok bool) {
	const query = `
		SELECT ` + personColumns + `
		FROM people
		WHERE provider = $1
		ORDER BY expires DESC
		LIMIT 1`
	ok = t.sql.QueryRow(p.fields(), query, engine.FitText(provider))
	return p, ok
}

// PeopleCalled returns the records that have the name, in any case, or that alias.
func (t *Tx) PeopleCalled(name string) []Person {
	const query = `
		SELECT ` + personColumns + ` FROM people WHERE lower(name) = lower($1)
		UNION
		SELECT ` + personColumns + ` FROM people WHERE alias = $1 AND alias <> ''
		ORDER BY expires DESC`
	return engine.RowsOf(t.sql, (*Person).fields, query, engine.FitText(name))
}

// PeopleWith returns the records that have one of the IDs or of the subject keys.
func (t *Tx) PeopleWith(ids, subjectKeys []string) []Person {
	var args engine.Arguments
	query := `
		SELECT ` + personColumns + ` FROM people WHERE ` + t.sql.AddList(&args, ids).Has("id") + `
		UNION
		SELECT ` + personColumns + ` FROM people WHERE ` + t.sql.AddList(&args, subjectKeys).Has("subject_key") + `
		ORDER BY expires DESC`
	return engine.RowsOf(t.sql, (*Person).fields, query, args...)
}

// PeopleNamedInAWS returns the records whose name, session name or source identity is one of these.
func (t *Tx) PeopleNamedInAWS(names []string) []Person {
	var args engine.Arguments
	given := t.sql.AddList(&args, names)
	query := `
		SELECT ` + personColumns + ` FROM people WHERE ` + given.HasInAnyCase("name") + `
		UNION
		SELECT ` + personColumns + ` FROM people WHERE session_name <> name AND ` + given.Has("session_name") + `
		UNION
		SELECT ` + personColumns + ` FROM people
		WHERE source_identity <> name AND source_identity <> '' AND ` + given.Has("source_identity")
	return engine.RowsOf(t.sql, (*Person).fields, query, args...)
}

// Who selects people: everyone, or all who are not known to be of another provider,
// or those with the IDs.
type Who struct {
	Everyone bool
	Provider string
	IDs      []string
}

// isOneOf returns the SQL that holds for the rows whose column is one of their IDs.
func (t *Tx) isOneOf(who Who, column string, args *engine.Arguments) string {
	if who.Everyone {
		return column + ` <> ''`
	}
	if who.Provider != "" {
		others := `SELECT id FROM people WHERE provider <> ` + args.AddText(who.Provider)
		return column + ` <> '' AND ` + column + ` NOT IN (` + others + `)`
	}
	return t.sql.AddList(args, who.IDs).Has(column)
}

// LockPeople waits for any sign-in of theirs that is being written, and holds up the next.
// A transaction locks people first, then logins, then requests, and then grants.
func (t *Tx) LockPeople(who Who) {
	if !t.sql.IsPostgres() {
		return
	}
	var args engine.Arguments
	t.sql.Exec(`SELECT 1 FROM people WHERE `+t.isOneOf(who, "id", &args)+` ORDER BY id FOR NO KEY UPDATE`, args...)
}

// CountLoginsOf counts their live logins.
func (t *Tx) CountLoginsOf(who Who, now time.Time) int {
	args := engine.Arguments{millis(now)}
	theirs := t.isOneOf(who, "person_id", &args)
	return t.sql.Count(`SELECT COUNT(*) FROM logins WHERE expires > $1 AND `+theirs, args...)
}

// EndLoginsOf deletes their logins, with the hubs and tokens in them, and any login
// that is on its way to a terminal. It returns how many of the logins were live. Call
// LockPeople first.
//
// It waits for each transaction that has called LockLogin, and every later one fails.
// So a later read in this transaction sees all that those logins will ever get.
func (t *Tx) EndLoginsOf(who Who, now time.Time) int {
	args := engine.Arguments{millis(now)}
	theirs := t.isOneOf(who, "person_id", &args)
	t.sql.Exec(`DELETE FROM logins WHERE expires <= $1 AND `+theirs, args...)
	ended := t.sql.Exec(`DELETE FROM logins WHERE expires > $1 AND `+theirs, args...)
	t.sql.Exec(`DELETE FROM authorizations WHERE expires > $1 AND `+theirs, args...)
	return int(ended)
}
