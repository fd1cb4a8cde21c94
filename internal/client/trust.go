package client

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/rolefob/rolefob/internal/util/roots"
)

// transport trusts AWS_CA_BUNDLE beside the system's roots. A bundle that cannot
// be used is reported only if the server's certificate is then refused.
func transport() http.RoundTripper {
	standard, ok := http.DefaultTransport.(*http.Transport)
	if !ok || roots.AWSBundle() == "" {
		return http.DefaultTransport
	}
	pool, err := roots.With(roots.AWSBundle())
	if err != nil {
		return standard
	}

	t := standard.Clone()
	t.TLSClientConfig = &tls.Config{RootCAs: pool, MinVersion: tls.VersionTLS12}
	t.DisableKeepAlives = true // nothing would close its idle connections
	return t
}

// connectionAdvice returns the next step after a connection has failed.
func connectionAdvice(err error) string {
	if invalid, ok := errors.AsType[x509.CertificateInvalidError](err); ok && invalid.Reason == x509.Expired {
		now := time.Now().UTC().Format("2006-01-02 15:04 UTC")
		return "its certificate is out of date, unless this machine's clock (" + now + ") is wrong"
	}
	if _, ok := errors.AsType[x509.HostnameError](err); ok {
		return "its certificate is for another name, so check the address"
	}
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); !ok {
		return "check the address, your network and any VPN"
	}

	if roots.AWSBundle() == "" {
		return "its certificate is not trusted, so set AWS_CA_BUNDLE to a file with your company's CA certificate"
	}
	if _, err := roots.With(roots.AWSBundle()); err != nil {
		return fmt.Sprintf("its certificate is not trusted, and AWS_CA_BUNDLE cannot be used (%v)", err)
	}
	return "its certificate is not trusted, so add your company's CA certificate to AWS_CA_BUNDLE, " + roots.AWSBundle()
}
