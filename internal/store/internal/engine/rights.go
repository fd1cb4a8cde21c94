package engine

import (
	"context"
	"errors"
	"fmt"
)

// CheckRights fails if a server could not write to a PostgreSQL database, or run its migrations.
// It changes nothing.
func (db *DB) CheckRights(ctx context.Context, mustMigrate bool) error {
	if !db.postgres {
		return nil
	}
	const query = `
		SELECT current_user, COALESCE(current_schema(), ''),
			current_setting('transaction_read_only') = 'on',
			COALESCE(has_schema_privilege(current_schema(), 'CREATE'), false),
			COALESCE(bool_and(pg_has_role(c.relowner, 'USAGE')), true),
			COALESCE(bool_and(has_table_privilege(c.oid, 'INSERT') AND has_table_privilege(c.oid, 'UPDATE')
				AND has_table_privilege(c.oid, 'DELETE')), true)
		FROM pg_class c
		WHERE c.oid IN (to_regclass('settings'), to_regclass('events'), to_regclass('logins'))`
	type rights struct {
		user, schema                             string
		isReadOnly, mayCreate, isOwner, mayWrite bool
	}
	r, err := QueryOne(ctx, db, func(r *rights) []any {
		return []any{&r.user, &r.schema, &r.isReadOnly, &r.mayCreate, &r.isOwner, &r.mayWrite}
	}, query)
	switch {
	case err != nil:
		return err
	case r.isReadOnly:
		return errors.New("the database takes no writes; name the primary")
	case r.schema == "":
		return fmt.Errorf("no schema in the search_path of the user %s exists; create it, with them as its owner",
			r.user)
	case mustMigrate && !r.mayCreate:
		return fmt.Errorf("the user %[1]s may not create tables in the schema %[2]q; as the database's owner, run "+
			"CREATE SCHEMA %[1]s AUTHORIZATION %[1]s for a new install, or GRANT CREATE on that schema",
			r.user, r.schema)
	case mustMigrate && !r.isOwner:
		return fmt.Errorf("the user %s does not own rolefob's tables, and cannot migrate them; make it their owner",
			r.user)
	case !r.mayWrite:
		return fmt.Errorf("the user %s may not write to rolefob's tables; make it their owner", r.user)
	}
	return nil
}
