package store

import (
	"time"

	"github.com/rolefob/rolefob/internal/store/internal/engine"
)

// LiveRows are everyone who is known, and all that may still give them access.
type LiveRows struct {
	People []Person
	// Logins lack their sealed parts.
	Logins   []Login
	Sessions []Session
	// Grants are in any state.
	Grants []Grant
}

// LiveRows reads every live row, so it is only for what concerns everyone. It keeps other
// transactions from the grants that it returns.
func (t *Tx) LiveRows(now time.Time) LiveRows {
	const isLive = ` WHERE expires > $1`
	const logins = `SELECT ` + loginSummaryColumns + ` FROM logins` + isLive
	const sessions = `SELECT ` + sessionColumns + ` FROM sessions` + isLive
	grants := `SELECT ` + grantColumns + ` FROM grants` + isLive + ` ORDER BY id` + t.sql.LockClause("FOR UPDATE")
	return LiveRows{
		People:   engine.RowsOf(t.sql, (*Person).fields, `SELECT `+personColumns+` FROM people`+isLive, millis(now)),
		Logins:   engine.RowsOf(t.sql, (*Login).summaryFields, logins, millis(now)),
		Sessions: engine.RowsOf(t.sql, (*Session).fields, sessions, millis(now)),
		Grants:   engine.RowsOf(t.sql, (*Grant).fields, grants, millis(now.Add(-longestConsole))),
	}
}
