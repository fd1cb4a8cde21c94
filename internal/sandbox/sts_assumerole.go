package sandbox

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"
)

const identityCenter = "arn:aws:iam::aws:contextProvider/IdentityCenter"

func (a *AWS) assumeRole(caller *Session, in params) (*result, *refusal) {
	s, refused := inherit(caller, in)
	if refused != nil {
		return nil, refused
	}
	for _, provider := range in.contextProviders {
		if provider != identityCenter {
			return nil, badRequest("InvalidContextAssertion", "The provided context is not valid.")
		}
	}

	partition, account := partitionAndAccount(caller.ARN)
	q := query{
		principals: []string{cmp.Or(caller.Role, caller.ARN), "arn:" + partition + ":iam::" + account + ":root"},
		action:     "sts:AssumeRole",
		context:    map[string]string{"aws:principalarn": cmp.Or(caller.Role, caller.ARN)},
	}
	if in.Has("ExternalId") {
		q.context["sts:externalid"] = in.Get("ExternalId")
	}
	if in.Has("SerialNumber") || in.Has("TokenCode") {
		if refused := a.checkMFA(caller, in.Get("SerialNumber"), in.Get("TokenCode")); refused != nil {
			return nil, refused
		}
		q.context["aws:multifactorauthpresent"] = "true"
	}

	roleARN := in.Get("RoleArn")
	if !caller.mayAssume(roleARN, a.now()) {
		return nil, notAuthorized(caller, "sts:AssumeRole", roleARN)
	}
	if action := a.untrustedAction(in, s, q); action != "" {
		return nil, notAuthorized(caller, action, roleARN)
	}

	if caller.Role != "" && in.duration > time.Hour {
		return nil, badRequest("ValidationError",
			"The requested DurationSeconds exceeds the 1 hour session limit for roles assumed by role chaining.")
	}
	if refused := a.checkMaxSession(in); refused != nil {
		return nil, refused
	}

	s.Chained = caller.Role != ""
	s.assume(roleARN, in.Get("RoleSessionName"))
	return a.issue(in, s, in.duration)
}

// inherit starts a session with what was asked for, and with what the caller
// passes on: its transitive tags and its source identity. Neither can be changed.
func inherit(caller *Session, in params) (*Session, *refusal) {
	s := &Session{
		Tags:           maps.Clone(in.tags),
		TransitiveKeys: slices.Concat(caller.TransitiveKeys, in.transitiveKeys),
		SourceIdentity: cmp.Or(caller.SourceIdentity, in.Get("SourceIdentity")),
	}
	for key, value := range caller.Tags {
		if !hasTagKey(caller.TransitiveKeys, key) {
			continue
		}
		if hasTagKey(in.tagKeys, key) {
			return nil, badRequest("InvalidParameterValue", "One of the specified transitive tag keys can't be set "+
				"because it conflicts with a transitive tag key from the calling session.")
		}
		s.Tags[key] = value
	}
	if in.Has("SourceIdentity") && in.Get("SourceIdentity") != s.SourceIdentity {
		return nil, badRequest("ValidationError", "The source identity is already set for this assume role session")
	}
	return s, nil
}

// mayAssume reports whether the caller's own side allows AssumeRole. A federated
// user's never does. Managed session policies are taken not to, as the demo's do not.
func (s *Session) mayAssume(roleARN string, now time.Time) bool {
	isFederatedUser := s.Role == "" && s.SessionToken != ""
	if isFederatedUser {
		return false
	}
	if s.Policy == "" {
		return len(s.PolicyARNs) == 0
	}
	return must(parsePolicy(s.Policy)).allows(s.query("sts:AssumeRole", roleARN, now))
}

func notAuthorized(caller *Session, action, roleARN string) *refusal {
	return denied(fmt.Sprintf("User: %s is not authorized to perform: %s on resource: %s", caller.ARN, action, roleARN))
}
