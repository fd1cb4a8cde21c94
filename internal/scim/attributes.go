package scim

import (
	"bytes"
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/rolefob/rolefob/internal/util/textfile"
)

// object is a user, or a part of one, as its client sent it. SCIM's names ignore case.
type object map[string]json.RawMessage

// readObject returns nil for any other JSON.
func readObject(text []byte) object {
	var o object
	if json.Unmarshal(text, &o) != nil {
		return nil
	}
	return o
}

// readBody takes any encoding that a file may have, since a script may send one.
func readBody(body []byte) (object, error) {
	text, _ := textfile.Decode(body) // what cannot be decoded is no object
	o := readObject(text)
	if o == nil {
		return nil, refuse(invalidSyntax, "The body is not a JSON object.", "Send one, as SCIM 2.0 describes.")
	}
	return o, nil
}

func encode[T any](v T) json.RawMessage {
	text, _ := json.Marshal(v) // cannot fail for what was read as JSON
	return text
}

// keyOf returns a name as the object spells it, if it has it.
func (o object) keyOf(name string) string {
	if _, isExact := o[name]; isExact {
		return name
	}
	for _, key := range slices.Sorted(maps.Keys(o)) {
		if strings.EqualFold(key, name) {
			return key
		}
	}
	return name
}

func (o object) get(name string) json.RawMessage { return o[o.keyOf(name)] }

// set removes the attribute if the value is nil.
func (o object) set(name string, value json.RawMessage) {
	key := o.keyOf(name)
	maps.DeleteFunc(o, func(other string, _ json.RawMessage) bool { return strings.EqualFold(other, name) })
	if value != nil {
		o[key] = value
	}
}

func (o object) text(name string) string { return textOf(o.get(name)) }

// textOf reads a single value, which some clients wrap as [{"value": …}].
func textOf(value json.RawMessage) string {
	var wrapped []object
	if json.Unmarshal(value, &wrapped) == nil && len(wrapped) == 1 {
		value = wrapped[0].get("value")
	}
	var text string
	if json.Unmarshal(value, &text) == nil {
		return text
	}
	if bytes.ContainsAny(value, "[{") {
		return ""
	}
	return string(value) // a boolean or a number
}

// activity is what a request says of whether a user is active.
type activity int

const (
	unsaid activity = iota
	active
	inactive
	unintelligible
)

func activityOf(value json.RawMessage) activity {
	if value == nil || string(value) == "null" {
		return unsaid
	}
	switch strings.ToLower(strings.TrimSpace(textOf(value))) {
	case "true", "1":
		return active
	case "false", "0":
		return inactive
	}
	return unintelligible
}

// workEmail is the address by which Entra may look a user up.
func (o object) workEmail() string {
	var emails []object
	_ = json.Unmarshal(o.get("emails"), &emails) // then there is none
	for _, email := range emails {
		if strings.EqualFold(email.text("type"), "work") {
			return email.text("value")
		}
	}
	return ""
}

// withoutPasswords removes, at any depth, each attribute whose name has that word.
func withoutPasswords(value json.RawMessage, depth int) json.RawMessage {
	const deepest = 6
	var items []json.RawMessage
	o := readObject(value)
	if o == nil && json.Unmarshal(value, &items) != nil {
		return value
	}
	if depth == deepest {
		return json.RawMessage("null")
	}
	if o == nil {
		for i, item := range items {
			items[i] = withoutPasswords(item, depth+1)
		}
		return encode(items)
	}
	for key, part := range o {
		o[key] = withoutPasswords(part, depth+1)
		if strings.Contains(strings.ToLower(key), "password") {
			delete(o, key)
		}
	}
	return encode(o)
}
