package iam

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode/utf8"
)

// Deadline ends a session on time. DurationSeconds does not: whoever holds keys can
// ask AWS for a console that outlives them, and only the session policy goes with it.
type Deadline struct {
	At time.Time
	// DenyChaining also denies the calls that trade a session for one without its policy.
	DenyChaining bool
	// MayOutlastKeys leaves it where it is when the keys expire sooner. What a service does on the
	// session's behalf, such as a CloudFormation update, then goes on until At.
	MayOutlastKeys bool
}

const (
	allowAll  = `{"Effect":"Allow","Action":"*","Resource":"*"}`
	denyAfter = `{"Effect":"Deny","Action":"*","Resource":"*",` +
		`"Condition":{"DateGreaterThan":{"aws:CurrentTime":%q}}}`
	// denyChaining names the resources of `aws login`, since a console may need that action too.
	denyChaining = `{"Effect":"Deny","Action":["sts:AssumeRole","sts:AssumeRoot"],"Resource":"*"},` +
		`{"Effect":"Deny","Action":"signin:CreateOAuth2Token","Resource":"arn:*:signin:*:*:oauth2/public-client/*"}`
	// denyChainingBriefly denies more, and is for a scope that leaves no room for the other.
	denyChainingBriefly = `{"Effect":"Deny","Action":["sts:AssumeRole","sts:AssumeRoot","signin:CreateOAuth2Token"],` +
		`"Resource":"*"}`
	policyOf = `{"Version":"2012-10-17","Statement":[%s]}`
)

// With returns the scope with the deadline in its policy. The result allows nothing
// that the scope did not. AWS unites session policies, so an Allow is added only
// where there was no policy at all, which for a role means all of it.
func (s Scope) With(d Deadline) (Scope, error) {
	ending := fmt.Sprintf(denyAfter, d.At.UTC().Format(time.RFC3339))
	if !d.DenyChaining {
		return s.withDenies(ending)
	}
	if with, err := s.withDenies(ending + "," + denyChaining); err == nil {
		return with, nil
	}
	return s.withDenies(ending + "," + denyChainingBriefly)
}

func (s Scope) withDenies(statements string) (Scope, error) {
	with := s.Minified()
	switch {
	case s.IsZero():
		with.Policy = fmt.Sprintf(policyOf, allowAll+","+statements)
	case s.Policy == "":
		with.Policy = fmt.Sprintf(policyOf, statements)
	default:
		policy, err := appendStatements(with.Policy, statements)
		if err != nil {
			return Scope{}, err
		}
		with.Policy = policy
	}

	size := utf8.RuneCountInString(with.Policy + strings.Join(with.PolicyARNs, ""))
	if size > maxPolicyChars {
		return Scope{}, fmt.Errorf("with the deadline it has %d characters, which is %d more than AWS's limit of %d",
			size, size-maxPolicyChars, maxPolicyChars)
	}
	return with, nil
}

// CheckRoomFor returns why With would fail. A deadline's length does not depend on its time.
func (s Scope) CheckRoomFor(d Deadline) error {
	_, err := s.With(d)
	return err
}

// appendStatements adds to a minified policy's statements, and keeps every other
// byte, so that AWS reads the rest exactly as it would have.
func appendStatements(policy, more string) (string, error) {
	start, end, err := findStatements(policy)
	if err != nil {
		return "", err
	}
	existing := policy[start:end]
	if strings.HasPrefix(existing, "[") {
		existing = existing[1 : len(existing)-1]
	}
	if existing != "" {
		existing += ","
	}
	return policy[:start] + "[" + existing + more + "]" + policy[end:], nil
}

var errUnclearStatement = errors.New(`its policy must have the key "Statement" once, spelt exactly so`)

// findStatements returns where the value of Statement lies. If there were two,
// AWS might read the one that lacks the deadline.
func findStatements(policy string) (start, end int, err error) {
	decoder := json.NewDecoder(strings.NewReader(policy))
	if opening, _ := decoder.Token(); opening != json.Delim('{') {
		return 0, 0, errUnclearStatement
	}
	for decoder.More() {
		token, _ := decoder.Token() // if it fails, so does Decode
		var value json.RawMessage
		if err := decoder.Decode(&value); err != nil {
			return 0, 0, err
		}
		key, _ := token.(string)
		if !strings.EqualFold(key, "Statement") {
			continue
		}
		if key != "Statement" || end != 0 {
			return 0, 0, errUnclearStatement
		}
		end = int(decoder.InputOffset())
		start = end - len(value)
	}
	if end == 0 {
		return 0, 0, errUnclearStatement
	}
	return start, end, nil
}
