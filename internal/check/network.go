package check

import (
	"net"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/api"
)

// checkTLS checks the server's certificate or, if it has none, the proxy in front.
func (c *checker) checkTLS() {
	if c.TLS == nil {
		c.checkPlainHTTP()
		return
	}
	if c.TLS.Cert == "" || c.TLS.Key == "" {
		return // the config has reported that
	}
	pair, err := c.TLS.Load()
	if err != nil {
		c.fail("tls", "%v", err)
		return
	}
	c.checkExpiry("tls.cert", pair.Leaf, "renew it")
}

func (c *checker) checkPlainHTTP() {
	if isPublic(c.Listen) {
		c.warn("listen", "credentials cross this address in plain http; set tls, or let only your TLS proxy reach it")
	}
	if strings.HasPrefix(c.URL, "https:") && len(c.TrustedProxies) == 0 {
		c.warn("trusted_proxies", "a proxy must be in front, and none is trusted, "+
			"so the audit trail will show its address for everyone; list it here")
	}
}

// checkExposure warns of settings that trust too many, or for too long.
func (c *checker) checkExposure() {
	isEveryAddress := func(p netip.Prefix) bool { return p.Bits() == 0 }
	if slices.ContainsFunc(c.TrustedProxies, isEveryAddress) {
		c.warn("trusted_proxies",
			"trusting every address lets anyone choose the one that is audited; list only your proxies")
	}
	if isPublic(c.MetricsListen) {
		c.warn("metrics_listen", "metrics need no sign-in; let only your monitoring reach this address")
	}
	if c.SessionLifetime > 24*time.Hour {
		c.warn("session_lifetime",
			"someone who has left can read their audit trail for this long; a day or less is usual")
	}
}

// isPublic reports whether other machines can reach a listening address.
func isPublic(address string) bool {
	host, _, err := net.SplitHostPort(address)
	return err == nil && !api.IsLoopback(host)
}
