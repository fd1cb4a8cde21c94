package config

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"net/netip"
	"reflect"
	"strconv"
	"strings"
	"time"

	"github.com/agnivade/levenshtein"
	"go.yaml.in/yaml/v3"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/util/textfile"
)

// maxNodes bounds the work that YAML aliases can multiply.
const maxNodes = 500_000

const syntaxHint = `use plain spaces, not tabs or no-break spaces, and quote values that start with * or hold ": " ` +
	`or {account_id}`

// parseYAML returns the file's one document, or nil if it has none.
func parseYAML(data []byte) (*yaml.Node, error) {
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, err
	}

	var root *yaml.Node
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	for {
		var doc yaml.Node
		err := decoder.Decode(&doc)
		if errors.Is(err, io.EOF) {
			return root, nil
		}
		if err != nil {
			return nil, cmp.Or(findPasted(string(text)), fmt.Errorf("%w (%s)", err, syntaxHint))
		}
		if len(doc.Content) == 0 || isNull(doc.Content[0]) {
			continue
		}
		if root != nil {
			line := doc.Content[0].Line
			return nil, fmt.Errorf("line %d: a second YAML document would be ignored; remove the --- before it", line)
		}
		root = doc.Content[0]
		if err := findPastedKey(root); err != nil {
			return nil, err
		}
	}
}

func isNull(n *yaml.Node) bool { return n.ShortTag() == "!!null" }

// decode fills v from n. It exists because the YAML library neither reports a
// key's line together with its path, nor suggests the key that was meant.
func (l *loader) decode(n *yaml.Node, v reflect.Value, key string) {
	l.nodes++
	if l.nodes == maxNodes {
		l.fail("", "the file expands to more than %d values; use fewer aliases", maxNodes)
	}
	if l.nodes >= maxNodes {
		return
	}

	if n.Kind == yaml.AliasNode {
		n = n.Alias
	}
	if err := l.decodeValue(n, v, key); err != nil {
		l.fail(key, "%v", err)
		l.unreadable = append(l.unreadable, key)
	}
}

func (l *loader) decodeValue(n *yaml.Node, v reflect.Value, key string) (err error) {
	if isNull(n) {
		if mayBeEmpty(v.Type()) {
			return nil
		}
		return errors.New("has no value; give it one, or remove the key")
	}

	switch target := v.Addr().Interface().(type) {
	case *time.Duration:
		*target, err = api.ParseDuration(n.Value)
		return err
	case *netip.Prefix:
		*target, err = parsePrefix(n.Value)
		return err
	case *Document:
		*target, err = parseDocument(n)
		return err
	}

	switch v.Kind() {
	case reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		return l.decodeValue(n, v.Elem(), key)
	case reflect.Struct, reflect.Map:
		return l.decodeMapping(n, v, key)
	case reflect.Slice:
		return l.decodeList(n, v, key)
	case reflect.String:
		return decodeString(n, v)
	case reflect.Bool:
		return decodeBool(n, v)
	default:
		return decodeCount(n, v)
	}
}

// mayBeEmpty reports whether a key of the type may have no value. An empty list or
// section is harmless, unless its "empty" tag says otherwise. An empty scope or
// require_reason is a guard that somebody meant to set.
func mayBeEmpty(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.Slice, reflect.Map, reflect.Struct:
		return true
	case reflect.Pointer:
		return t.Elem().Kind() == reflect.Struct
	default:
		return false
	}
}

func decodeString(n *yaml.Node, v reflect.Value) error {
	if n.Kind != yaml.ScalarNode {
		return errors.New("must be a single value")
	}
	// Taking the text as written keeps an account ID's leading zero.
	v.SetString(strings.TrimSpace(n.Value))
	return nil
}

func decodeBool(n *yaml.Node, v reflect.Value) error {
	if err := n.Decode(v.Addr().Interface()); err != nil {
		return fmt.Errorf("%q must be true or false, without quotes", n.Value)
	}
	return nil
}

func decodeCount(n *yaml.Node, v reflect.Value) error {
	count, err := strconv.Atoi(n.Value)
	if err != nil || count < 0 {
		return fmt.Errorf("%q must be a whole number, and not below zero", n.Value)
	}
	v.SetInt(int64(count))
	return nil
}

func (l *loader) decodeList(n *yaml.Node, v reflect.Value, key string) error {
	if n.Kind != yaml.SequenceNode {
		return errors.New("must be a list, such as [a, b] or lines that start with -")
	}
	v.Set(reflect.MakeSlice(v.Type(), len(n.Content), len(n.Content)))
	for i, item := range n.Content {
		itemKey := fmt.Sprintf("%s[%d]", key, i)
		l.lines[itemKey] = item.Line
		l.decode(item, v.Index(i), itemKey)
	}
	return nil
}

