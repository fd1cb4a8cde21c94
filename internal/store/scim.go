package store

import (
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/store/internal/engine"
)

// maxSCIMNames is how many of a user's names are kept.
const maxSCIMNames = 10

// SCIMUser is what an identity provider's SCIM client has said of someone.
type SCIMUser struct {
	ID       string
	Provider string
	// UserName and Email are folded.
	UserName   string
	ExternalID string
	Email      string
	Active     bool
	Deleted    bool
	Created    time.Time
	Modified   time.Time
	// Attributes is JSON with no password.
	Attributes string
}

const scimColumns = `id, provider, user_name, external_id, email, active, deleted, created, modified, attributes`

func (u *SCIMUser) fields() []any {
	return []any{
		&u.ID, &u.Provider, &u.UserName, &u.ExternalID, &u.Email, &u.Active, &u.Deleted,
		asTime(&u.Created), asTime(&u.Modified), &u.Attributes,
	}
}

func asNumber(b bool) int {
	if b {
		return 1
	}
	return 0
}

// LockSCIM makes the changes to one provider's users take turns. It comes after LockRevocations.
func (t *Tx) LockSCIM(provider string) { t.PutSetting("scim lock:"+provider, "") }

// PutSCIMUser stores a user, and adds their name to those that they have had.
func (t *Tx) PutSCIMUser(u SCIMUser) {
	const put = `
		INSERT INTO scim_users (` + scimColumns + `)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)
		ON CONFLICT (id) DO UPDATE
		SET user_name = excluded.user_name, external_id = excluded.external_id, email = excluded.email,
			active = excluded.active, deleted = excluded.deleted,
			modified = excluded.modified, attributes = excluded.attributes`
	const addName = `
		INSERT INTO scim_names (user_id, provider, name, since)
		VALUES ($1, $2, $3, $4)
		ON CONFLICT (user_id, name) DO UPDATE
		SET since = excluded.since`
	const trimNames = `
		DELETE FROM scim_names
		WHERE user_id = $1 AND name <> $2
			AND name NOT IN (SELECT name FROM scim_names WHERE user_id = $1 ORDER BY since DESC LIMIT $3)`
	t.sql.Exec(put,
		u.ID, u.Provider, engine.FitText(u.UserName), engine.FitText(u.ExternalID), engine.FitText(u.Email),
		asNumber(u.Active), asNumber(u.Deleted), millis(u.Created), millis(u.Modified), engine.FitText(u.Attributes))
	t.sql.Exec(addName, u.ID, u.Provider, engine.FitText(u.UserName), millis(u.Modified))
	t.sql.Exec(trimNames, u.ID, engine.FitText(u.UserName), maxSCIMNames)
}

// EraseSCIMUser removes all trace of one.
func (t *Tx) EraseSCIMUser(id string) { t.sql.Exec(`DELETE FROM scim_users WHERE id = $1`, id) }

// SCIMFilter selects a provider's users that have not been deleted. An empty field selects all.
type SCIMFilter struct {
	Provider   string
	ID         string
	UserName   string
	ExternalID string
	Email      string
}

func (f SCIMFilter) where(args *engine.Arguments) string {
	conditions := []string{`provider = ` + args.AddText(f.Provider), `deleted = 0`}
	add := func(column, value string) {
		if value != "" {
			conditions = append(conditions, column+` = `+args.AddText(value))
		}
	}
	add("id", f.ID)
	add("user_name", f.UserName)
	add("external_id", f.ExternalID)
	add("email", f.Email)
	return ` WHERE ` + strings.Join(conditions, ` AND `)
}

// SCIMUsers lists them, oldest first.
func (t *Tx) SCIMUsers(f SCIMFilter, offset, limit int) []SCIMUser {
	var args engine.Arguments
	query := `SELECT ` + scimColumns + ` FROM scim_users` + f.where(&args)
	if f == (SCIMFilter{Provider: f.Provider}) {
		query += ` ORDER BY created, id`
	} else { // the sum keeps the planner from the index that is in order, which has everyone
		query += ` ORDER BY created + 0, id`
	}
	query += ` LIMIT ` + args.AddNumber(int64(limit)) + ` OFFSET ` + args.AddNumber(int64(offset))
	return engine.RowsOf(t.sql, (*SCIMUser).fields, query, args...)
}

// CountSCIMUsers counts them.
func (t *Tx) CountSCIMUsers(f SCIMFilter) int {
	var args engine.Arguments
	query := `SELECT COUNT(*) FROM scim_users` + f.where(&args)
	return t.sql.Count(query, args...)
}

// SCIMNamesOf lists the folded names that a user has had, the latest first.
func (t *Tx) SCIMNamesOf(id string) []string {
	const query = `SELECT name FROM scim_names WHERE user_id = $1 ORDER BY since DESC`
	return engine.RowsOf(t.sql, engine.Whole[string], query, id)
}

// SCIMLeaversCalled lists the inactive and deleted users that have had the folded name.
func (t *Tx) SCIMLeaversCalled(provider, name string) []SCIMUser {
	const query = `
		SELECT ` + scimColumns + ` FROM scim_users
		WHERE id IN (SELECT user_id FROM scim_names WHERE provider = $1 AND name = $2) AND active = 0`
	return engine.RowsOf(t.sql, (*SCIMUser).fields, query, provider, engine.FitText(name))
}

// SCIMHandles lists every name and external ID by which a provider's users can be matched.
func (t *Tx) SCIMHandles(provider string) (names, externalIDs []string) {
	names = engine.RowsOf(t.sql, engine.Whole[string], `SELECT name FROM scim_names WHERE provider = $1`, provider)
	const ofUsers = `SELECT external_id FROM scim_users WHERE provider = $1`
	externalIDs = engine.RowsOf(t.sql, engine.Whole[string], ofUsers, provider)
	return names, externalIDs
}
