package iam_test

import (
	"strings"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/test/rig"
)

const stoppedRole = "arn:aws:iam::111122223333:role/team/Admin"

var stoppedAt = time.Date(2030, 1, 2, 3, 4, 5, 0, time.UTC)

func TestAStopThatCouldMatchOthersIsNotWritten(t *testing.T) {
	t.Parallel()
	inexact := []iam.Stop{
		{Key: "tag", Value: "alice"},
		{Key: iam.ByUserID, Value: "alice"},
		{Key: iam.ByName, Value: "alice"},
		{Key: iam.ByName, Value: "alice", Role: "arn:aws:iam::111122223333:role/*/Admin"},
		{Key: iam.ByName, Value: "alice", Role: "arn:aws:iam::111122223333:role/${x}/Admin"},
	}
	for _, name := range []string{"", "*", "a?", "${aws:userid}", "a:b", "a\n", `a"`} {
		inexact = append(inexact,
			iam.Stop{Key: iam.ByUserID, Value: "AROA1:" + name},
			iam.Stop{Key: iam.BySourceIdentity, Value: name},
			iam.Stop{Key: iam.ByNameInAnyRole, Value: name},
			iam.Stop{Key: iam.ByName, Value: name, Role: stoppedRole})
	}
	for _, stop := range inexact {
		if stop.IsExact() || iam.PolicyOf("A", []iam.Stop{stop}) != iam.EmptyStopPolicy() {
			t.Errorf("%+v passed as exact", stop)
		}
	}
}

var stopsOfEachKey = []iam.Stop{
	{Key: iam.ByUserID, Value: "AROA2:a+b@x.com", Before: stoppedAt},
	{Key: iam.BySourceIdentity, Value: "alice"},
	{Key: iam.ByUserID, Value: "AROA1:a", Before: stoppedAt.In(time.FixedZone("east", 3600))},
	{Key: iam.ByUserID, Value: "AROA1:a", Before: stoppedAt},
	{Key: iam.ByName, Value: "a", Role: stoppedRole, After: stoppedAt},
	{Key: iam.ByNameInAnyRole, Value: "max"},
	{Key: iam.ByUserID, Value: "AROA1:max", After: stoppedAt},
}

func TestStopsOfOneShapeShareAStatement(t *testing.T) {
	t.Parallel()
	const deny = `","Effect":"Deny","Action":"*","Resource":"*","Condition":{`
	const at = `{"aws:TokenIssueTime":"2030-01-02T03:04:05Z"}`
	rig.Equal(t, iam.PolicyOf("R7", stopsOfEachKey), `{"Version":"2012-10-17","Statement":[`+
		`{"Sid":"RolefobR7N1`+deny+`"StringLike":{"aws:userid":["*:max"]}}},`+
		`{"Sid":"RolefobR7N2`+deny+`"StringEquals":{"aws:SourceIdentity":["alice"]}}},`+
		`{"Sid":"RolefobR7N3`+deny+`"StringLike":{"aws:userid":["*:a"]},`+
		`"ArnEquals":{"aws:PrincipalArn":"`+stoppedRole+`"},"DateGreaterThan":`+at+`}},`+
		`{"Sid":"RolefobR7N4`+deny+`"StringEquals":{"aws:userid":["AROA1:a","AROA2:a+b@x.com"]},"DateLessThan":`+at+`}}]}`)
}

func TestAPolicyKnowsItsSizeToTheCharacter(t *testing.T) {
	t.Parallel()
	policy := iam.NewDenies("R7")
	for i := range 12 { // past the place at which a Sid gains a digit
		for _, stop := range stopsOfEachKey {
			stop.After = stoppedAt.Add(-time.Duration(i) * time.Hour)
			foretold := policy.SizeWith(stop)
			policy.Add(stop)
			rig.Equal(t, foretold, len(policy.String()))
			rig.Equal(t, policy.Size(), len(policy.String()))
		}
	}
}

func TestAPolicyIsReadBackUnlessItHasBeenAltered(t *testing.T) {
	t.Parallel()
	policy := iam.PolicyOf("R7", stopsOfEachKey)
	weakened := strings.NewReplacer(`"Action":"*"`, `"Action":"s3:*"`).Replace(policy)
	for _, stop := range stopsOfEachKey {
		rig.Equal(t, iam.StopsIn(policy).Includes(stop), true)
		rig.Equal(t, iam.StopsIn(weakened).Includes(stop), false)
	}
	for _, wider := range []iam.Stop{
		{Key: iam.ByUserID, Value: "AROA1:a"},
		{Key: iam.ByUserID, Value: "AROA1:a", Before: stoppedAt.Add(time.Second)},
		{Key: iam.ByName, Value: "a", Role: stoppedRole},
		{Key: iam.BySourceIdentity, Value: "max"},
		{Key: iam.ByNameInAnyRole, Value: "alice"},
	} {
		rig.Equal(t, iam.StopsIn(policy).Includes(wider), false)
	}
}

func TestAStopCoversOnlyWhatWasIssuedBetweenItsTimes(t *testing.T) {
	t.Parallel()
	stop := iam.Stop{After: stoppedAt, Before: stoppedAt.Add(2 * time.Second)}
	for seconds, want := range []bool{false, true, false} {
		issued := stoppedAt.Add(time.Duration(seconds) * time.Second)
		rig.Equal(t, stop.Covers(issued), want)
		rig.Equal(t, iam.Stop{}.Covers(issued), true)
	}
}

func TestOnlyAPolicyOfOurStatementsIsOurs(t *testing.T) {
	t.Parallel()
	for policy, want := range map[string]bool{
		iam.EmptyStopPolicy():                                true,
		"{\r\n \"Statement\": {\"Sid\": \"RolefobA\"}}":      true,
		`{"Statement":[{"Sid":"RolefobA"},{"Sid":"Other"}]}`: false,
		`{"Statement":[{"Sid":"NotRolefob"}]}`:               false,
		`{"Statement":[7]}`:                                  false,
		rig.AllowAll:                                         false,
		`{}`:                                                 false,
		``:                                                   false,
	} {
		if err := iam.CheckOurs(policy); (err == nil) != want {
			t.Errorf("%s: %v", policy, err)
		}
	}
}
