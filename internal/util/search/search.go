// Package search matches what a person typed in a search box against the rows of a list.
package search

import "strings"

// Words must each be somewhere in what describes a row, in any case. With none, every row matches.
type Words []string

// WordsOf splits what was typed at its spaces.
func WordsOf(typed string) Words { return strings.Fields(strings.ToLower(typed)) }

// Match reports whether each word is in one of the parts.
func (words Words) Match(parts ...string) bool {
	text := strings.ToLower(strings.Join(parts, " "))
	for _, word := range words {
		if !strings.Contains(text, word) {
			return false
		}
	}
	return true
}
