package scim

import (
	"cmp"
	"encoding/json"
	"regexp"
	"strings"

	"github.com/rolefob/rolefob/internal/identity"
	"github.com/rolefob/rolefob/internal/store"
)

// comparison matches one `attribute eq "value"`, and the `and` after it.
var comparison = regexp.MustCompile(`^(?i)\s*((?:[^\s\[]|\[[^\]]*\])+)\s+eq\s+("(?:[^"\\]|\\.)*")\s*(?:$|(and)\s)`)

// readFilter reads comparisons that are joined by `and`. canMatch is false if no user could meet them.
func readFilter(text string) (filter store.SCIMFilter, canMatch bool, err error) {
	canMatch = true
	for isMore := strings.TrimSpace(text) != ""; isMore; {
		match := comparison.FindStringSubmatch(text)
		var value string
		if match == nil || json.Unmarshal([]byte(match[2]), &value) != nil {
			return filter, false, errFilter()
		}
		field, isFolded := fieldOf(&filter, match[1])
		if field == nil {
			return filter, false, errFilter()
		}
		if isFolded {
			value = identity.Fold(value)
		}
		*field = cmp.Or(*field, value)
		canMatch = canMatch && value != "" && *field == value
		text = text[len(match[0]):]
		isMore = match[3] != ""
	}
	return filter, canMatch, nil
}

func fieldOf(filter *store.SCIMFilter, attribute string) (field *string, isFolded bool) {
	p, _ := readPath(attribute)
	switch strings.ToLower(p.String()) {
	case "id":
		return &filter.ID, false
	case "externalid":
		return &filter.ExternalID, false
	case "username":
		return &filter.UserName, true
	case `emails[type eq "work"].value`:
		return &filter.Email, true
	}
	return nil, false
}

func errFilter() error {
	return refuse(invalidFilter, "The filter is not one that rolefob takes.",
		`Compare userName, externalId, id or emails[type eq "work"].value with eq, and join those with and.`)
}
