package saml

import (
	"bytes"
	"strings"
	"time"

	"github.com/beevik/etree"
	crewjam "github.com/crewjam/saml"
)

// Response is a parsed SAML response. Nothing in it is verified.
type Response struct {
	// XML is the response as it was sent. These are the bytes for STS.
	XML []byte

	// text is what the library reads: XML in UTF-8, and after withAssertion, decrypted.
	text []byte
	doc  *etree.Document
	// assertion is the Response's first plain Assertion, if it has one.
	assertion *etree.Element
}

// ParsePosted reads the SAMLResponse form field. It refuses what is too large
// for STS before parsing it. Its error is a Problem.
func ParsePosted(field string) (*Response, error) {
	data, err := decodeBase64(field)
	if err != nil || len(data) == 0 {
		return nil, refusal("malformed",
			"Start again from rolefob's home page. The identity provider must use the HTTP-POST binding.",
			"The SAMLResponse field is missing or is not base64.")
	}
	if !fitsSTS(data) {
		return nil, tooLargeProblem(data)
	}
	return parseResponse(data)
}

// parseResponse reads XML whose root is a Response. Its error is a Problem.
func parseResponse(data []byte) (*Response, error) {
	text, err := responseText(data)
	if err != nil {
		return nil, refusal("malformed", "Set the identity provider to send UTF-8.",
			"The response cannot be read: %v.", err)
	}
	doc, err := readXML(text)
	if err != nil {
		if bytes.Contains(text, []byte("<!DOCTYPE")) {
			return nil, doctypeProblem
		}
		return nil, refusal("malformed", hintReportToVendor,
			"The response is not UTF-8 XML of at most %d levels: %.200s.", maxDepth, err)
	}

	root := doc.Root()
	if !is(root, protocolNS, "Response") {
		return nil, refusal("malformed",
			"Use the SAML 2.0 Response that the identity provider posts to the ACS URL.",
			"The document is a <%.60s>, not a SAML 2.0 Response.", root.Tag)
	}
	return &Response{
		XML:       data,
		text:      text,
		doc:       doc,
		assertion: child(root, assertionNS, "Assertion"),
	}, nil
}

// Issuer is who the response claims to be from. Use it only to choose metadata.
func (r *Response) Issuer() string {
	for _, el := range []*etree.Element{r.assertion, r.doc.Root()} {
		if el == nil {
			continue
		}
		if issuer := child(el, assertionNS, "Issuer"); issuer != nil {
			return strings.TrimSpace(issuer.Text())
		}
	}
	return ""
}

// InResponseTo is the ID of the request that the response answers. Check
// refuses a response whose signed part names another.
func (r *Response) InResponseTo() string { return r.doc.Root().SelectAttrValue("InResponseTo", "") }

// issueInstant returns the Response's own IssueInstant, zero if it has none.
func (r *Response) issueInstant() (time.Time, error) {
	text := r.doc.Root().SelectAttrValue("IssueInstant", "")
	var issued crewjam.RelaxedTime
	err := issued.UnmarshalText([]byte(text))
	return time.Time(issued), err
}

// succeeded reports whether the response's first status code is Success.
func (r *Response) succeeded() bool {
	codes := r.statusCodes()
	return len(codes) > 0 && codes[0] == crewjam.StatusSuccess
}

// statusCodes returns the top-level status code, then those nested in it.
func (r *Response) statusCodes() []string {
	var codes []string
	for _, el := range r.doc.Root().FindElements("./Status//StatusCode") {
		codes = append(codes, el.SelectAttrValue("Value", ""))
	}
	return codes
}

// statusText returns the last word of each status code, then the status message.
func (r *Response) statusText() string {
	var words []string
	for _, code := range r.statusCodes() {
		words = append(words, afterLastColon(code))
	}
	if el := r.doc.Root().FindElement("./Status/StatusMessage"); el != nil {
		words = append(words, el.Text())
	}
	return strings.Join(words, ": ")
}

// afterLastColon returns the last part of a URN or an ARN.
func afterLastColon(s string) string { return s[strings.LastIndexByte(s, ':')+1:] }
