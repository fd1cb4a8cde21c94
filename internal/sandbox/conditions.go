package sandbox

import (
	"encoding/json"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// conditionsHold reports whether every condition of the statement does.
func (s statement) conditionsHold(q query) bool {
	for operator, conditions := range s.Condition {
		for key, wanted := range conditions {
			value, isPresent := q.context[strings.ToLower(key)]
			if !holds(operator, wanted, value, isPresent) {
				return false
			}
		}
	}
	return true
}

// holds applies one operator to one key. An absent key matches no value, so a negated
// operator holds of it.
func holds(operator string, wanted list[json.RawMessage], value string, isPresent bool) bool {
	if operator == "Null" {
		return holds("Bool", wanted, strconv.FormatBool(!isPresent), true)
	}
	operator, ifExists := strings.CutSuffix(operator, "IfExists")
	isNegated := strings.Contains(operator, "Not")
	if !isPresent {
		return ifExists || isNegated
	}
	operator = strings.Replace(operator, "Not", "", 1)
	isMet := func(raw json.RawMessage) bool { return compare(operator, value, strings.Trim(string(raw), `"`)) }
	return slices.ContainsFunc(wanted, isMet) != isNegated
}

// like matches a pattern with IAM's wildcards, * and ?.
func like(pattern, s string) bool {
	expr := strings.NewReplacer(`\*`, ".*", `\?`, ".").Replace(regexp.QuoteMeta(pattern))
	return regexp.MustCompile("^" + expr + "$").MatchString(s)
}

func compare(operator, value, wanted string) bool {
	switch operator {
	case "StringEquals", "Bool", "ArnEquals":
		return value == wanted
	case "StringLike", "ArnLike":
		return like(wanted, value)
	case "DateGreaterThan":
		return isBefore(wanted, value)
	case "DateLessThan":
		return isBefore(value, wanted)
	case "IpAddress":
		return isInRange(value, wanted)
	}
	return false
}

// isBefore compares two times. What is not a time is neither before nor after.
func isBefore(first, second string) bool {
	a, errA := time.Parse(time.RFC3339, first)
	b, errB := time.Parse(time.RFC3339, second)
	return errA == nil && errB == nil && a.Before(b)
}

func isInRange(address, addressOrRange string) bool {
	addr, _ := netip.ParseAddr(address) // no range has what is no address
	prefix, err := netip.ParsePrefix(addressOrRange)
	return address == addressOrRange || err == nil && prefix.Contains(addr)
}
