package iam_test

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"pgregory.net/rapid"

	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/test/rig"
)

const (
	allowRead = `{"Effect":"Allow","Action":"s3:GetObject","Resource":"*"}`
	allowAll  = `{"Effect":"Allow","Action":"*","Resource":"*"}`
	denyLate  = `{"Effect":"Deny","Action":"*","Resource":"*",` +
		`"Condition":{"DateGreaterThan":{"aws:CurrentTime":"2030-01-02T11:00:00Z"}}}`
	denyChains = `{"Effect":"Deny","Action":["sts:AssumeRole","sts:AssumeRoot"],"Resource":"*"},` +
		`{"Effect":"Deny","Action":"signin:CreateOAuth2Token","Resource":"arn:*:signin:*:*:oauth2/public-client/*"}`
	denyChainsBriefly = `{"Effect":"Deny","Action":["sts:AssumeRole","sts:AssumeRoot","signin:CreateOAuth2Token"],` +
		`"Resource":"*"}`
	managedARN = "arn:aws:iam::aws:policy/ReadOnlyAccess"
)

// noon is not in UTC, and not on a whole second.
var noon = time.Date(2030, 1, 2, 12, 0, 0, 999, time.FixedZone("", 3600))

func TestADeadlineJoinsStatementsOfAnyShape(t *testing.T) {
	want := `{"Statement":[` + allowRead + "," + denyLate + `]}`
	for name, c := range map[string]struct{ policy, want string }{
		"object":       {policy: `{"Statement":` + allowRead + `}`, want: want},
		"array":        {policy: `{"Statement":[` + allowRead + `]}`, want: want},
		"BOM and CRLF": {policy: "\ufeff{\r\n \"Statement\" : [ " + allowRead + " ]\r\n}\r\n", want: want},
		"empty array":  {policy: `{"Statement":[ ]}`, want: `{"Statement":[` + denyLate + `]}`},
	} {
		t.Run(name, func(t *testing.T) {
			got, err := iam.Scope{Policy: c.policy}.With(iam.Deadline{At: noon})
			rig.Must(t, err)
			rig.Equal(t, got.Policy, c.want)
		})
	}
}

func TestADeadlineIsRefusedWhereAWSMightNotReadIt(t *testing.T) {
	for _, policy := range []string{
		`{"Statement":[],"Statement":[]}`,
		`{"Statement":[],"St\u0061tement":[]}`,
		`{"Statement":[],"STATEMENT":[]}`,
		`{"statement":[]}`,
		`{"Id":{"Statement":[]}}`,
		`["Statement",[]]`,
		`{"Statement":[`,
		`{"Statement":[],"Id":}`,
		`{}`,
		` `,
	} {
		scope := iam.Scope{Policy: policy}
		if got, err := scope.With(iam.Deadline{At: noon}); err == nil {
			t.Errorf("%s became %s", policy, got.Policy)
		}
		if scope.CheckRoomFor(iam.Deadline{}) == nil {
			t.Errorf("%s is said to have room", policy)
		}
	}
}

func TestADeadlineMayFillTheLimitButNotPassIt(t *testing.T) {
	for _, arns := range [][]string{nil, {managedARN, managedARN}} {
		for _, denyChaining := range []bool{false, true} {
			deadline := iam.Deadline{At: noon, DenyChaining: denyChaining}
			timeless := iam.Deadline{DenyChaining: denyChaining}
			padded := func(n int) iam.Scope {
				policy := `{"Id": "` + strings.Repeat("é", n) + `", "Statement": ` + allowRead + `}`
				return iam.Scope{Policy: policy, PolicyARNs: arns}
			}
			least, err := padded(0).With(deadline)
			rig.Must(t, err)
			room := 2048 - utf8.RuneCountInString(least.Policy) - len(arns)*len(managedARN)
			if denyChaining { // a scope that earlier releases took still fits
				room += len(denyChains) - len(denyChainsBriefly)
			}

			full, err := padded(room).With(deadline)
			rig.Must(t, err)
			rig.Equal(t, strings.Contains(full.Policy, denyChainsBriefly), denyChaining)
			rig.Equal(t, len(iam.Params{Scope: full}.Check()), 0)
			rig.Must(t, padded(room).CheckRoomFor(timeless))

			_, err = padded(room + 1).With(deadline)
			if err == nil {
				t.Fatal("2,049 characters were accepted")
			}
			rig.Contains(t, err.Error(), "2049 characters", "1 more")
			rig.Equal(t, padded(room+1).CheckRoomFor(timeless), err)
		}
	}
}

