// Package roots trusts a company's certificate authorities beside the system's.
package roots

import (
	"crypto/x509"
	"fmt"
	"os"
	"strings"

	"github.com/rolefob/rolefob/internal/util/textfile"
)

// AWSBundle names the file that AWS tools take a company's authorities from, if there is one.
func AWSBundle() string { return strings.TrimSpace(os.Getenv("AWS_CA_BUNDLE")) }

// With returns the system's authorities, and those in a PEM file.
func With(path string) (*x509.CertPool, error) {
	pool, err := x509.SystemCertPool()
	if err != nil { // an image may have none
		pool = x509.NewCertPool()
	}
	return pool, Add(pool, path)
}

// Add puts those in a PEM file in a pool.
func Add(pool *x509.CertPool, path string) error {
	text, err := textfile.ReadRaw(path, 8<<20)
	if err != nil {
		return err
	}
	if text, err = textfile.Unicode(text); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	if !pool.AppendCertsFromPEM(textfile.Unindented(text)) {
		return fmt.Errorf("%s has no certificate in PEM form, which starts with -----BEGIN CERTIFICATE-----; "+
			"convert a binary one with `openssl x509 -inform der`", path)
	}
	return nil
}
