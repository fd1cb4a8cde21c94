package audit

import (
	"cmp"
	"encoding/json"
	"slices"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/store"
)

// A facet is one value that a filter can ask for. Keys cannot also cover terms, which would take
// hundreds for each event, so the store's blocks combine facets with terms.

// facet is stored, so it must never change. No term has a NUL, so none can pose as one.
func facet(field, value string) string { return field + "\x00" + value }

// eventFacets returns the facets of every filter that matches the event.
func eventFacets(row store.Event) []string {
	var e api.Event
	if err := json.Unmarshal([]byte(row.Body), &e); err != nil {
		return nil // it was logged when it was keyed
	}
	place := PlaceOf(e)
	facets := matcher{
		account: place.Account,
		role:    Place{Role: clean(place.Role)},
		roleARN: clean(e.Role),
		action:  e.Action,
		outcome: e.Outcome,
	}.facets()
	for _, name := range people(e) {
		facets = append(facets, matcher{person: clean(name)}.facets()...)
		facets = append(facets, matcher{person: shortName(name)}.facets()...)
	}
	slices.Sort(facets)
	return slices.Compact(facets)
}

// facets returns those of which a match has all, with the likeliest to be rare first.
func (m matcher) facets() []string {
	var facets []string
	add := func(field, value string) {
		if value != "" {
			facets = append(facets, facet(field, value))
		}
	}
	add("person", m.person)
	add("arn", m.roleARN)
	add("role", m.role.Role)
	add("account", cmp.Or(m.role.Account, m.account))
	add("action", string(m.action))
	add("outcome", m.outcome)
	return facets
}
