package trust

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"path"
	"slices"

	"github.com/rolefob/rolefob/internal/iam"
)

// Fix is a role's trust policy after the smallest change that lets rolefob in.
type Fix struct {
	Account  string
	RoleName string
	Policy   []byte
	// Notes are things to know before it is applied.
	Notes []string
}

// Mend returns the fix for a refused role, or why a person must make it. It adds rolefob's
// URL to an audience, or statements for its provider, and never removes anything.
func (j Judge) Mend(role Role) (Fix, error) {
	if j.Config.NeedsApproval(role.ARN) {
		return Fix{}, errors.New("it needs approval, which signing in to it would go round")
	}
	mended, err := parsePolicy(role.Trust) // a copy to change
	if err != nil {
		return Fix{}, err
	}
	provider, err := j.providerToMend(role, &mended)
	if err != nil {
		return Fix{}, err
	}
	// A statement that gets our URL may allow actions that the sample does not need.
	if slices.ContainsFunc(everyCall(provider), mended.deniesByAudience) {
		return Fix{}, errors.New("a Deny depends on SAML:aud, and another audience could go round it")
	}
	if j.hasStalePins(role, mended) {
		return Fix{}, errors.New("it is pinned, and not to just what aws.callers has; give --pin too")
	}
	var notes []string
	for _, c := range j.calls(provider) {
		if note := mended.allow(c, role.arn.Partition.SigninHost); note != "" {
			notes = append(notes, note)
		}
	}
	verdict := j.examineThrough(mended, provider).Verdict
	if verdict == Refused {
		return Fix{}, errors.New("that would take a Deny or a condition away, or go round one")
	}

	fix, err := newFix(role, mended)
	if err != nil {
		return Fix{}, err
	}
	fix.Notes = append(fix.Notes, notes...)
	if verdict == Unknown {
		fix.Notes = append(fix.Notes, "It keeps conditions that are not judged, so try the role afterwards.")
	}
	if j.isGuess(provider) {
		note := "It takes " + path.Base(provider) + " for rolefob's provider. If not, give --provider-name."
		fix.Notes = append(fix.Notes, note)
	}
	return fix, nil
}

func newFix(role Role, mended policy) (Fix, error) {
	text, err := json.MarshalIndent(mended, "", "  ")
	if err != nil {
		return Fix{}, err
	}
	fix := Fix{Account: role.arn.Account, RoleName: role.arn.Name, Policy: append(text, '\n')}
	size := iam.PolicySize(string(text))
	if size > iam.MaxTrustPolicy {
		return Fix{}, fmt.Errorf("it would have %d characters, and IAM allows %d at most", size, iam.MaxTrustPolicy)
	}
	if size > iam.DefaultTrustQuota {
		const note = "It has %d characters. Raise the account's quota if that is still %d."
		fix.Notes = append(fix.Notes, fmt.Sprintf(note, size, iam.DefaultTrustQuota))
	}
	return fix, nil
}

// allow does nothing where the call is allowed already, or where a condition other than
// the audience was meant to stop it. awsHost is that of AWS's own sign-in page. The note,
// if any, says how the change goes beyond that page's terms.
func (p *policy) allow(c call, awsHost string) (note string) {
	if c.mayLackKeys && p.matching("Allow", c) != yes && p.asksOnlyForAudience(c) {
		return p.addAction(c) // which is right whether or not IAM has the audience
	}
	if p.matching("Allow", c) != no {
		return ""
	}
	if c.action != signInAction && !p.mentions(c) {
		return p.addAction(c)
	}

	for _, s := range p.toExtend(c, awsHost) {
		if !s.listsAudienceAt(awsHost) {
			note = "No statement is for AWS's page, so rolefob gets another audience's terms for " + c.action + "."
		}
		if s.isWiderThan(c) {
			s = s.copyFor(c)
			p.Statement = append(p.Statement, s)
		}
		s.addAudience(c)
	}
	return note
}

// toExtend chooses the Allows that get our URL: those for AWS's own page, so that rolefob
// admits the same people. In a policy with none of those, it takes another, unless there is
// no telling whose terms are meant.
func (p policy) toExtend(c call, awsHost string) []*statement {
	isForAWS := func(s *statement) bool { return s.listsAudienceAt(awsHost) }
	candidates := p.lackingOnlyAudience(c)
	if slices.ContainsFunc(p.about("Allow", c), isForAWS) {
		return slices.DeleteFunc(candidates, func(s *statement) bool { return !isForAWS(s) })
	}
	areAlike := len(candidates) == 1 || !slices.ContainsFunc(candidates, (*statement).hasOtherConditions)
	if len(candidates) == 0 || !areAlike {
		return nil
	}
	return candidates[:1]
}

// isWiderThan reports whether a new audience would also serve another provider, or would let
// people sign in where only a lesser action was wanted.
func (s *statement) isWiderThan(c call) bool {
	alsoSignsIn := c.action != signInAction && s.hasAction(call{action: signInAction}) == yes
	return alsoSignsIn || len(s.Principal.byKind["Federated"]) > 1
}

func (p *policy) addAction(c call) (note string) {
	p.Statement = append(p.Statement, &statement{
		Effect:    "Allow",
		Principal: federated(c.provider),
		Action:    list[string]{c.action},
	})
	return "It allows " + c.action + " for every app that uses the IAM provider."
}

func federated(provider string) *principal {
	return &principal{byKind: map[string]list[string]{"Federated": {provider}}}
}

// copyFor keeps the conditions, for the call's provider alone. A copy for a lesser action
// allows only that.
func (s *statement) copyFor(c call) *statement {
	own := *s
	own.Sid = ""
	own.Principal = federated(c.provider)
	if c.action != signInAction {
		own.Action = list[string]{c.action}
		own.NotAction = nil
	}
	own.Condition = maps.Clone(s.Condition)
	for operator, keys := range own.Condition {
		own.Condition[operator] = maps.Clone(keys)
	}
	return &own
}

func (s *statement) addAudience(c call) {
	ours := quoted(c.known[audienceKey])
	for _, t := range s.tests() {
		if t.isAudienceList() && t.holdsWithKey(c) == no {
			s.Condition[t.operator][t.key] = append(slices.Clone(t.values), ours)
		}
	}
}
