package config

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"strings"

	"github.com/rolefob/rolefob/internal/util/roots"
	"github.com/rolefob/rolefob/internal/util/textfile"
)

// TLS names the server's certificate and key files.
type TLS struct {
	Cert string `yaml:"cert"`
	Key  string `yaml:"key"`
}

// Load reads the certificate and its key from their PEM files.
func (t TLS) Load() (tls.Certificate, error) {
	const limit = 1 << 20
	cert, certErr := textfile.Read(t.Cert, limit)
	key, keyErr := textfile.Read(t.Key, limit)
	if err := errors.Join(certErr, keyErr); err != nil {
		return tls.Certificate{}, fmt.Errorf("tls: %w", err)
	}
	return tls.X509KeyPair(cert, key)
}

func (l *loader) checkTLS() {
	if l.TLS == nil {
		return
	}
	if l.TLS.Cert == "" || l.TLS.Key == "" {
		l.fail("tls", "needs both cert and key")
	}
	if strings.HasPrefix(l.URL, "http:") {
		l.fail("tls", "is set, so url must start with https://")
	}
	l.TLS.Cert = l.absolute(l.TLS.Cert)
	l.TLS.Key = l.absolute(l.TLS.Key)
}

// readRoots returns the system's certificate authorities, with those in a PEM file.
func (l *loader) readRoots(key, path string) *x509.CertPool {
	pool, err := roots.With(l.absolute(path))
	if err != nil {
		l.fail(key, "%v", err)
	}
	return pool
}
