package client

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode"

	"golang.org/x/term"

	"github.com/rolefob/rolefob/internal/api"
)

const pickerRows = 10

const (
	keyInterrupt = 0x03 // Ctrl-C
	keyEnd       = 0x04 // Ctrl-D
	keyDown      = 0x0e // Ctrl-N, and what the down arrow becomes
	keyUp        = 0x10 // Ctrl-P, and what the up arrow becomes
	keyClear     = 0x15 // Ctrl-U
	keyEscape    = 0x1b
	keyDelete    = 0x7f
)

// What the picker sends to the terminal.
const (
	eraseBelow = "\r\x1b[J"
	wrapOff    = "\x1b[?7l"
	wrapOn     = "\x1b[?7h"
	inverse    = "\x1b[7m"
	normal     = "\x1b[0m"
	cursorUp   = "\x1b[%dA"
)

// pick lets the person filter and choose a role at the terminal.
func pick(roles, all []api.Role) (api.Role, error) {
	fd := int(os.Stdin.Fd())
	before, err := term.MakeRaw(fd)
	if err != nil {
		return api.Role{}, err
	}
	defer term.Restore(fd, before) //nolint:errcheck // nothing more can be done for the terminal
	defer allowEscapes()()
	defer fmt.Fprint(Terminal{}, eraseBelow)

	keys := bufio.NewReader(os.Stdin)
	var filter []rune
	selected := 0
	for {
		query := strings.ToLower(string(filter))
		shown := rolesWhere(roles, func(r api.Role) bool { return hasEveryWord(r, query) })
		selected = max(0, min(selected, len(shown)-1))
		draw(Terminal{}, shown, all, string(filter), selected)

		key := readKey(keys)
		switch key {
		case keyInterrupt, keyEnd, keyEscape:
			return api.Role{}, context.Canceled
		case '\r', '\n':
			if len(shown) > 0 {
				return shown[selected], nil
			}
		case keyUp:
			selected--
		case keyDown:
			selected++
		case keyDelete, '\b':
			filter = filter[:max(0, len(filter)-1)]
			selected = 0
		case keyClear:
			filter = nil
			selected = 0
		default:
			if unicode.IsPrint(key) {
				filter = append(filter, key)
				selected = 0
			}
		}
	}
}

// readKey returns the next key, or 0 for one that means nothing here.
func readKey(keys *bufio.Reader) rune {
	key, _, err := keys.ReadRune()
	if err != nil {
		return keyEnd
	}
	if key != keyEscape || keys.Buffered() == 0 {
		return key
	}

	switch readEscapeSequence(keys) {
	case 'A':
		return keyUp
	case 'B':
		return keyDown
	default:
		return 0
	}
}

// readEscapeSequence reads what follows an escape: an introducer, any parameters
// and a final letter. It returns the letter, or 0.
func readEscapeSequence(keys *bufio.Reader) rune {
	if _, err := keys.Discard(1); err != nil {
		return 0
	}
	for keys.Buffered() > 0 {
		r, _, err := keys.ReadRune()
		if err != nil {
			return 0
		}
		if r >= '@' {
			return r
		}
	}
	return 0
}

// draw writes the list below the prompt, with wrapping off so that it can count
// its way back up.
func draw(w io.Writer, shown, all []api.Role, filter string, selected int) {
	first := max(0, selected-pickerRows+1)
	rows := shown[first:min(len(shown), first+pickerRows)]

	var b strings.Builder
	b.WriteString(eraseBelow + wrapOff)
	for i, role := range rows {
		marker := "  "
		if first+i == selected {
			marker = inverse + "> "
		}
		b.WriteString("\r\n" + marker + Describe(role, all) + normal)
	}
	fmt.Fprintf(&b, "\r\n  %d matching; type to filter, arrows to move, Enter to choose", len(shown))
	fmt.Fprintf(&b, cursorUp, len(rows)+1)
	b.WriteString("\rRole: " + filter + wrapOn)
	fmt.Fprint(w, b.String())
}
