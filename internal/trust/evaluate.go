package trust

import (
	"encoding/json"
	"regexp"
	"slices"
	"strings"
)

// answer is in three-valued logic, where min is "and" and max is "or".
type answer int

const (
	no answer = iota
	maybe
	yes
)

func (a answer) not() answer { return yes - a }

func answerOf(holds bool) answer {
	if holds {
		return yes
	}
	return no
}

// call is one thing that STS asks IAM about an assertion.
type call struct {
	provider string
	action   string
	// known holds the condition keys, in lower case, that are the same for everyone.
	known map[string]string
	// person holds those that are one person's, if the call is judged for them.
	person map[string][]string
	// mayLackKeys means that IAM may judge the call without those keys. Then only what
	// holds both with and without them is certain.
	mayLackKeys bool
	from        origin
}

// valuesOf returns nothing for a key that is not known.
func (c call) valuesOf(key string) []string {
	key = strings.ToLower(key)
	if value, isKnown := c.known[key]; isKnown {
		return []string{value}
	}
	return c.person[key]
}

// matching says whether some statement with the effect covers the call.
func (p policy) matching(effect string, c call) answer {
	found := no
	for _, s := range p.about(effect, c) {
		found = max(found, min(s.isAbout(c), s.conditionsHold(c)))
	}
	return found
}

// about returns the statements with the effect that may be about the call, whatever their conditions.
func (p policy) about(effect string, c call) []*statement {
	isOther := func(s *statement) bool { return s.Effect != effect || s.isAbout(c) == no }
	return slices.DeleteFunc(slices.Clone(p.Statement), isOther)
}

// isAbout leaves the conditions aside.
func (s *statement) isAbout(c call) answer { return min(s.hasPrincipal(c), s.hasAction(c)) }

func (s *statement) hasPrincipal(c call) answer {
	switch {
	case s.Principal == nil: // it has NotPrincipal
		return maybe
	case slices.Contains(s.Principal.byKind["Federated"], c.provider):
		return yes
	case s.Principal.everyone && s.Effect == "Deny":
		return yes
	case s.Principal.everyone,
		slices.Contains(s.Principal.byKind["AWS"], "*"),
		slices.Contains(s.Principal.byKind["Federated"], "*"):
		return maybe
	}
	return no
}

func (s *statement) hasAction(c call) answer {
	isIt := func(pattern string) bool { return isLike(strings.ToLower(pattern), strings.ToLower(c.action)) }
	if s.NotAction != nil {
		return answerOf(!slices.ContainsFunc(s.NotAction, isIt))
	}
	return answerOf(slices.ContainsFunc(s.Action, isIt))
}

func (s *statement) conditionsHold(c call) answer {
	all := yes
	for _, t := range s.tests() {
		all = min(all, t.holds(c))
	}
	return all
}

// comparisons are the operators that we understand, less any Not.
var comparisons = map[string]func(pattern, value string) bool{
	"StringEquals":           func(pattern, value string) bool { return pattern == value },
	"StringEqualsIgnoreCase": strings.EqualFold,
	"StringLike":             isLike,
}

// readOperator drops what makes no difference to a key that has exactly one value.
func readOperator(operator string) (name string, negated bool) {
	name = strings.TrimPrefix(operator, "ForAnyValue:")
	name = strings.TrimPrefix(name, "ForAllValues:")
	name = strings.TrimSuffix(name, "IfExists")
	return strings.Replace(name, "StringNot", "String", 1), strings.HasPrefix(name, "StringNot")
}

func (t test) holds(c call) answer {
	if t.isOnNetwork() && c.from.key != "" {
		return t.holdsFrom(c)
	}
	withKey := t.holdsWithKey(c)
	if c.mayLackKeys && (t.operator == "Null" || withKey != holdsWithoutKey(t.operator)) {
		return maybe
	}
	return withKey
}

// holdsWithoutKey is for the comparisons that we understand.
func holdsWithoutKey(operator string) answer {
	if strings.HasSuffix(operator, "IfExists") || strings.HasPrefix(operator, "ForAllValues:") {
		return yes
	}
	return answerOf(strings.HasPrefix(operator, "StringNot") || operator == "NotIpAddress")
}

func (t test) holdsWithKey(c call) answer {
	var answers []answer
	for _, actual := range c.valuesOf(t.key) {
		answers = append(answers, t.holdsOf(actual))
	}
	switch {
	case len(answers) == 0:
		return maybe
	case t.operator == "Null":
		return answerOf(slices.Contains(t.texts(), "false"))
	case strings.HasPrefix(t.operator, "ForAllValues:"):
		return slices.Min(answers)
	case strings.HasPrefix(t.operator, "ForAnyValue:"), slices.Min(answers) == slices.Max(answers):
		return slices.Max(answers)
	}
	return maybe // only those two operators say how a list is compared
}

// holdsOf judges one of a key's values.
func (t test) holdsOf(actual string) answer {
	name, negated := readOperator(t.operator)
	compare, understood := comparisons[name]
	if !understood {
		return maybe
	}

	matched := no
	for _, value := range t.values {
		var pattern string
		if json.Unmarshal(value, &pattern) != nil || strings.Contains(pattern, "${") {
			matched = max(matched, maybe)
			continue
		}
		matched = max(matched, answerOf(compare(pattern, actual)))
	}
	if negated {
		return matched.not()
	}
	return matched
}

// isLike matches as IAM does: * is any text, and ? any character.
func isLike(pattern, value string) bool {
	expression := strings.NewReplacer(`\*`, ".*", `\?`, ".").Replace(regexp.QuoteMeta(pattern))
	return regexp.MustCompile("(?s)^" + expression + "$").MatchString(value)
}

// doubts names what keeps the statements about a call from a yes or a no.
func (p policy) doubts(c call) []string {
	var doubts []string
	for _, s := range p.Statement {
		if min(s.isAbout(c), s.conditionsHold(c)) != maybe {
			continue
		}
		if s.hasPrincipal(c) == maybe {
			doubts = append(doubts, "a principal that is not named")
		}
		for _, t := range s.tests() {
			if t.holds(c) == maybe {
				doubts = append(doubts, t.operator+" on "+t.key)
			}
		}
	}
	slices.Sort(doubts)
	return slices.Compact(doubts)
}
