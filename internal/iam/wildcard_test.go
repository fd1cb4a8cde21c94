package iam

import "testing"

func TestOnlyAStarForTheAccountMakesAWildcard(t *testing.T) {
	for arn, want := range map[string]bool{
		"arn:aws:iam::*:role/A":                     true,
		"arn:aws:iam::111122223333:role/A":          false,
		"arn:aws:iam::111122223333:role/:iam::*:/A": false,
		"": false,
	} {
		if IsWildcard(arn) != want {
			t.Errorf("IsWildcard(%q) is not %v", arn, want)
		}
	}
}
