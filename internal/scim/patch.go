package scim

import (
	"encoding/json"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// path is where an operation applies, such as emails[type eq "work"].value.
type path struct {
	// extension is the URN of any schema but the user's own.
	extension string
	attribute string
	// whereKey and whereValue choose among the attribute's values.
	whereKey   string
	whereValue string
	part       string
}

var pathPattern = regexp.MustCompile(
	`^(?i)(?:(urn:[^\s\[]+):)?([a-z][\w-]*)(?:\[\s*(\w+)\s+eq\s+"?([^"\]]*)"?\s*\])?(?:\.([\w$-]+))?$`)

func readPath(text string) (path, bool) {
	match := pathPattern.FindStringSubmatch(strings.TrimSpace(text))
	if match == nil {
		return path{}, false
	}
	p := path{extension: match[1], attribute: match[2], whereKey: match[3], whereValue: match[4], part: match[5]}
	if strings.EqualFold(p.extension, userSchema) {
		p.extension = ""
	}
	return p, true
}

func (p path) String() string {
	text := strings.TrimPrefix(p.extension+":"+p.attribute, ":")
	if p.whereKey != "" {
		text += fmt.Sprintf("[%s eq %q]", p.whereKey, p.whereValue)
	}
	return strings.TrimSuffix(text+"."+p.part, ".")
}

// edit is what a request does to a user.
type edit struct {
	attributes object
	// activity is the last thing that it says of that.
	activity activity
	// fault is why some of it was left out. It refuses any request but a deactivation.
	fault error
	// changes counts the attributes that it has set.
	changes int
}

// maxChanges bounds how long one request holds its transaction.
const maxChanges = 200

func (e *edit) leaveOut(kind errorType, format, subject string) {
	if e.fault == nil {
		const hint = "Nothing was changed. Leave that out of the attribute mappings."
		e.fault = refuse(kind, fmt.Sprintf(format, subject), hint)
	}
}

// replacing is the edit of a POST or a PUT.
func replacing(body object) edit {
	e := edit{attributes: object{}}
	e.setEach("replace", body)
	return e
}

// patching is the edit of a PATCH.
func patching(attributes, body object) edit {
	e := edit{attributes: attributes}
	var operations []json.RawMessage
	if listed := body.get("Operations"); json.Unmarshal(listed, &operations) != nil {
		operations = []json.RawMessage{listed}
	}
	if body.get("Operations") == nil {
		e.setEach("replace", body) // as in SCIM 1.1
		e.leaveOut(invalidSyntax, "The body has no %s.", "Operations")
	}
	for _, operation := range operations {
		e.apply(readObject(operation))
	}
	return e
}

func (e *edit) apply(operation object) {
	verb := strings.ToLower(operation.text("op"))
	where := strings.TrimSpace(operation.text("path"))
	value := operation.get("value")
	switch {
	case !slices.Contains([]string{"add", "replace", "remove"}, verb):
		e.leaveOut(invalidSyntax, "The operation %.40q is none of add, replace and remove.", verb)
		e.heedDeactivation(operation)
	case where != "":
		e.set(verb, where, value)
	case verb != "remove" && readObject(value) != nil:
		e.setEach(verb, readObject(value))
	default:
		e.leaveOut(invalidValue, "An operation %q with no path needs an object for its value.", verb)
	}
}

// heedDeactivation takes nothing else from an operation whose verb is unknown.
func (e *edit) heedDeactivation(operation object) {
	if operation == nil {
		return
	}
	operation.set("op", encode("replace"))
	trial := edit{attributes: object{}}
	trial.apply(operation)
	if trial.activity == inactive {
		e.activity = inactive
	}
}

// setEach takes keys that are paths, as Entra sends them, and schemas with their attributes.
func (e *edit) setEach(verb string, values object) {
	for _, key := range slices.Sorted(maps.Keys(values)) {
		inner := readObject(values[key])
		switch {
		case strings.EqualFold(key, userSchema) && inner != nil:
			inner.set(userSchema, nil)
			e.setEach(verb, inner)
		case strings.HasPrefix(key, "urn:") && strings.HasSuffix(key, ":User") && inner != nil:
			if e.hasRoom() {
				e.attributes.set(key, values[key])
			}
		default:
			e.set(verb, key, values[key])
		}
	}
}

func (e *edit) set(verb, where string, value json.RawMessage) {
	p, ok := readPath(where)
	if !ok {
		e.leaveOut(invalidPath, "The path %.200q is not understood.", where)
		return
	}
	if strings.EqualFold(p.String(), "active") {
		e.setActivity(verb, value)
		return
	}
	if !e.hasRoom() {
		return
	}
	if verb == "remove" {
		value = nil
	}
	if p.extension == "" {
		p.setIn(e.attributes, verb, value)
		return
	}
	extension := objectAt(e.attributes, p.extension)
	p.setIn(extension, verb, value)
	e.attributes.set(p.extension, encode(extension))
}

func (e *edit) hasRoom() bool {
	e.changes++
	if e.changes > maxChanges {
		e.leaveOut(invalidValue, "A request may change %s attributes.", strconv.Itoa(maxChanges))
	}
	return e.changes <= maxChanges
}

func (e *edit) setActivity(verb string, value json.RawMessage) {
	said := activityOf(value)
	if verb == "remove" { // when in doubt, refuse
		said = inactive
	}
	switch said {
	case unintelligible:
		e.leaveOut(invalidValue, "active is %.40s, and must be true or false.", string(value))
	case active, inactive:
		e.activity = said
	case unsaid:
	}
}

// objectAt returns an empty object where the attribute is none.
func objectAt(o object, name string) object {
	if inner := readObject(o.get(name)); inner != nil {
		return inner
	}
	return object{}
}

// setIn removes what the path names if the value is nil.
func (p path) setIn(o object, verb string, value json.RawMessage) {
	var have, more []json.RawMessage
	switch {
	case p.whereKey != "":
		o.set(p.attribute, p.setAmong(o.get(p.attribute), value))
	case p.part != "":
		inner := objectAt(o, p.attribute)
		inner.set(p.part, value)
		o.set(p.attribute, encode(inner))
	case verb == "add" && json.Unmarshal(o.get(p.attribute), &have) == nil && json.Unmarshal(value, &more) == nil:
		o.set(p.attribute, encode(union(have, more)))
	default:
		o.set(p.attribute, value)
	}
}

func union(have, more []json.RawMessage) []json.RawMessage {
	isThere := map[string]bool{}
	for _, item := range have {
		isThere[string(encode(item))] = true
	}
	more = slices.DeleteFunc(more, func(item json.RawMessage) bool { return isThere[string(encode(item))] })
	return append(have, more...)
}

// setAmong changes the value that the path chooses, or adds it.
func (p path) setAmong(list, value json.RawMessage) json.RawMessage {
	var items []object
	_ = json.Unmarshal(list, &items) // then there are none
	isChosen := func(item object) bool {
		return item != nil && strings.EqualFold(item.text(p.whereKey), p.whereValue)
	}
	if value == nil && (p.part == "" || p.part == "value") {
		return encode(append([]object{}, slices.DeleteFunc(items, isChosen)...))
	}
	place := slices.IndexFunc(items, isChosen)
	if place < 0 {
		place = len(items)
		items = append(items, object{p.whereKey: encode(p.whereValue)})
	}
	if p.part == "" {
		maps.Copy(items[place], readObject(value))
	} else {
		items[place].set(p.part, value)
	}
	return encode(items)
}
