package iam

import "strings"

const (
	// AnyAccount is the part of a wildcard, such as arn:aws:iam::*:role/ReadOnly, that stands for every account.
	AnyAccount = ":iam::*:"
	// SomeAccount is the ID that InSomeAccount uses.
	SomeAccount = "000000000000"
)

// IsWildcard reports whether an ARN has * for its account.
func IsWildcard(arn string) bool {
	_, afterService, _ := strings.Cut(arn, ":iam::") // a role's path may have the same text later
	return strings.HasPrefix(afterService, "*:")
}

// InAccount fills in each wildcard in a text, and leaves other ARNs as they are.
func InAccount(text, account string) string {
	return strings.ReplaceAll(text, AnyAccount, ":iam::"+account+":")
}

// InSomeAccount lets a wildcard be checked like any other ARN.
func InSomeAccount(arn string) string { return InAccount(arn, SomeAccount) }
