package config

import (
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/rolefob/rolefob/internal/util/textfile"
)

func (l *loader) checkDatabase() {
	isFromVariable := textfile.IsVariable(l.Database)
	if isFromVariable {
		l.Database = l.secretFromFile("database", l.Database)
	}
	scheme, _, isURL := strings.Cut(l.Database, "://")
	switch {
	case scheme == "postgres" && isURL, scheme == "postgresql" && isURL:
		l.Database = l.withAbsoluteFiles(l.Database)
	case isFromVariable && l.Database != "":
		l.fail("database", "the variable must hold a postgres:// URL")
	case isFromVariable:
	case isURL:
		l.fail("database", "must be a file name or a postgres:// URL")
	case isMeantForPostgres(l.Database):
		l.fail("database", "must be a postgres:// URL, or a file, by its full path if that has any of =$@; "+
			"variables are not expanded, but env:NAME reads one")
	default:
		l.Database = l.stateFile(l.Database, "rolefob.db")
	}
}

// withAbsoluteFiles starts the paths in a PostgreSQL URL at the config. Earlier releases started
// them at the working folder, so a file that is only there is still found.
func (l *loader) withAbsoluteFiles(databaseURL string) string {
	server, query, _ := strings.Cut(databaseURL, "?")
	options, err := url.ParseQuery(query)
	if err != nil {
		return databaseURL // the store refuses it
	}
	if textfile.IsVariable(options.Get("passfile")) {
		l.fail("database", "passfile cannot be a variable; put the password in PGPASSWORD")
	}
	exists := func(path string) bool { _, err := os.Stat(path); return err == nil }
	for _, name := range []string{"sslrootcert", "sslcert", "sslkey", "passfile"} {
		path := options.Get(name)
		isOnlyHere := exists(path) && !exists(l.absolute(path))
		if path != l.absolute(path) && path != "system" && !isOnlyHere {
			options.Set(name, l.absolute(path))
			databaseURL = server + "?" + strings.ReplaceAll(options.Encode(), "+", "%20")
		}
	}
	return databaseURL
}

// isMeantForPostgres recognises a connection string, a variable and a mistyped URL.
// Taking one of these for a file would give each replica a database of its own.
func isMeantForPostgres(database string) bool {
	if filepath.IsAbs(database) {
		return false
	}
	return strings.ContainsAny(database, "=$@") ||
		strings.HasPrefix(database, "postgres:") ||
		strings.HasPrefix(database, "postgresql:")
}
