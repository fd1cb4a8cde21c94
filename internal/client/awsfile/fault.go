package awsfile

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"
)

// Fault returns the first reason for which the AWS CLI would refuse the whole
// file, or "". On Windows it reads the ANSI code page, taken to be 1252.
func (f *File) Fault(onWindows bool) string {
	if f.hasOddEncoding() {
		return "it is UTF-16 or starts with a byte-order mark; save it as plain UTF-8"
	}

	headers := map[string]bool{}
	var keys map[string]bool
	isNested := false
	for i, l := range f.lines {
		fault := ""
		separator := strings.IndexAny(l.trimmed(), "=:")
		switch {
		case !onWindows && !utf8.ValidString(l.text):
			fault = "is not UTF-8; save the file as UTF-8"
		case onWindows && slices.ContainsFunc([]byte(l.text), isOutside1252):
			fault = "has a character outside the Windows code page; remove it"
		case l.isHeader:
			if headers[l.exactHeader()] && l.header != "DEFAULT" {
				fault = "repeats a section; merge the two"
			}
			headers[l.exactHeader()] = true
			keys = map[string]bool{}
		case l.startsSetting && keys == nil:
			fault = "is above the first [section]; move or remove it"
		case l.startsSetting && separator < 1:
			fault = "is not like name = value; correct or remove it"
		case l.startsSetting && keys[l.key]:
			fault = "repeats a setting; remove one"
		case l.startsSetting:
			keys[l.key] = true
			isNested = separator == len(l.trimmed())-1
		case l.key != "" && isNested && !strings.Contains(l.text, "="):
			fault = "is not like name = value; correct or remove it"
		}
		if fault != "" {
			return fmt.Sprintf("line %d %s", i+1, fault)
		}
	}
	return ""
}

// exactHeader keeps the spaces inside the brackets, which count for the AWS CLI.
func (l line) exactHeader() string {
	header, _, _ := strings.Cut(l.trimmed(), "]")
	return header
}

func isOutside1252(b byte) bool { return slices.Contains([]byte{0x81, 0x8d, 0x8f, 0x90, 0x9d}, b) }
