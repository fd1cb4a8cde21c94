package scim

import (
	"encoding/json"
	"fmt"
	"testing"

	"github.com/rolefob/rolefob/internal/store"
)

// FuzzFilter checks that a filter that is taken selects by something, and that any text can be looked up.
func FuzzFilter(f *testing.F) {
	f.Add(`userName eq "a\"b" and externalId eq "x"`)
	f.Add(`emails[type eq "work"].value eq "a@example.com"`)
	f.Add(`id eq "a" or id pr`)
	f.Fuzz(func(t *testing.T, text string) {
		filter, canMatch, err := readFilter(text)
		if err == nil && canMatch && filter == (store.SCIMFilter{}) && comparison.MatchString(text) {
			t.Fatalf("%q selects everyone", text)
		}

		quoted := encode(text)
		filter, _, err = readFilter("externalId eq " + string(quoted))
		if err != nil || filter.ExternalID != textOf(quoted) {
			t.Fatalf("%s was read as %+v: %v", quoted, filter, err)
		}
	})
}

// FuzzPatch checks that no operation before a deactivation can block it, or spoil the user's JSON.
func FuzzPatch(f *testing.F) {
	f.Add(`{"op":"Add","path":"emails[type eq \"work\"].value","value":"a"}`)
	f.Add(`{"op":"replace","value":{"name.givenName":"a","urn:x:User":{"manager":null},"active":"True"}}`)
	f.Add(`{"op":"add","path":"emails[type eq \"\"].value","value":"a"}`)
	f.Add(`{"op":"remove","path":"urn:x:User:manager.value"}`)
	f.Add(`{"op":"add","path":"emails[type eq \"work\"]","value":[null]}`)
	f.Fuzz(func(t *testing.T, operation string) {
		if !json.Valid([]byte(operation)) {
			return
		}
		const operations = `{"Operations":[%s,%[1]s,{"op":"replace","path":"active","value":false}]}`
		body := readObject(fmt.Appendf(nil, operations, operation))
		if body == nil {
			return // too deep for JSON
		}
		stored := readObject([]byte(`{"userName":"a","name":null,"emails":[null,{"type":"work"}],"urn:x:User":3}`))
		e := patching(stored, body)
		if e.activity != inactive {
			t.Fatalf("%s blocked a deactivation", operation)
		}
		if readObject(withoutPasswords(encode(e.attributes), 0)) == nil {
			t.Fatalf("%s spoilt the user", operation)
		}
	})
}