// decodeMapping fills a struct or a map.
func (l *loader) decodeMapping(n *yaml.Node, v reflect.Value, parent string) error {
	if n.Kind != yaml.MappingNode {
		return errors.New("must be a set of key: value pairs")
	}
	if v.Kind() == reflect.Map {
		v.Set(reflect.MakeMap(v.Type()))
	}

	firstLines := map[string]int{}
	for i := 0; i+1 < len(n.Content); i += 2 { // names and values alternate
		name := strings.TrimSpace(n.Content[i].Value)
		line := n.Content[i].Line
		value := n.Content[i+1]
		key := strings.TrimPrefix(parent+"."+name, ".")

		if first, twice := firstLines[name]; twice {
			message := fmt.Sprintf("already set on line %d; keep one", first)
			l.mistakes = append(l.mistakes, Mistake{Line: line, Key: key, Message: message})
			continue
		}
		firstLines[name] = line
		l.lines[key] = line
		l.decodeEntry(name, value, v, key)
	}
	return nil
}

// decodeEntry puts one named value into a struct or a map.
func (l *loader) decodeEntry(name string, value *yaml.Node, into reflect.Value, key string) {
	if name == "<<" {
		l.fail(key, "merge keys are not supported; write the keys out, or alias the whole value")
		return
	}
	if into.Kind() == reflect.Map {
		item := reflect.New(into.Type().Elem()).Elem()
		l.decode(value, item, key)
		into.SetMapIndex(reflect.ValueOf(name), item)
		return
	}
	field, nearest := findField(into.Type(), name)
	if field.Index == nil {
		l.fail(key, "unknown key; the nearest known key here is %q", nearest)
		return
	}
	target := into.FieldByIndex(field.Index)
	l.decode(value, target, key)
	if effect := field.Tag.Get("empty"); effect != "" && isEmpty(target) {
		l.fail(key, "is empty, which would %s; give it a value, or remove the key if you mean that", effect)
	}
}

// isEmpty is for a key that narrows something, and whose "empty" tag says what
// happens without it. Left empty, such a key reads as "none" and would act as "all".
func isEmpty(v reflect.Value) bool {
	return v.IsZero() || v.Kind() == reflect.Slice && v.Len() == 0
}

// findField returns the field with the YAML name. If there is none, it returns the
// zero field and the known name that is spelt most like it.
func findField(t reflect.Type, name string) (found reflect.StructField, nearest string) {
	shortest := math.MaxInt
	for field := range t.Fields() {
		tag := field.Tag.Get("yaml")
		if tag == "" || tag == "-" {
			continue
		}
		if tag == name {
			return field, tag
		}
		distance := levenshtein.ComputeDistance(strings.ToLower(name), tag)
		if distance < shortest {
			shortest = distance
			nearest = tag
		}
	}
	return reflect.StructField{}, nearest
}

// parsePrefix reads a range of addresses, or one address as a range of one.
func parsePrefix(s string) (netip.Prefix, error) {
	s = strings.TrimSpace(s)
	if addr, err := netip.ParseAddr(s); err == nil {
		addr = addr.Unmap()
		return addr.Prefix(addr.BitLen())
	}
	prefix, err := netip.ParsePrefix(s)
	if err != nil {
		return netip.Prefix{}, fmt.Errorf("%q is not an IP address or a range such as 10.0.0.0/8", s)
	}
	return prefix, nil
}

// parseDocument takes a string as it is, and writes anything else as JSON.
func parseDocument(n *yaml.Node) (Document, error) {
	if n.Kind == yaml.ScalarNode {
		return Document(n.Value), nil
	}
	keepDatesAsText(n)
	var tree any // a policy is free-form JSON
	if err := n.Decode(&tree); err != nil {
		return "", err
	}
	var b strings.Builder
	enc := json.NewEncoder(&b)
	enc.SetEscapeHTML(false)
	if err := enc.Encode(tree); err != nil {
		return "", fmt.Errorf("cannot be written as JSON: %w", err)
	}
	return Document(b.String()), nil
}

// keepDatesAsText stops YAML from rewriting Version: 2012-10-17, and account
// IDs, which IAM reads as strings.
func keepDatesAsText(n *yaml.Node) {
	if n.Kind == yaml.ScalarNode {
		switch n.ShortTag() {
		case "!!timestamp", "!!int", "!!float":
			n.Tag = "!!str"
		}
	}
	for _, child := range n.Content {
		keepDatesAsText(child)
	}
}
