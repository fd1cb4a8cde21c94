package sandbox

import (
	"bytes"
	"encoding/json"
	"io"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"
)

const (
	organizationsTarget = "AWSOrganizationsV20161128."
	organizationsJSON   = "application/x-amz-json-1.1"
	scpType             = "SERVICE_CONTROL_POLICY"
	rcpType             = "RESOURCE_CONTROL_POLICY"
	// maxSCPChars counts white space too, as AWS does outside its console.
	maxSCPChars = 10_240
)

var policyIDPattern = regexp.MustCompile(`^p-\w{8,128}$`)

// orgPolicy is a policy of the organisation. It is attached to every account, or to none.
type orgPolicy struct {
	kind       string
	text       string
	isDetached bool
}

// PutSCP creates or replaces a service control policy. It panics on a malformed one.
func (a *AWS) PutSCP(id, text string) {
	must(parsePolicy(text))
	a.mu.Lock()
	defer a.mu.Unlock()
	a.orgPolicies[id] = orgPolicy{kind: scpType, text: text}
}

// PutRCP creates or replaces a resource control policy. It panics on a malformed one.
func (a *AWS) PutRCP(id, text string) {
	must(parsePolicy(text))
	a.mu.Lock()
	defer a.mu.Unlock()
	a.orgPolicies[id] = orgPolicy{kind: rcpType, text: text}
}

// Detach takes a policy off every account. It can still be read and written.
func (a *AWS) Detach(id string) {
	a.mu.Lock()
	defer a.mu.Unlock()
	p := a.orgPolicies[id]
	p.isDetached = true
	a.orgPolicies[id] = p
}

// PutTagPolicy creates a policy of the organisation that is not an SCP.
func (a *AWS) PutTagPolicy(id string) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.orgPolicies[id] = orgPolicy{kind: "TAG_POLICY", text: `{"tags":{}}`}
}

// SCP returns a policy's text, or nothing if there is no such policy.
func (a *AWS) SCP(id string) string {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.orgPolicies[id].text
}

// PermitOrganizations sets which operations a user may call, such as DescribePolicy.
func (a *AWS) PermitOrganizations(userARN string, operations ...string) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.orgRights[userARN] = operations
}

// isDeniedBy reports whether any attached policy of the kind denies the query.
func (a *AWS) isDeniedBy(kind string, q query) bool {
	for _, p := range a.orgPolicies {
		if p.kind == kind && !p.isDetached && must(parsePolicy(p.text)).hasMatching("Deny", q) {
			return true
		}
	}
	return false
}

type policyRequest struct {
	PolicyID string `json:"PolicyId"`
	Content  *string
}

// Organizations answers DescribePolicy and UpdatePolicy.
func (a *AWS) Organizations(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(io.LimitReader(r.Body, 1<<20))
	out, refused := a.operateOnPolicy(r, body)
	if refused != nil {
		WriteOrganizationsError(w, refused.status, refused.code, refused.message)
		return
	}
	writeOrganizations(w, http.StatusOK, out)
}

func (a *AWS) operateOnPolicy(r *http.Request, body []byte) (object, *refusal) {
	operation, isOurs := strings.CutPrefix(r.Header.Get("X-Amz-Target"), organizationsTarget)
	isKnown := operation == "DescribePolicy" || operation == "UpdatePolicy"
	if !isOurs || !isKnown || r.Header.Get("Content-Type") != organizationsJSON {
		return nil, badRequest("UnknownOperationException", "The stand-in has no such operation.")
	}

	a.mu.Lock()
	defer a.mu.Unlock()
	caller, refused := a.authenticate(r, body, "organizations")
	if refused != nil {
		return nil, badRequest(jsonAuthCodes[refused.code], refused.message)
	}
	var in policyRequest
	if err := json.Unmarshal(body, &in); err != nil {
		return nil, badRequest("SerializationException", "The request is not JSON.")
	}
	if !policyIDPattern.MatchString(in.PolicyID) {
		return nil, badRequest("InvalidInputException",
			"You provided a value that does not match the required pattern.")
	}
	if !slices.Contains(a.orgRights[caller.ARN], operation) {
		return nil, badRequest("AccessDeniedException", "You don't have permissions to access this resource.")
	}
	p, exists := a.orgPolicies[in.PolicyID]
	if !exists {
		return nil, badRequest("PolicyNotFoundException",
			"We can't find a policy with the PolicyId that you specified.")
	}

	if operation == "UpdatePolicy" && in.Content != nil {
		if refused := checkSCP(*in.Content); refused != nil {
			return nil, refused
		}
		p.text = *in.Content
		a.orgPolicies[in.PolicyID] = p
	}
	return p.describe(in.PolicyID, caller), nil
}

// jsonAuthCodes are the names that AWS's JSON services have for STS's errors.
var jsonAuthCodes = map[string]string{
	"MissingAuthenticationToken": "MissingAuthenticationTokenException",
	"InvalidClientTokenId":       "UnrecognizedClientException",
	"ExpiredToken":               "ExpiredTokenException",
	"SignatureDoesNotMatch":      "InvalidSignatureException",
}

func (p orgPolicy) describe(id string, caller *Session) object {
	partition, account := partitionAndAccount(caller.ARN)
	resource := "policy/o-sandbox000/" + strings.ToLower(p.kind) + "/" + id
	return object{"Policy": object{
		"Content": p.text,
		"PolicySummary": object{
			"Id":         id,
			"Arn":        "arn:" + partition + ":organizations::" + account + ":" + resource,
			"Name":       id,
			"Type":       p.kind,
			"AwsManaged": false,
		},
	}}
}

var sidPattern = regexp.MustCompile(`^[0-9A-Za-z]*$`)

func checkSCP(text string) *refusal {
	if utf8.RuneCountInString(text) > maxSCPChars {
		return badRequest("ConstraintViolationException", "You have exceeded the maximum policy size.")
	}
	malformed := badRequest("MalformedPolicyDocumentException",
		"The provided policy document does not meet the requirements of the specified policy type.")
	p, err := parsePolicy(text)
	if err != nil || p.Version != "2012-10-17" {
		return malformed
	}
	sids := map[string]bool{}
	for _, s := range p.Statement {
		if len(s.Principal) > 0 || !sidPattern.MatchString(s.Sid) || sids[s.Sid] || s.hasEmptyCondition() {
			return malformed
		}
		sids[s.Sid] = s.Sid != ""
	}
	return nil
}

func (s statement) hasEmptyCondition() bool {
	for _, conditions := range s.Condition {
		for _, values := range conditions {
			if len(values) == 0 || bytes.Equal(values[0], []byte("null")) {
				return true
			}
		}
	}
	return false
}

// WriteOrganizationsError answers as Organizations does when it fails.
func WriteOrganizationsError(w http.ResponseWriter, status int, code, message string) {
	writeOrganizations(w, status, object{"__type": code, "Message": message})
}

func writeOrganizations(w http.ResponseWriter, status int, body object) {
	startReply(w)
	w.Header().Set("Content-Type", organizationsJSON)
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // the caller has gone
}
