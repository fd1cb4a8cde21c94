package awsfile

import (
	"fmt"
	"slices"
	"strings"

	"github.com/rolefob/rolefob/internal/credfmt"
)

// nameChars are safe in a profile's name, in both files and in any shell.
const nameChars = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_.@+/-"

// SafeName makes any text a profile's name.
func SafeName(s string) string {
	replaced := strings.Map(func(r rune) rune {
		if strings.ContainsRune(nameChars, r) {
			return r
		}
		return '-'
	}, s)
	return strings.TrimLeft(replaced, "-")
}

// staleKeys belong to earlier credentials, and would override or misdescribe new
// ones. They have no values, so setting them removes them.
var staleKeys = []credfmt.Setting{
	{Name: "aws_security_token"}, {Name: "aws_account_id"}, {Name: "x_security_token_expires"},
}

// SetCredentials puts keys into one section of a credentials file, in place. The
// values must have passed credfmt.Check.
func (f *File) SetCredentials(name string, settings []credfmt.Setting) error {
	if name == "" || name != SafeName(name) || name == "DEFAULT" {
		return fmt.Errorf("the profile name %q must be letters, digits or _.@+/- and not DEFAULT, "+
			"which every profile inherits", name)
	}
	header, err := f.findOrAddSection(name)
	if err != nil {
		return err
	}

	// A line indented more than the one above continues it, so new lines take the
	// indentation of what follows the header.
	indent := ""
	below := f.lines[header+1:]
	if i := slices.IndexFunc(below, line.isContent); i >= 0 {
		indent = below[i].indent()
	}

	// New keys go just under the header, so the last goes in first.
	for _, s := range slices.Backward(slices.Concat(settings, staleKeys)) {
		f.setKey(header, indent, s)
	}

	if f.Value(name, settings[0].Name) != settings[0].Value {
		return fmt.Errorf("the indentation around [%s] would change its meaning; indent its lines alike", name)
	}
	return nil
}

// findOrAddSection returns the index of the section's one header.
func (f *File) findOrAddSection(name string) (int, error) {
	var headers []int
	for i, l := range f.lines {
		if l.isHeader && l.header == name {
			headers = append(headers, i)
		}
	}
	if len(headers) > 1 {
		return 0, fmt.Errorf("[%s] is on both line %d and line %d, which the AWS CLI refuses; remove one",
			name, headers[0]+1, headers[1]+1)
	}
	if len(headers) == 1 {
		return headers[0], nil
	}
	f.appendText("[" + name + "]\n")
	return len(f.lines) - 1, nil
}

// setKey removes every line of a key from the section under the header. If the
// setting has a value, it goes where the key first was, or else just under the
// header with the given indent.
func (f *File) setKey(header int, indent string, s credfmt.Setting) {
	at := header + 1
	for i := nextHeader(f.lines, header+1) - 1; i > header; i-- {
		if f.lines[i].key == s.Name {
			at = i
			indent = f.lines[i].indent()
			f.lines = slices.Delete(f.lines, i, i+1)
		}
	}
	if s.Value != "" {
		f.splice(at, at, indent+s.Name+" = "+s.Value+"\n")
	}
}
