package sandbox

import (
	"bytes"
	"crypto/rand"
	"encoding/xml"
	"fmt"
	"net/http"
	"time"
)

const stsNamespace = "https://sts.amazonaws.com/doc/2011-06-15/"

// refusal is an error reply of STS.
type refusal struct {
	status  int
	code    string
	message string
}

func badRequest(code, message string) *refusal {
	return &refusal{status: http.StatusBadRequest, code: code, message: message}
}

func forbidden(code, message string) *refusal {
	return &refusal{status: http.StatusForbidden, code: code, message: message}
}

func denied(message string) *refusal { return forbidden("AccessDenied", message) }

func invalidToken(message string) *refusal { return badRequest("InvalidIdentityToken", message) }

// result has the members of every operation's result.
type result struct {
	XMLName                     xml.Name
	Credentials                 *resultKeys
	AssumedRoleUser             *resultUser
	FederatedUser               *resultUser
	SessionTokenSize            int    `xml:",omitempty"`
	SessionTokenUtilization     int    `xml:",omitempty"`
	SourceIdentity              string `xml:",omitempty"`
	Subject                     string `xml:",omitempty"`
	SubjectType                 string `xml:",omitempty"`
	Issuer                      string `xml:",omitempty"`
	Audience                    string `xml:",omitempty"`
	NameQualifier               string `xml:",omitempty"`
	SubjectFromWebIdentityToken string `xml:",omitempty"`
	Provider                    string `xml:",omitempty"`
	Account                     string `xml:",omitempty"`
	Arn                         string `xml:",omitempty"`
	UserID                      string `xml:"UserId,omitempty"`
	AccountAliases              *resultList
}

type resultList struct {
	Members []string `xml:"member"`
}

type resultKeys struct {
	AccessKeyID     string `xml:"AccessKeyId"`
	SecretAccessKey string
	SessionToken    string
	Expiration      string
}

type resultUser struct {
	Arn             string
	AssumedRoleID   string `xml:"AssumedRoleId,omitempty"`
	FederatedUserID string `xml:"FederatedUserId,omitempty"`
}

func writeResult(w http.ResponseWriter, action string, out *result, now time.Time) {
	out.XMLName.Local = action + "Result"
	requestID := startReply(w)
	w.Header().Set("Date", now.UTC().Format(http.TimeFormat))

	const format = `<%[1]sResponse xmlns="` + stsNamespace + `">%s` +
		`<ResponseMetadata><RequestId>%s</RequestId></ResponseMetadata></%[1]sResponse>`
	fmt.Fprintf(w, format, action, must(xml.Marshal(out)), requestID)
}

// WriteError answers as STS does when it fails.
func WriteError(w http.ResponseWriter, status int, code, message string) {
	var escaped bytes.Buffer
	_ = xml.EscapeText(&escaped, []byte(message)) // a buffer cannot fail
	requestID := startReply(w)
	w.WriteHeader(status)

	const format = `<ErrorResponse xmlns="` + stsNamespace + `">` +
		`<Error><Type>Sender</Type><Code>%s</Code><Message>%s</Message></Error>` +
		`<RequestId>%s</RequestId></ErrorResponse>`
	fmt.Fprintf(w, format, code, &escaped, requestID)
}

// startReply sets the headers of every reply, and returns its request ID.
func startReply(w http.ResponseWriter) string {
	d := digest(rand.Text())
	id := d[:8] + "-" + d[8:12] + "-" + d[12:16] + "-" + d[16:20] + "-" + d[20:32]
	w.Header().Set("X-Amzn-Requestid", id)
	w.Header().Set("Content-Type", "text/xml")
	return id
}
