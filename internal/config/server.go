package config

import (
	"cmp"
	"net"
	"net/url"
	"strconv"
	"strings"
	"time"
)

const (
	defaultListen          = "127.0.0.1:8080"
	defaultSessionLifetime = 12 * time.Hour
	maxSessionLifetime     = 30 * 24 * time.Hour
	// defaultShutdownDelay outlasts HAProxy's default checks, which are three of two seconds.
	defaultShutdownDelay = 8 * time.Second
	maxShutdownDelay     = 5 * time.Minute
	minAuditRetention    = 24 * time.Hour
)

// Audit configures the audit trail.
type Audit struct {
	Retention time.Duration `yaml:"retention"`
}

// Limits are the rates that one replica allows.
type Limits struct {
	SignInFailures int `yaml:"sign_in_failures"`
	DeviceCodes    int `yaml:"device_codes"`
	ClaimFailures  int `yaml:"claim_failures"`
	STSCalls       int `yaml:"sts_calls"`
}

// ACSURL is where identity providers post SAML responses.
func (c *Config) ACSURL() string { return c.URL + "/saml/acs" }

// CallbackURL is the OpenID Connect redirect URI.
func (c *Config) CallbackURL() string { return c.URL + "/oidc/callback" }

// checkServer checks the keys about the server itself, and fills in their defaults.
func (l *loader) checkServer() {
	publicURL := l.checkPublicURL()
	l.checkListeners(publicURL)
	l.checkTLS()

	l.SessionLifetime = cmp.Or(l.SessionLifetime, defaultSessionLifetime)
	if l.SessionLifetime > maxSessionLifetime {
		l.fail("session_lifetime", "must be at most 30d")
	}
	l.DeviceLogin = cmp.Or(l.DeviceLogin, new(true))
	if l.ClientURL != "" {
		l.checkSecureURL("client_url", l.ClientURL)
	}
	l.ClientDir = l.absolute(l.ClientDir)

	l.KeyFile = l.stateFile(l.KeyFile, "rolefob.key")
	l.checkDatabase()
	l.checkShutdownDelay()

	if l.Audit.Retention != 0 && l.Audit.Retention < minAuditRetention {
		l.fail("audit.retention", "must be at least 1d; leave it out to keep everything")
	}

	l.Limits = Limits{
		SignInFailures: l.limitOr("sign_in_failures", l.Limits.SignInFailures, 100),
		DeviceCodes:    l.limitOr("device_codes", l.Limits.DeviceCodes, 6000),
		ClaimFailures:  l.limitOr("claim_failures", l.Limits.ClaimFailures, 100),
		STSCalls:       l.limitOr("sts_calls", l.Limits.STSCalls, 1000),
	}
}

func (l *loader) checkShutdownDelay() {
	hasReplicas := strings.Contains(l.Database, "://")
	if hasReplicas && !l.isSet("shutdown_delay") {
		l.ShutdownDelay = defaultShutdownDelay
	}
	if l.ShutdownDelay > maxShutdownDelay {
		l.fail("shutdown_delay", "must be at most 5m")
	}
}

func (l *loader) limitOr(name string, limit, usual int) int {
	if limit == 0 && l.isSet("limits."+name) {
		l.fail("limits."+name, "must be a whole number above zero")
	}
	return cmp.Or(limit, usual)
}

// checkPublicURL requires url to be a secure origin, and leaves it with its scheme
// in lower case and no final slash. It returns nil if url is not secure.
func (l *loader) checkPublicURL() *url.URL {
	l.URL = strings.TrimRight(l.URL, "/")
	u, ok := l.checkSecureURL("url", l.URL)
	if !ok {
		return nil
	}
	if u.Path != "" || strings.ContainsAny(l.URL, "?#") {
		l.fail("url", "must have no path, query or fragment; give rolefob a host name of its own")
	}
	l.URL = u.Scheme + l.URL[len(u.Scheme):]
	return u
}

func (l *loader) checkListeners(publicURL *url.URL) {
	// A plain http URL is on loopback, so it can be served where it points.
	if publicURL != nil && publicURL.Scheme == "http" && publicURL.Port() != "" {
		l.Listen = cmp.Or(l.Listen, publicURL.Host)
	}
	l.Listen = cmp.Or(l.Listen, defaultListen)
	l.checkAddress("listen", l.Listen)

	if l.MetricsListen != "" {
		l.checkAddress("metrics_listen", l.MetricsListen)
	}
}

func (l *loader) checkAddress(key, address string) {
	if !isHostPort(address) {
		l.fail(key, "%q must be host:port, such as 127.0.0.1:8080 or :8080", address)
	}
}

func isHostPort(address string) bool {
	_, port, err := net.SplitHostPort(address)
	if err != nil {
		return false
	}
	_, err = strconv.ParseUint(port, 10, 16)
	return err == nil
}
