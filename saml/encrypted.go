package saml

import (
	"github.com/beevik/etree"
)

const (
	hintNoKey = "Put the private key that the IAM SAML provider holds in decryption_keys, " +
		"or turn off assertion encryption for this application."
	hintEncryptedPart = "Set the identity provider to encrypt the whole assertion, and not its NameID or attributes."
)

// Encrypted reports whether the response holds an EncryptedAssertion.
//
// Do not tell the sender why such a response was refused, even for a replay. CBC
// has no integrity, so someone who alters a captured response and can tell the
// refusals apart learns its plaintext.
func (r *Response) Encrypted() bool { return r.encryptedAssertion() != nil }

func (r *Response) encryptedAssertion() *etree.Element {
	return child(r.doc.Root(), assertionNS, "EncryptedAssertion")
}

// openAssertion returns a copy of resp that has its decrypted assertion. If that is
// not to be had, it records why and returns resp. resp must have passed checkShape.
func (r *Report) openAssertion(resp *Response, keys []KeyPair) *Response {
	if len(keys) == 0 {
		r.refuse("encrypted", hintNoKey, "The assertion is encrypted, and rolefob has no key to read it with.")
		return resp
	}
	plaintext, ok := r.decrypt(resp.encryptedAssertion(), keys)
	if !ok {
		return resp
	}
	doc, err := readXML(plaintext)
	if err != nil {
		r.Problems = append(r.Problems, undecipherable)
		return resp
	}
	r.checkPlaintextShape(doc)
	if r.isRefused() {
		return resp
	}

	opened, err := resp.withAssertion(doc.Root())
	if err != nil || !is(opened.assertion, assertionNS, "Assertion") {
		r.refuse("malformed", hintReportToVendor, "What was encrypted is not a SAML 2.0 Assertion.")
		return resp
	}
	// The library requires this only of a Response whose signature it sees.
	root := resp.doc.Root()
	if signatureOf(root) != nil && root.SelectAttrValue("Destination", "") == "" {
		r.refuse("destination_mismatch", hintReportToVendor, "The Response is signed, and has no Destination.")
	}
	return opened
}

// checkPlaintextShape is checkShape for what was encrypted. Its size needs no check,
// since it is shorter than its ciphertext.
func (r *Report) checkPlaintextShape(doc *etree.Document) {
	if hasDirective(doc) {
		r.Problems = append(r.Problems, doctypeProblem)
	}
	if hasContentOutsideRoot(doc) {
		r.refuse("malformed", hintReportToVendor, "There is text or a second element beside the decrypted Assertion.")
	}
	assertions, encryptedPart := surveyAssertions(doc.Root())
	if encryptedPart {
		r.refuseEncryptedPart()
	}
	if assertions > 1 {
		r.refuse("assertion_count", hintReportToVendor,
			"What was encrypted must be one Assertion, and holds %d.", assertions)
	}
}

func (r *Report) refuseEncryptedPart() {
	r.refuse("encrypted", hintEncryptedPart,
		"A part of the assertion is encrypted by itself, which rolefob cannot read.")
}

// withAssertion returns a copy of r with the plaintext as its assertion. XML and the
// document stay as they were sent, for STS and for the Response's own signature.
func (r *Response) withAssertion(plaintext *etree.Element) (*Response, error) {
	root := r.doc.Root().Copy()
	encrypted := child(root, assertionNS, "EncryptedAssertion")

	// The plaintext may use the prefixes that are declared around its ciphertext.
	encrypted.AddChild(plaintext)
	assertion, err := detach(plaintext)
	if err != nil {
		return nil, err
	}
	root.InsertChildAt(encrypted.Index(), assertion)
	root.RemoveChild(encrypted)

	// The Response's signature covers the ciphertext, so checkSignatures verifies it.
	// Without it, the library insists on the Assertion's own.
	if signature := signatureOf(root); signature != nil {
		root.RemoveChild(signature)
	}
	doc := etree.NewDocumentWithRoot(root)
	doc.WriteSettings.CanonicalText = true // a carriage return must stay one
	doc.WriteSettings.CanonicalAttrVal = true

	opened := *r
	opened.assertion = assertion
	opened.text, err = doc.WriteToBytes()
	return &opened, err
}
