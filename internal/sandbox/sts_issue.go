package sandbox

import (
	"cmp"
	"crypto/rand"
	"encoding/base64"
	"fmt"
	"maps"
	"strconv"
	"time"
)

// maxTokenSize is in bytes.
const maxTokenSize = 4096

// untrustedAction applies the role's trust policy, and any RCP, to a session about to be issued.
// It returns the first action that the session needs and the policy does not
// allow, or "".
func (a *AWS) untrustedAction(in params, s *Session, q query) string {
	actions := []string{q.action}
	if len(s.Tags) > 0 {
		actions = append(actions, "sts:TagSession")
	}
	if s.SourceIdentity != "" {
		actions = append(actions, "sts:SetSourceIdentity")
	}
	if len(in.contextProviders) > 0 {
		actions = append(actions, "sts:SetContext")
	}

	maps.Copy(q.context, in.network)
	q.resource = in.Get("RoleArn")
	trust := a.roles[q.resource].trust
	for _, action := range actions {
		q.action = action
		if !trust.allows(q) || a.isDeniedBy(rcpType, q) {
			return action
		}
	}
	return ""
}

func (a *AWS) checkMaxSession(in params) *refusal {
	if in.duration > a.roles[in.Get("RoleArn")].maxSession {
		return badRequest("ValidationError",
			"The requested DurationSeconds exceeds the MaxSessionDuration set for this role.")
	}
	return nil
}

// shorten applies a duration from the identity provider, which never lengthens.
// It reports false if that is not one that AWS takes.
func shorten(asked time.Duration, seconds string) (time.Duration, bool) {
	n, err := strconv.Atoi(cmp.Or(seconds, "43200"))
	if err != nil || n < 900 || n > 43200 {
		return 0, false
	}
	return min(asked, time.Duration(n)*time.Second), true
}

// issue gives a session its policies and its keys, and remembers it.
func (a *AWS) issue(in params, s *Session, lasts time.Duration) (*result, *refusal) {
	s.Policy = in.Get("Policy")
	s.PolicyARNs = in.policyARNs
	if refused := s.checkPolicies(); refused != nil {
		return nil, refused
	}

	s.AccessKeyID = "ASIA" + rand.Text()[:16]
	s.SecretAccessKey = randomBase64(30)
	s.SessionToken = randomBase64(s.packedSize())
	size := len(s.SessionToken)
	if size > maxTokenSize {
		return nil, badRequest("PackedPolicyTooLarge", fmt.Sprintf("Serialized token too large for session. "+
			"Token size of %d bytes exceeds the maximum allowed limit of %d bytes.", size, maxTokenSize))
	}

	s.Issued = a.now().Truncate(time.Second)
	s.Expiration = s.Issued.Add(lasts)
	a.sessions[s.AccessKeyID] = s

	out := &result{
		Credentials: &resultKeys{
			AccessKeyID:     s.AccessKeyID,
			SecretAccessKey: s.SecretAccessKey,
			SessionToken:    s.SessionToken,
			Expiration:      s.Expiration.UTC().Format(time.RFC3339),
		},
		SessionTokenSize:        size,
		SessionTokenUtilization: 100 * size / maxTokenSize,
		SourceIdentity:          s.SourceIdentity,
	}
	if s.Role != "" {
		out.AssumedRoleUser = &resultUser{Arn: s.ARN, AssumedRoleID: s.UserID}
	} else {
		out.FederatedUser = &resultUser{Arn: s.ARN, FederatedUserID: s.UserID}
	}
	return out, nil
}

// checkPolicies wants an inline policy that parses, and managed ones that belong
// to AWS or to the session's own account.
func (s *Session) checkPolicies() *refusal {
	if s.Policy != "" {
		if _, err := parsePolicy(s.Policy); err != nil {
			return badRequest("MalformedPolicyDocument", "Syntax errors in policy.")
		}
	}

	partition, account := partitionAndAccount(s.ARN)
	for _, arn := range s.PolicyARNs {
		policyPartition, owner := partitionAndAccount(arn)
		exists := policyPartition == partition && (owner == account || owner == "aws")
		if !exists {
			return badRequest("MalformedPolicyDocument", "Policy "+arn+" does not exist.")
		}
	}
	return nil
}

// packedSize is the size of the token before encoding. As at AWS, it grows with
// the policies and the tags.
func (s *Session) packedSize() int {
	size := 480 + len(s.Policy)
	for _, arn := range s.PolicyARNs {
		size += len(arn)
	}
	for key, value := range s.Tags {
		size += len(key) + len(value)
	}
	return size
}

func randomBase64(size int) string {
	data := make([]byte, size)
	rand.Read(data)
	return base64.StdEncoding.EncodeToString(data)
}
