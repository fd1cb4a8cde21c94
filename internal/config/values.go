package config

import (
	"net/url"
	"regexp"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/iam"
)

// The checks in this file are for kinds of value that several sections have.

var namePattern = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$`)

// checkSecureURL accepts only https, or http on loopback, with a host and no user name.
func (l *loader) checkSecureURL(key, value string) (*url.URL, bool) {
	if value == "" {
		l.fail(key, "is required: an https:// URL")
		return nil, false
	}
	u, err := url.Parse(value)
	if err != nil || !isWebURL(u) {
		l.fail(key, "must be an https:// URL with a host and no user name")
		return nil, false
	}
	if u.Scheme == "http" && !api.IsLoopback(u.Hostname()) {
		l.fail(key, "must use https; plain http is allowed only on loopback")
		return nil, false
	}
	return u, true
}

func isWebURL(u *url.URL) bool {
	if u.Scheme != "https" && u.Scheme != "http" {
		return false
	}
	return u.Hostname() != "" && u.User == nil
}

// checkName reports whether a provider, a scope or an offer may have the name.
func (l *loader) checkName(key, name string) bool {
	if !namePattern.MatchString(name) {
		l.fail(key, "%q must be 1 to 64 letters, digits or _.-", name)
		return false
	}
	return true
}

// checkUniqueName is checkName for an item of a list. It adds the name to taken.
func (l *loader) checkUniqueName(key, name string, taken map[string]bool) {
	if !l.checkName(key, name) {
		return
	}
	if taken[name] {
		l.fail(key, "%q is used twice", name)
	}
	taken[name] = true
}

func (l *loader) checkRoleARN(key, value string) (iam.ARN, bool) {
	role, err := iam.ParseRole(value)
	if err != nil {
		l.fail(key, "%v", err)
		return iam.ARN{}, false
	}
	return role, true
}

// checkRegion checks a region, if one is given.
func (l *loader) checkRegion(key, region string) {
	if region != "" && iam.PartitionOfRegion(region) == "" {
		l.fail(key, "%q is not a region, such as eu-west-1, in the partitions %s", region, iam.PartitionNames)
	}
}

// checkDuration checks the length of a session, if the file gives one.
func (l *loader) checkDuration(key string, d, longest time.Duration) {
	if !l.isSet(key) {
		return
	}
	if d < iam.MinDuration || d > longest {
		l.fail(key, "%v must be between 15m and %s", d, shortSpan(longest))
	}
}

// shortSpan writes whole hours as the file would.
func shortSpan(d time.Duration) string {
	if d == MaxWindow {
		return "7d"
	}
	return strings.TrimSuffix(d.String(), "0m0s")
}
