package aws

import (
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net/http"

	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/util/roots"
)

// newHTTPClient follows no redirect, so a proof goes only to the endpoint named.
func newHTTPClient() *http.Client {
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.MaxIdleConnsPerHost = 64
	if bundle := roots.AWSBundle(); bundle != "" {
		pool, _ := roots.With(bundle) // certificateFault tells of one that cannot be used
		transport.TLSClientConfig = &tls.Config{RootCAs: pool, MinVersion: tls.VersionTLS12}
	}
	return &http.Client{
		Transport:     readOnlyBodies{transport},
		Timeout:       attemptTimeout,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
}

// certificateFault explains a call that failed because of the other end's certificate.
func certificateFault(service string, err error) (*problem.Problem, bool) {
	refused, ok := errors.AsType[*tls.CertificateVerificationError](err)
	if !ok {
		return nil, false
	}
	hint := "If a proxy inspects the server's traffic, " +
		"your administrator should name its CA's certificate in AWS_CA_BUNDLE."
	if bundle := roots.AWSBundle(); bundle != "" {
		if _, err := roots.With(bundle); err != nil {
			hint = "The server's AWS_CA_BUNDLE cannot be used. `rolefobd check` says why."
		}
	}
	detail := fmt.Sprintf("The server does not trust the certificate of %s: %v.", service, refused.Err)
	return problem.New(problem.AWSUnavailable, detail, hint).Because(err), true
}

// readOnlyBodies hides a request body's WriteTo. The SDK closes the body as soon as a
// reply begins, and its WriteTo then fails. If the transport had yet to make its last
// check for more to send, it would drop the connection with the reply half read.
type readOnlyBodies struct{ next http.RoundTripper }

func (t readOnlyBodies) RoundTrip(original *http.Request) (*http.Response, error) {
	r := *original
	if r.ContentLength > 0 {
		r.Body = struct{ io.ReadCloser }{r.Body}
	}
	return t.next.RoundTrip(&r)
}
