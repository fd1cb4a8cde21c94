package api

import (
	"net/netip"
	"net/url"
)

// IsLoopback reports whether host names this machine only. Client and server
// allow plain http nowhere else.
func IsLoopback(host string) bool {
	addr, err := netip.ParseAddr(host)
	return host == "localhost" || err == nil && addr.IsLoopback()
}

// IsSafeForSecrets reports whether the URL is https, or http that stays on this
// machine, and has no user name to disguise its host.
func IsSafeForSecrets(u *url.URL) bool {
	if u.Hostname() == "" || u.User != nil {
		return false
	}
	if u.Scheme == "https" {
		return true
	}
	return u.Scheme == "http" && IsLoopback(u.Hostname())
}
