package store

import (
	"encoding/json"
	"fmt"
)

// arguments are the values of a statement that is put together at run time. Only
// their placeholders go into its text.
type arguments []any

// addText appends a value, and returns its placeholder.
func (a *arguments) addText(value string) string {
	*a = append(*a, fitText(value))
	return fmt.Sprintf("$%d", len(*a))
}

// addNumber appends a value, and returns its placeholder.
func (a *arguments) addNumber(value int64) string {
	*a = append(*a, value)
	return fmt.Sprintf("$%d", len(*a))
}

// list is a table of texts in one argument, so that a statement reads the same for any number.
type list string

// addList appends the values that are not empty.
func (t *Tx) addList(args *arguments, values []string) list {
	fitted := []string{}
	for _, value := range values {
		if value != "" {
			fitted = append(fitted, fitText(value))
		}
	}
	if t.store.postgres {
		*args = append(*args, fitted)
		return list(fmt.Sprintf("unnest($%d::text[]) AS value", len(*args)))
	}
	encoded, _ := json.Marshal(fitted) // cannot fail for this type
	*args = append(*args, string(encoded))
	return list(fmt.Sprintf("json_each($%d)", len(*args)))
}

// has returns the SQL that holds where the column is in the list.
func (l list) has(column string) string { return column + ` IN (SELECT value FROM ` + string(l) + `)` }

// hasInAnyCase is has, and ignores case at least for ASCII.
func (l list) hasInAnyCase(column string) string {
	return `lower(` + column + `) IN (SELECT lower(value) FROM ` + string(l) + `)`
}
