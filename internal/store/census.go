package store

import "time"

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
	grants := `SELECT ` + grantColumns + ` FROM grants` + isLive + ` ORDER BY id` + t.lockClause("FOR UPDATE")
	return Census{
		People:   rowsOf(t, (*Person).fields, `SELECT `+personColumns+` FROM people`+isLive, millis(now)),
		Logins:   rowsOf(t, (*Login).summaryFields, `SELECT `+loginSummaryColumns+` FROM logins`+isLive, millis(now)),
		Sessions: rowsOf(t, (*Session).fields, `SELECT `+sessionColumns+` FROM sessions`+isLive, millis(now)),
		Grants:   rowsOf(t, (*Grant).fields, grants, millis(now.Add(-longestConsole))),
	}
}
