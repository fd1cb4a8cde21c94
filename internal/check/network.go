package check

import (
	"context"
	"net"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/util/roots"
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

// checkListeners tries each host on any free port, since a running server has the real one.
func (c *checker) checkListeners(ctx context.Context) {
	if overlap(c.Listen, c.MetricsListen) {
		c.fail("metrics_listen", "has the port of listen; give it another")
	}
	for key, address := range map[string]string{"listen": c.Listen, "metrics_listen": c.MetricsListen} {
		host, _, err := net.SplitHostPort(address)
		if err != nil {
			continue
		}
		listener, err := new(net.ListenConfig).Listen(ctx, "tcp", net.JoinHostPort(host, "0"))
		if err != nil {
			c.fail(key, "%s is not an address of this machine; leave the host out to listen on all", host)
			continue
		}
		listener.Close()
	}
}

func overlap(a, b string) bool {
	hostA, portA, _ := net.SplitHostPort(a)
	hostB, portB, _ := net.SplitHostPort(b)
	isEvery := func(host string) bool { return host == "" || net.ParseIP(host).IsUnspecified() }
	return portA == portB && portA != "" && portA != "0" && (hostA == hostB || isEvery(hostA) || isEvery(hostB))
}

func (c *checker) checkAWSBundle() {
	if roots.AWSBundle() == "" {
		return
	}
	if _, err := roots.With(roots.AWSBundle()); err != nil {
		c.warn("aws", "AWS_CA_BUNDLE cannot be used: %v", err)
	}
}
