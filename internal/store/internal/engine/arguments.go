package engine

import (
	"encoding/json"
	"fmt"
)

// Arguments are the values of a statement that is put together at run time. Only
// their placeholders go into its text.
type Arguments []any

// AddText appends a value, and returns its placeholder.
func (a *Arguments) AddText(value string) string {
	*a = append(*a, FitText(value))
	return fmt.Sprintf("$%d", len(*a))
}

// AddNumber appends a value, and returns its placeholder.
func (a *Arguments) AddNumber(value int64) string {
	*a = append(*a, value)
	return fmt.Sprintf("$%d", len(*a))
}

// List is a table of texts in one argument, so that a statement reads the same for any number.
type List string

// AddList appends the values that are not empty.
func (t *Tx) AddList(args *Arguments, values []string) List {
	fitted := []string{}
	for _, value := range values {
		if value != "" {
			fitted = append(fitted, FitText(value))
		}
	}
	if t.postgres {
		*args = append(*args, fitted)
		return List(fmt.Sprintf("unnest($%d::text[]) AS value", len(*args)))
	}
	encoded, _ := json.Marshal(fitted) // cannot fail for this type
	*args = append(*args, string(encoded))
	return List(fmt.Sprintf("json_each($%d)", len(*args)))
}

// Has returns the SQL that holds where the column is in the list.
func (l List) Has(column string) string { return column + ` IN (SELECT value FROM ` + string(l) + `)` }

// HasInAnyCase is Has, and ignores case at least for ASCII.
func (l List) HasInAnyCase(column string) string {
	return `lower(` + column + `) IN (SELECT lower(value) FROM ` + string(l) + `)`
}