// drawPolicy returns a minified policy, and what it must become with more statements.
func drawPolicy(t *rapid.T, more string) (policy, want string) {
	// Decoding and encoding would change these, and a search for text would trip on them.
	statements := rapid.SliceOfN(rapid.SampledFrom([]string{
		allowRead,
		`{"Sid":"\"Statement\":[]}","Effect":"Deny","NotAction":"s3:*","Resource":"<é>& \u00e9\/%s"}`,
		`{"Effect":"Allow","Action":"a:b","Action":"a:c","Condition":{"NumericEquals":{"Statement":1.0e2}}}`,
	}), 0, 4).Draw(t, "statements")
	before := rapid.SampledFrom([]string{
		`{`, `{"Version":"2008-10-17",`, `{"Id":"Statement",`, `{"é":{"Statement":[]},`,
	}).Draw(t, "before")
	before += rapid.SampledFrom([]string{`"Statement":`, `"St\u0061tement":`}).Draw(t, "key")
	after := rapid.SampledFrom([]string{`}`, `,"Version":"2012-10-17"}`, `,"Id":"]}"}`}).Draw(t, "after")

	value := "[" + strings.Join(statements, ",") + "]"
	if len(statements) == 1 && rapid.Bool().Draw(t, "object") {
		value = statements[0]
	}
	return before + value + after, before + "[" + strings.Join(append(statements, more), ",") + "]" + after
}

func TestADeadlineKeepsEveryByteAndAllowsOnlyWhereThereWasNoPolicy(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		deadline := iam.Deadline{At: noon, DenyChaining: rapid.Bool().Draw(t, "deny chaining")}
		denials := denyLate
		if deadline.DenyChaining {
			denials += "," + denyChains
		}

		scope := iam.Scope{PolicyARNs: rapid.SliceOfN(rapid.Just(managedARN), 0, 2).Draw(t, "managed")}
		var want string
		switch {
		case rapid.Bool().Draw(t, "inline"):
			scope.Policy, want = drawPolicy(t, denials)
		case len(scope.PolicyARNs) > 0:
			want = `{"Version":"2012-10-17","Statement":[` + denials + `]}`
		default:
			want = `{"Version":"2012-10-17","Statement":[` + allowAll + "," + denials + `]}`
		}

		got, err := scope.With(deadline)
		if err != nil {
			t.Fatal(err)
		}
		if got.Policy != want || !json.Valid([]byte(got.Policy)) {
			t.Fatalf("got  %s\nwant %s", got.Policy, want)
		}
		if !slices.Equal(got.PolicyARNs, scope.PolicyARNs) {
			t.Fatalf("the managed policies became %v", got.PolicyARNs)
		}
	})
}

func TestDenyChainingStopsAnAWSLoginAndLeavesTheConsole(t *testing.T) {
	scope, err := iam.Scope{}.With(iam.Deadline{At: noon, DenyChaining: true})
	rig.Must(t, err)
	judge := rig.NewJudge(t)
	for resource, want := range map[string]rig.Verdict{
		"us-east-1:111122223333:oauth2/public-client/localhost": rig.Denied,
		"eu-west-1:111122223333:oauth2/public-client/remote":    rig.Denied,
		"us-east-1:111122223333:service-principal/console":      rig.Allowed,
	} {
		judge.Want(resource, want, rig.IAMRequest{
			Principal:        "arn:aws:sts::111122223333:assumed-role/Guest/noor",
			Action:           "signin:CreateOAuth2Token",
			Resource:         "arn:aws:signin:" + resource,
			Context:          map[string]string{"aws:CurrentTime": "2030-01-02T10:00:00Z"},
			IdentityPolicies: []string{`{"Version":"2012-10-17","Statement":[` + allowAll + `]}`},
			SessionPolicies:  []string{scope.Policy},
		})
	}
	judge.Run()
}
