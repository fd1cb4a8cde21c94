package trust_test

import (
	"encoding/binary"
	"fmt"
	"path"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/rolefob/rolefob/internal/test/rig"
	"github.com/rolefob/rolefob/internal/trust"
)

func bareRole(name string) string {
	return fmt.Sprintf(`{"Arn":"arn:aws:iam::111122223333:role/%s","AssumeRolePolicyDocument":%s}`,
		name, policyOf(statement("Allow", okta, signIn, when("StringEquals", "SAML:aud", awsURL))))
}

func listing(roles ...string) string { return `{"Roles":[` + strings.Join(roles, ",") + "]}\n" }

func details(roles ...string) string {
	return strings.Replace(listing(roles...), "Roles", "RoleDetailList", 1)
}

func with(field, object string) string { return "{" + field + "," + object[1:] }

func firstPage(export string) string { return with(`"NextToken":"x"`, export) }

func inOtherAccount(text string) string { return strings.ReplaceAll(text, "1111", "9999") }

func readRoles(t *testing.T, files ...string) []trust.Role {
	t.Helper()
	var paths []string
	for _, text := range files {
		paths = append(paths, rig.WriteFile(t, filepath.Join(t.TempDir(), "roles.json"), text))
	}
	roles, err := trust.ReadRoles(paths)
	rig.Must(t, err)
	return roles
}

func TestExportsReadTheSameHoweverTheyWereJoined(t *testing.T) {
	a, b := bareRole("a"), bareRole("b")
	for _, text := range []string{
		details(with(`"InstanceProfileList":[`+listing(a)+`]`, a), b),
		a + "\r\n" + b,
		"[" + a + "][]\n[" + b + "]",
		"[" + listing(a) + "," + details(b) + "]",
		"\ufeff" + listing(a) + "\ufeff" + `{"Role":` + b + "}",
		listing(a, b) + details(b, a),
		firstPage(listing(a)) + firstPage(listing()) + listing(b),
		firstPage(details()) + with(`"IsTruncated":true`, details(a, b)) + details(),
		firstPage(listing(a)) + listing() + firstPage(listing()) + inOtherAccount(listing(b)),
	} {
		var asUTF16 []byte
		for _, unit := range utf16.Encode([]rune(text)) {
			asUTF16 = binary.LittleEndian.AppendUint16(asUTF16, unit)
		}
		for _, saved := range []string{text, string(asUTF16)} {
			var names []string
			for _, role := range readRoles(t, saved) {
				names = append(names, path.Base(role.ARN))
			}
			rig.Equal(t, names, []string{"a", "b"})
		}
	}
}

func TestNoPartOfAJoinedFileIsLeftOut(t *testing.T) {
	a, b := bareRole("a"), bareRole("b")
	const user = `"UserDetailList":[{"Arn":"` + server + `"}]`
	const group = `"GroupDetailList":[{"Arn":"arn:aws:iam::111122223333:group/g"}]`
	for _, c := range []struct{ text, want string }{
		{" \n", "it is empty"},
		{listing(a) + firstPage(listing(b)), "number 2 is only one page"},
		{firstPage(listing(a)) + b, "number 1 is only one page"},
		{firstPage(listing(a)) + details(b), "number 1 is only one page"},
		{firstPage(listing(a)) + inOtherAccount(listing(b)), "number 1 is only one page"},
		{firstPage(listing(a)) + firstPage(listing()) + inOtherAccount(listing(b)), "number 2 is only one page"},
		{firstPage(with(user, details())) + inOtherAccount(details(b)), "number 1 is only one page"},
		{firstPage(with(group, details())) + inOtherAccount(details(b)), "number 1 is only one page"},
		{listing(a) + `{"Users":[]}`, "number 2 is no role"},
		{listing(a) + "[null]", "number 2 is no role"},
		{listing(a) + b[:40], "starts on line 2 is cut short"},
		{listing(a) + "An error occurred\n" + listing(b), "line 2, column 1"},
		{listing(a) + `{"Roles":7}`, "line 2, column 10"},
	} {
		_, err := trust.ParseRoles([]byte(c.text))
		rig.Contains(t, fmt.Sprint(err), c.want)
	}
}

func TestCopiesOfARoleThatDifferAreAllJudgedAndNoneIsMended(t *testing.T) {
	j := judge(trust.Sample{})
	old := with(`"MaxSessionDuration":7200`, bareRole("a"))
	same := readRoles(t, details(bareRole("a")), old, bareRole("a"))
	rig.Equal(t, len(same), 1)
	rig.Equal(t, same[0].MaxSeconds, 7200)
	_, err := j.FixFor(same[0], false)
	rig.Must(t, err)

	for _, changed := range []string{strings.Replace(old, awsURL, ours, 1), strings.Replace(old, "7200", "3600", 1)} {
		roles := readRoles(t, old, changed+old)
		rig.Equal(t, len(roles), 2)
		for _, role := range roles {
			rig.Contains(t, summary(j.Examine(role)), "exports_differ")
			_, err := j.FixFor(role, true)
			rig.Contains(t, fmt.Sprint(err), "its exports differ")
		}
	}
}
