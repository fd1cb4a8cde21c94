package engine

import "strings"

// maxTextBytes keeps a value small enough for PostgreSQL to index.
const maxTextBytes = 1024

// FitText makes a caller's string fit PostgreSQL's TEXT and its indexes.
func FitText(s string) string {
	if len(s) > maxTextBytes {
		s = s[:maxTextBytes]
	}
	s = strings.ReplaceAll(s, "\x00", "")
	return strings.ToValidUTF8(s, "")
}
