package iam

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"
)

// sidPrefix starts the Sid of every statement that is ours.
const sidPrefix = "Rolefob"

// anyRoleID goes before a name in aws:userid. Neither a role's ID nor a name has a colon, so
// the star takes the ID alone.
const anyRoleID = "*:"

type stopStatement struct {
	Sid       string
	Effect    string
	Action    string
	Resource  string
	Condition struct {
		StringEquals    stopNames `json:",omitzero"`
		StringLike      stopNames `json:",omitzero"`
		ArnEquals       stopRole  `json:",omitzero"`
		DateGreaterThan issueTime `json:",omitzero"`
		DateLessThan    issueTime `json:",omitzero"`
	}
}

type stopNames struct {
	UserIDs          []string `json:"aws:userid,omitempty"`
	SourceIdentities []string `json:"aws:SourceIdentity,omitempty"`
}

type stopRole struct {
	ARN string `json:"aws:PrincipalArn"`
}

type issueTime struct {
	At time.Time `json:"aws:TokenIssueTime"`
}

// shape is the stop without its value.
func (s Stop) shape() Stop {
	return Stop{Key: s.Key, Role: s.Role, After: s.After.UTC(), Before: s.Before.UTC()}
}

// pattern is the value as a condition has it.
func (s Stop) pattern() string {
	if s.Key == ByName || s.Key == ByNameInAnyRole {
		return anyRoleID + s.Value
	}
	return s.Value
}

// writeStatement returns minified JSON.
func writeStatement(sid string, shape Stop, patterns []string) string {
	statement := stopStatement{Sid: sid, Effect: "Deny", Action: "*", Resource: "*"}
	condition := &statement.Condition
	condition.ArnEquals.ARN = shape.Role
	condition.DateGreaterThan.At = shape.After
	condition.DateLessThan.At = shape.Before
	switch shape.Key {
	case ByUserID:
		condition.StringEquals.UserIDs = patterns
	case BySourceIdentity:
		condition.StringEquals.SourceIdentities = patterns
	case ByName, ByNameInAnyRole:
		condition.StringLike.UserIDs = patterns
	}
	text, _ := json.Marshal(statement) // cannot fail for this type
	return string(text)
}

// readStatement returns the stops of a statement that is just as writeStatement left it.
func readStatement(text json.RawMessage) []Stop {
	var statement stopStatement
	if json.Unmarshal(text, &statement) != nil {
		return nil
	}
	condition := statement.Condition
	shape := Stop{Role: condition.ArnEquals.ARN, After: condition.DateGreaterThan.At, Before: condition.DateLessThan.At}
	patterns := condition.StringLike.UserIDs
	switch {
	case len(condition.StringEquals.UserIDs) > 0:
		shape.Key = ByUserID
		patterns = condition.StringEquals.UserIDs
	case len(condition.StringEquals.SourceIdentities) > 0:
		shape.Key = BySourceIdentity
		patterns = condition.StringEquals.SourceIdentities
	case shape.Role != "":
		shape.Key = ByName
	default:
		shape.Key = ByNameInAnyRole
	}
	if writeStatement(statement.Sid, shape, patterns) != string(text) {
		return nil
	}

	var stops []Stop
	for _, pattern := range patterns {
		stop := shape
		stop.Value = strings.TrimPrefix(pattern, anyRoleID)
		if stop.pattern() == pattern {
			stops = append(stops, stop)
		}
	}
	return stops
}

// StopsIn returns the stops that a policy has. A statement that someone has altered has none.
func StopsIn(policy string) StopSet {
	statements, _ := statementsOf(policy) // one that cannot be read stops nobody
	var stops []Stop
	for _, statement := range statements {
		stops = append(stops, readStatement(statement)...)
	}
	return NewStopSet(stops)
}

func statementsOf(policy string) ([]json.RawMessage, error) {
	minified := Scope{Policy: policy}.Minified().Policy
	start, end, err := findStatements(minified)
	if err != nil {
		return nil, errors.New("it cannot be read as a policy")
	}
	list := minified[start:end]
	if !strings.HasPrefix(list, "[") {
		list = "[" + list + "]"
	}
	var statements []json.RawMessage
	err = json.Unmarshal([]byte(list), &statements)
	return statements, err
}

// CheckOurs returns an error if a policy has a statement that someone else wrote, and
// that writing to it would therefore destroy.
func CheckOurs(policy string) error {
	statements, err := statementsOf(policy)
	if err != nil {
		return err
	}
	for i, text := range statements {
		var statement struct{ Sid string }
		if json.Unmarshal(text, &statement) != nil {
			return errors.New("its statements cannot be read")
		}
		if !strings.HasPrefix(statement.Sid, sidPrefix) {
			return fmt.Errorf("its statement %d has the Sid %.60q, which does not start with %s",
				i+1, statement.Sid, sidPrefix)
		}
	}
	return nil
}
