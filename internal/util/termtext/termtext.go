// Package termtext keeps other people's text from steering a terminal.
package termtext

import (
	"strings"
	"unicode"
)

// Printable replaces all but graphic characters and line feeds.
func Printable(s string) string {
	return strings.Map(func(r rune) rune {
		if r != '\n' && !unicode.IsGraphic(r) {
			return '?'
		}
		return r
	}, s)
}

// OneLine is Printable for a name: it replaces line feeds too.
func OneLine(s string) string { return Printable(strings.ReplaceAll(s, "\n", "?")) }

// Say tells the person at the terminal something, in one message.
type Say func(format string, args ...any)
