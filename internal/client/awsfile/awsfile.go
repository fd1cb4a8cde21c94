// Package awsfile edits the AWS config and credentials files, and keeps every
// byte that it was not asked to change. It reads them as Python's configparser
// does, which is the stricter of their readers.
package awsfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"strings"
	"unicode/utf16"

	"github.com/rolefob/rolefob/internal/util/textfile"
)

const bom = "\ufeff"

type line struct {
	// text includes the line's ending.
	text string
	// header is the name on a [header] line.
	header   string
	isHeader bool
	// key is the setting that the line starts, or continues, in lower case.
	key           string
	startsSetting bool
}

func (l line) isContent() bool { return l.isHeader || l.key != "" }

func (l line) trimmed() string { return strings.TrimSpace(l.text) }

func (l line) indent() string {
	rest := strings.TrimLeft(l.text, " \t")
	return l.text[:len(l.text)-len(rest)]
}

// File is a parsed file.
type File struct {
	lines   []line
	bom     string
	newline string
	// utf16 is the byte order of a UTF-16 file.
	utf16 binary.ByteOrder
}

// Parse reads a file's content.
func Parse(data []byte) (*File, error) {
	if order := textfile.UTF16Order(data); order != nil {
		return parseUTF16(data, order)
	}

	f := &File{newline: "\n"}
	text, hasBOM := strings.CutPrefix(string(data), bom)
	if hasBOM {
		f.bom = bom
	}
	f.setText(text)
	return f, nil
}

var errDamagedUTF16 = errors.New("it is damaged UTF-16 text; save it as UTF-8")

// parseUTF16 refuses a file that could not be written back byte for byte.
func parseUTF16(data []byte, order binary.ByteOrder) (*File, error) {
	text, err := textfile.Unicode(data)
	if err != nil {
		return nil, errDamagedUTF16
	}

	f := &File{newline: "\n", utf16: order}
	if order.Uint16(data) == 0xfeff {
		f.bom = bom
	}
	f.setText(string(text))
	if !bytes.Equal(f.Bytes(), data) {
		return nil, errDamagedUTF16
	}
	return f, nil
}

// setText replaces the file's lines. The first line's ending becomes that of any
// lines added later.
func (f *File) setText(text string) {
	f.lines = nil
	var above line
	for text != "" {
		content, ending, rest := cutLine(text)
		text = rest
		if len(f.lines) == 0 && ending != "" {
			f.newline = ending
		}

		l := parseLine(content+ending, above)
		f.lines = append(f.lines, l)
		if l.isHeader || l.startsSetting {
			above = l
		}
	}
}

// cutLine cuts text at its first \r\n, \r or \n.
func cutLine(text string) (content, ending, rest string) {
	i := strings.IndexAny(text, "\r\n")
	if i < 0 {
		return text, "", ""
	}
	end := i + 1
	if strings.HasPrefix(text[i:], "\r\n") {
		end++
	}
	return text[:i], text[i:end], text[end:]
}

// parseLine reads one line, given the last header or setting above it.
func parseLine(text string, above line) line {
	l := line{text: text}
	trimmed := l.trimmed()
	switch {
	case trimmed == "" || trimmed[0] == '#' || trimmed[0] == ';':
		// A blank line or a comment is only text.
	case above.key != "" && len(l.indent()) > len(above.indent()):
		l.key = above.key
	case trimmed[0] == '[' && strings.Contains(trimmed, "]"):
		name, _, _ := strings.Cut(trimmed[1:], "]")
		l.header = strings.TrimSpace(name)
		l.isHeader = true
	default:
		key := trimmed
		if i := strings.IndexAny(trimmed, "=:"); i >= 0 {
			key = trimmed[:i]
		}
		l.key = strings.ToLower(strings.TrimSpace(key))
		l.startsSetting = true
	}
	return l
}

func join(lines []line) string {
	var b strings.Builder
	for _, l := range lines {
		b.WriteString(l.text)
	}
	return b.String()
}

// Bytes returns the file in the encoding that it came in.
func (f *File) Bytes() []byte {
	text := f.bom + join(f.lines)
	if f.utf16 == nil {
		return []byte(text)
	}
	data, _ := binary.Append(nil, f.utf16, utf16.Encode([]rune(text))) // cannot fail for this type
	return data
}

// hasOddEncoding reports whether the file is UTF-16 or has a byte-order mark,
// which the AWS CLI cannot read.
func (f *File) hasOddEncoding() bool { return f.utf16 != nil || f.bom != "" }

// splice replaces lines [from, to) with text, whose lines end in \n.
func (f *File) splice(from, to int, text string) {
	before := join(f.lines[:from])
	isUnended := before != "" && !strings.HasSuffix(before, "\n") && !strings.HasSuffix(before, "\r")
	if text != "" && isUnended {
		text = "\n" + text
	}
	f.setText(before + strings.ReplaceAll(text, "\n", f.newline) + join(f.lines[to:]))
}

// appendText adds text at the end, after a blank line.
func (f *File) appendText(text string) {
	end := len(f.lines)
	if end > 0 && f.lines[end-1].trimmed() != "" {
		text = "\n" + text
	}
	f.splice(end, end, text)
}

// nextHeader returns the index of the first header at or after from, or else the
// number of lines.
func nextHeader(lines []line, from int) int {
	for i := from; i < len(lines); i++ {
		if lines[i].isHeader {
			return i
		}
	}
	return len(lines)
}

// Value returns a setting of a section, or "".
func (f *File) Value(section, key string) string { return valueIn(f.lines, section, key) }

func valueIn(lines []line, section, key string) string {
	current := ""
	for _, l := range lines {
		if l.isHeader {
			current = l.header
			continue
		}
		if current == section && l.startsSetting && l.key == key {
			separator := strings.IndexAny(l.text, "=:")
			return strings.TrimSpace(l.text[separator+1:])
		}
	}
	return ""
}
