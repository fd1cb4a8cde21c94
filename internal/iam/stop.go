package iam

import (
	"regexp"
	"strings"
	"time"
)

// StopKey is what a Stop knows a session by.
type StopKey string

// The keys of a Stop.
const (
	// ByUserID takes the role's unique ID, a colon, and the session's name.
	ByUserID StopKey = "user_id"
	// BySourceIdentity also reaches the sessions that were chained from one.
	BySourceIdentity StopKey = "source_identity"
	// ByName takes a session's name, in a role whose unique ID is not known.
	ByName StopKey = "name"
	// ByNameInAnyRole takes a session's name alone.
	ByNameInAnyRole StopKey = "name_in_any_role"
)

// Stop denies everything to the sessions that it names. Its JSON is a stored format.
type Stop struct {
	Key   StopKey `json:"key"`
	Value string  `json:"value"`
	// Role goes with ByName.
	Role string `json:"role,omitempty"`
	// After and Before, where set, spare sessions that were issued at other times.
	After  time.Time `json:"after,omitzero"`
	Before time.Time `json:"before,omitzero"`
}

// These leave out wildcards and policy variables, so a value matches only itself.
var (
	stopUserIDPattern = regexp.MustCompile(`^\w+:[\w+=,.@-]+$`)
	stopNamePattern   = regexp.MustCompile(`^[\w+=,.@-]+$`)
)

// IsExact reports whether the stop can be written so that it matches its value alone.
func (s Stop) IsExact() bool {
	switch s.Key {
	case ByUserID:
		return stopUserIDPattern.MatchString(s.Value)
	case BySourceIdentity, ByNameInAnyRole:
		return stopNamePattern.MatchString(s.Value)
	case ByName:
		_, err := ParseRole(s.Role)
		return err == nil && !strings.ContainsAny(s.Role, "*?$") && stopNamePattern.MatchString(s.Value)
	}
	return false
}

// Covers reports whether the stop's times take in a session that was issued then.
func (s Stop) Covers(issued time.Time) bool {
	return issued.After(s.After) && (s.Before.IsZero() || issued.Before(s.Before))
}

// Name is the session name or source identity that the stop goes by.
func (s Stop) Name() string { return s.Value[strings.LastIndex(s.Value, ":")+1:] }

// AtAnyTime is the stop without its times.
func (s Stop) AtAnyTime() Stop { return Stop{Key: s.Key, Value: s.Value, Role: s.Role} }

// spans reports whether the stop's times take in all of the other's.
func (s Stop) spans(other Stop) bool {
	startsInTime := !s.After.After(other.After)
	endsInTime := s.Before.IsZero() || !other.Before.IsZero() && !s.Before.Before(other.Before)
	return startsInTime && endsInTime
}
