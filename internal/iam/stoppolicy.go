package iam

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// MaxSCPChars is the most that a service control policy holds.
const MaxSCPChars = 10_240

// Denies is a policy that stops sessions, and the only code that writes one. Each statement
// is a Deny with a condition that names sessions exactly. Stops that differ only in their
// value share a statement.
type Denies struct {
	id string
	// values holds each statement's, by its shape.
	values map[Stop][]string
	held   StopSet
	size   int
}

// NewDenies returns an empty policy. Its Sids will hold the ID, which may be empty.
func NewDenies(id string) *Denies {
	return &Denies{id: id, values: map[Stop][]string{}, held: StopSet{}, size: len(policyOf) - len("%s")}
}

// SizeWith returns the characters that the policy would have with the stop in it.
func (d *Denies) SizeWith(stop Stop) int {
	if !stop.IsExact() || d.held.Includes(stop) {
		return d.size
	}
	if _, isShared := d.values[stop.shape()]; isShared {
		return d.size + len(`,""`) + len(stop.pattern())
	}
	statement := writeStatement(d.sid(len(d.values)), stop.shape(), []string{stop.pattern()})
	return d.size + len(statement) + min(len(d.values), len(","))
}

// Add puts a stop in the policy, unless it is not exact or one there includes it.
func (d *Denies) Add(stop Stop) {
	size := d.SizeWith(stop)
	if size == d.size {
		return
	}
	d.size = size
	d.values[stop.shape()] = append(d.values[stop.shape()], stop.pattern())
	d.held.Add(stop)
}

func (d *Denies) sid(place int) string { return sidPrefix + d.id + "N" + strconv.Itoa(place+1) }

// Size is the characters that its stops have given it so far.
func (d *Denies) Size() int { return d.size }

// String returns the policy as minified JSON, with its statements and values sorted. IAM takes
// none without a statement, so an empty one denies a session that cannot exist.
func (d *Denies) String() string {
	if len(d.values) == 0 {
		return PolicyOf("Empty", []Stop{{Key: ByUserID, Value: "nobody:nobody"}})
	}
	var statements []string
	for place, shape := range slices.SortedFunc(maps.Keys(d.values), compareShapes) {
		values := slices.Sorted(slices.Values(d.values[shape]))
		statements = append(statements, writeStatement(d.sid(place), shape, values))
	}
	return fmt.Sprintf(policyOf, strings.Join(statements, ","))
}

func compareShapes(a, b Stop) int {
	return cmp.Or(
		a.Before.Compare(b.Before),
		a.After.Compare(b.After),
		strings.Compare(string(a.Key), string(b.Key)),
		strings.Compare(a.Role, b.Role),
	)
}

// PolicyOf writes a whole policy of the stops, whose Sids hold the ID.
func PolicyOf(id string, stops []Stop) string {
	policy := NewDenies(id)
	for _, stop := range stops {
		policy.Add(stop)
	}
	return policy.String()
}

// EmptyStopPolicy is the policy that stops nobody.
func EmptyStopPolicy() string { return PolicyOf("", nil) }
