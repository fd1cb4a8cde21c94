package store

import (
	"time"

	"github.com/rolefob/rolefob/internal/store/internal/engine"
)

// Census is everyone who is known, and all that may still give them access.
type Census struct {
	People []Person
	// Logins lack their sealed parts.
	Logins   []Login
	Sessions []Session
	// Grants are in any state.
	Grants []Grant
}

// Census reads every live row, so it is only for what concerns everyone. It keeps other
// transactions from the grants that it returns.
func (t *Tx) Census(now time.Time) Census {
	const isLive = ` WHERE expires > $1`
	grants := `SELECT ` + grantColumns + ` FROM grants` + isLive + ` ORDER BY id` + t.sql.LockClause("FOR UPDATE")
	return Census{
		People:   engine.RowsOf(t.sql, (*Person).fields, `SELECT `+personColumns+` FROM people`+isLive, millis(now)),
		Logins:   engine.RowsOf(t.sql, (*Login).summaryFields, `SELECT `+loginSummaryColumns+` FROM logins`+isLive, millis(now)),
		Sessions: engine.RowsOf(t.sql, (*Session).fields, `SELECT `+sessionColumns+` FROM sessions`+isLive, millis(now)),
		Grants:   engine.RowsOf(t.sql, (*Grant).fields, grants, millis(now.Add(-longestConsole))),
	}
}
