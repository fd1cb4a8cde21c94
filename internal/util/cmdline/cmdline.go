// Package cmdline takes apart a command that is written as one text.
package cmdline

import (
	"regexp"
	"slices"
	"unicode"
	"unicode/utf8"
)

// Split splits at each separator that is outside quotes, and keeps the quotes.
func Split(text string, isSeparator func(rune) bool) []string {
	var parts []string
	var quote rune
	start := 0
	for i, r := range text {
		switch {
		case r == quote:
			quote = 0
		case quote != 0:
		case r == '"' || r == '\'':
			quote = r
		case isSeparator(r):
			parts = append(parts, text[start:i])
			start = i + utf8.RuneLen(r)
		}
	}
	return slices.DeleteFunc(append(parts, text[start:]), func(part string) bool { return part == "" })
}

// Words honours quotes. A backslash stands for itself, as in a Windows path.
func Words(command string) []string {
	quoted := regexp.MustCompile(`"([^"]*)"|'([^']*)'`)
	words := Split(command, unicode.IsSpace)
	for i, word := range words {
		words[i] = quoted.ReplaceAllString(word, "$1$2")
	}
	return words
}
