package idp

import (
	"errors"
	"slices"

	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/saml"
)

// refusal is why one provider's Check did not accept a SAML response.
type refusal struct {
	provider string
	cause    saml.Problem
	// These say whether a key of that provider's fits the response.
	isSigned    bool
	isDecrypted bool
	// mustBeConcealed means that a decryption key, of any provider, was tried on the response.
	mustBeConcealed bool
}

func refusalIn(report *saml.Report, provider string) refusal {
	cause, _ := report.Refusal() // a report that is not accepted has one
	return refusal{
		provider:    provider,
		cause:       cause,
		isSigned:    report.SignatureValid != nil && *report.SignatureValid,
		isDecrypted: report.DecryptedBy != nil,
	}
}

func (r refusal) Error() string { return r.cause.Error() }

// bestRefusal chooses among one or more. The provider whose key signed the response can
// best say what is wrong, and failing that, one whose key decrypted it.
func bestRefusal(refusals []refusal) refusal {
	for _, r := range slices.Backward(refusals) {
		if r.isSigned {
			return r
		}
	}
	for _, r := range slices.Backward(refusals) {
		if r.isDecrypted {
			return r
		}
	}
	return refusals[0]
}

// isWorthAReload reports whether the provider may have changed its certificate since our last load.
func (r refusal) isWorthAReload() bool {
	if r.mustBeConcealed {
		return true // the time that a reload takes must not tell one concealed cause from another
	}
	return r.cause.Code == "untrusted_certificate" || r.cause.Code == "signature_invalid"
}

// forThePerson returns the error to show.
func (r refusal) forThePerson() error {
	if r.mustBeConcealed {
		return Conceal(r.provider, r.cause)
	}
	return providerError{error: problemFor(r.cause), provider: r.provider}
}

// providerError is a problem, and the provider whose check found it.
type providerError struct {
	error
	provider string
}

func (e providerError) Unwrap() error { return e.error }

// RefusedBy names the provider whose check caused an error of FinishSAML. It is empty if
// none did, or if the cause is concealed.
func RefusedBy(err error) string {
	refused, _ := errors.AsType[providerError](err)
	return refused.provider
}

// problemFor turns the saml package's refusal into one for the person.
func problemFor(cause saml.Problem) error {
	code := problem.Forbidden
	switch cause.Code {
	case "too_large":
		code = problem.TooLarge
	case "malformed":
		code = problem.InvalidRequest
	}
	return problem.New(code, cause.Message, cause.Hint)
}
