// Package textfile reads text as editors and shells really save it.
package textfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"unicode/utf16"
	"unicode/utf8"
)

// Read returns the file's text as UTF-8, refusing a file over limit bytes.
func Read(path string, limit int64) ([]byte, error) {
	data, err := ReadRaw(path, limit)
	if err != nil {
		return nil, err
	}
	text, err := Decode(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return text, nil
}

// ReadRaw returns the file's bytes, refusing a file over limit bytes. The path may be env:NAME.
func ReadRaw(path string, limit int64) ([]byte, error) {
	if IsVariable(path) {
		return readVariable(path, limit)
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	if info, err := f.Stat(); err == nil && info.IsDir() {
		return nil, fmt.Errorf("%s is a folder; name a file", path)
	}
	data, err := ReadAll(f, limit)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return data, nil
}

// ReadAll is io.ReadAll that refuses more than limit bytes.
func ReadAll(r io.Reader, limit int64) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, limit+1))
	if err != nil {
		return data, err
	}
	if int64(len(data)) > limit {
		return nil, fmt.Errorf("larger than the limit of %d KiB", limit>>10)
	}
	return data, nil
}

// Decode is Unicode for text that declares no encoding of its own: a legacy
// code page is refused, not guessed.
func Decode(data []byte) ([]byte, error) {
	if bytes.HasPrefix(data, []byte("PK\x03\x04")) {
		return nil, errors.New("it is a workbook or an archive, not text; save a spreadsheet as CSV UTF-8")
	}
	text, err := Unicode(data)
	if err != nil {
		return nil, err
	}
	for i, line := range bytes.Split(text, []byte("\n")) {
		if !utf8.Valid(line) {
			return nil, fmt.Errorf("line %d is not UTF-8; save the file as UTF-8", i+1)
		}
	}
	return text, nil
}

// Unicode drops a byte-order mark and turns UTF-16 into UTF-8. Other bytes
// pass unchanged.
func Unicode(data []byte) ([]byte, error) {
	if order := UTF16Order(data); order != nil {
		if len(data)%2 != 0 {
			return nil, errors.New("the UTF-16 text is cut short; save it again, as UTF-8")
		}
		data = fromUTF16(data, order)
	}
	return bytes.TrimLeft(data, "\ufeff"), nil
}

func fromUTF16(data []byte, order binary.ByteOrder) []byte {
	units := make([]uint16, len(data)/2)
	for i := range units {
		units[i] = order.Uint16(data[2*i:])
	}
	return []byte(string(utf16.Decode(units)))
}

// UTF16Order returns the byte order of UTF-16 text, and nil for any other. It
// goes by the byte-order mark, or by the zero byte in a first character of ASCII.
func UTF16Order(b []byte) binary.ByteOrder {
	switch {
	case len(b) < 2:
		return nil
	case b[0] == 0xff && b[1] == 0xfe:
		return binary.LittleEndian
	case b[0] == 0xfe && b[1] == 0xff:
		return binary.BigEndian
	case b[0] != 0 && b[1] == 0:
		return binary.LittleEndian
	case b[0] == 0 && b[1] != 0:
		return binary.BigEndian
	}
	return nil
}

// Unindented returns text without the spaces round each line, which PEM does not allow.
func Unindented(text []byte) []byte {
	var lines []byte
	for line := range bytes.FieldsFuncSeq(text, func(r rune) bool { return r == '\r' || r == '\n' }) {
		lines = append(append(lines, bytes.TrimSpace(line)...), '\n')
	}
	return lines
}
