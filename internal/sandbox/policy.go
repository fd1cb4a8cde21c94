package sandbox

import (
	"encoding/json"
	"errors"
	"slices"
	"strings"
)

// list is a policy element that is one value or several.
type list[T any] []T

func (l *list[T]) UnmarshalJSON(data []byte) error {
	if data[0] != '[' {
		data = slices.Concat([]byte("["), data, []byte("]"))
	}
	return json.Unmarshal(data, (*[]T)(l))
}

// policy is as much of IAM's language as trust and session policies need here.
type policy struct {
	Version   string
	ID        string
	Statement list[statement]
}

type statement struct {
	Sid         string
	Effect      string
	Principal   principals
	Action      list[string]
	NotAction   list[string]
	Resource    list[string]
	NotResource list[string]
	Condition   map[string]map[string]list[json.RawMessage]
}

// principals are by kind. "*" has none of either kind, and so rules nobody out.
type principals map[string]list[string]

func (p *principals) UnmarshalJSON(data []byte) error {
	if string(data) == `"*"` {
		*p = principals{"*": nil}
		return nil
	}
	return json.Unmarshal(data, (*map[string]list[string])(p))
}

func parsePolicy(text string) (policy, error) {
	var p policy
	if err := json.Unmarshal([]byte(text), &p); err != nil {
		return p, err
	}
	if len(p.Statement) == 0 || slices.ContainsFunc(p.Statement, statement.isMalformed) {
		return p, errors.New("bad statement")
	}
	return p, nil
}

func (s statement) isMalformed() bool {
	hasEffect := s.Effect == "Allow" || s.Effect == "Deny"
	hasAction := len(s.Action) > 0 || len(s.NotAction) > 0
	hasTarget := len(s.Principal) > 0 || len(s.Resource) > 0 || len(s.NotResource) > 0
	return !hasEffect || !hasAction || !hasTarget
}

// query is what a policy is asked.
type query struct {
	// principals are the names that the caller goes by.
	principals []string
	action     string
	resource   string
	// context has the condition keys, in lower case.
	context map[string]string
}

func (p policy) allows(q query) bool { return p.hasMatching("Allow", q) && !p.hasMatching("Deny", q) }

// deniesAll reports whether a Deny of every action applies to the query.
func (p policy) deniesAll(q query) bool {
	return slices.ContainsFunc(p.Statement, func(s statement) bool {
		return s.Effect == "Deny" && slices.Contains(s.Action, "*") && slices.Contains(s.Resource, "*") && s.matches(q)
	})
}

// hasMatching reports whether a statement with the effect applies to the query.
func (p policy) hasMatching(effect string, q query) bool {
	return slices.ContainsFunc(p.Statement, func(s statement) bool { return s.Effect == effect && s.matches(q) })
}

func (s statement) matches(q query) bool {
	isAction := func(pattern string) bool { return like(strings.ToLower(pattern), strings.ToLower(q.action)) }
	isResource := func(pattern string) bool { return like(pattern, q.resource) }
	isCaller := func(principal string) bool { return slices.Contains(q.principals, principal) }
	named := slices.Concat(s.Principal["AWS"], s.Principal["Federated"])

	return covers(s.Action, s.NotAction, isAction) &&
		covers(s.Resource, s.NotResource, isResource) &&
		covers(named, nil, isCaller) &&
		s.conditionsHold(q)
}

// covers applies a pair such as Action and NotAction. An absent element rules
// nothing out.
func covers(included, excluded list[string], matches func(string) bool) bool {
	if slices.ContainsFunc(excluded, matches) {
		return false
	}
	return len(included) == 0 || slices.ContainsFunc(included, matches)
}
