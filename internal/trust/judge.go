package trust

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/rolefob/rolefob/internal/config"
)

// Verdict says whether STS will take rolefob's assertion for a role.
type Verdict string

// The verdicts.
const (
	OK           Verdict = "ok"
	Refused      Verdict = "refused"
	NotFederated Verdict = "not_federated"
	Unknown      Verdict = "unknown"
)

// What STS may ask IAM about an assertion.
const (
	signInAction = "sts:AssumeRoleWithSAML"
	tagAction    = "sts:TagSession"
	sourceAction = "sts:SetSourceIdentity"
)

// Finding is what there is to say of one role.
type Finding struct {
	RoleARN string  `json:"role_arn"`
	Verdict Verdict `json:"verdict"`
	// Door is there for a federated role, if the config has aws.callers.
	Door       Door      `json:"door,omitempty"`
	Problems   []Problem `json:"problems"`
	MaxSeconds int       `json:"max_session_seconds"`
}

// Problem is a reason for a verdict, or a warning beside it.
type Problem struct {
	Code    string `json:"code"`
	Message string `json:"message"`
	Hint    string `json:"hint"`
}

func (f *Finding) add(code, message, hint string) {
	if p := (Problem{Code: code, Message: message, Hint: hint}); !slices.Contains(f.Problems, p) {
		f.Problems = append(f.Problems, p)
	}
}

// Sample is what a captured response shows of the assertions that rolefob will send.
type Sample struct {
	Issuer      string
	SubjectType string
	// Subject and Attributes are those of the one person who signed in.
	Subject    string
	Attributes map[string][]string
	// Providers holds the IAM providers' ARNs, by the role that each is paired with.
	Providers         map[string][]string
	HasTags           bool
	HasSourceIdentity bool
}

// Judge reads trust policies for one server. All but its Config may be zero.
type Judge struct {
	Config *config.Config
	Sample Sample
	// ProviderName is that of rolefob's IAM provider in every account.
	ProviderName string
	// OldProviderName, which needs ProviderName, names the one whose terms a fix may copy.
	OldProviderName string

	// person holds one person's condition keys. Without it, what is judged holds for everyone.
	person map[string][]string
}

// Examine judges a role.
func (j Judge) Examine(role Role) Finding {
	f := j.examine(role)
	if f.Verdict == Unknown {
		f = j.examineForPerson(role, f)
	}
	f.RoleARN = role.ARN
	f.MaxSeconds = role.MaxSeconds
	if role.isDisputed {
		f.add("exports_differ", "The exports list this role more than once, in different ways, and each is judged.",
			"Keep only the newest export.")
	}
	if ways := j.waysRoundApproval(role); len(ways) > 0 {
		f.add(BypassesApproval, "The role needs approval, and can also be reached by "+strings.Join(ways, "; ")+".",
			"Trust only the server's identity. `rolefobd setup --role ARN --server-arn ARN` prints that policy.")
	}
	if lacking := j.actionsLackedByServer(role); len(lacking) > 0 {
		f.add("server_lacks_action",
			"The role is by request, and lets no user or role use "+strings.Join(lacking, " or ")+".",
			"The server needs that for each session. `rolefobd setup --role ARN --server-arn ARN` prints the policy.")
	}
	if j.Config.AWS.Callers != nil && f.Verdict != NotFederated {
		j.examineDoor(role, &f)
	}
	if f.Problems == nil {
		f.Problems = []Problem{}
	}
	return f
}

// FixFor is Mend, or Pin, for a role whose exports agree and whose refusal is not just one person's.
func (j Judge) FixFor(role Role, pin bool) (Fix, error) {
	switch {
	case role.isDisputed:
		return Fix{}, errors.New("its exports differ, and a fix of an old one would undo a change; keep the newest")
	case pin:
		return j.Pin(role)
	case j.examine(role).Verdict != Refused:
		return Fix{}, errors.New("it refuses the person in the response, and may be meant to; compare its conditions")
	}
	return j.Mend(role)
}

// examineForPerson settles what it can of an unknown finding, for a role that the sample's person holds.
func (j Judge) examineForPerson(role Role, forAll Finding) Finding {
	if _, holds := j.Sample.Providers[role.ARN]; !holds {
		return forAll
	}
	j.person = j.Sample.personalKeys()
	f := j.examine(role)
	if f.Verdict == Unknown {
		return forAll
	}
	f.add("depends_on_person", "That is for the person in the response, since the policy tests who signs in.",
		"Give another person's response to judge it for them.")
	return f
}

func (j Judge) examine(role Role) Finding {
	ours := j.ourProviders(role)
	if len(ours) == 0 {
		return j.examineWithoutProvider(role)
	}
	f := j.examineThrough(role.policy, ours[0])
	for _, other := range ours[1:] {
		if j.examineThrough(role.policy, other).Verdict != f.Verdict {
			f = Finding{Verdict: Unknown}
			f.add("several_providers", "It treats these providers differently: "+strings.Join(ours, ", ")+".",
				"Give --provider-name, to say which is rolefob's.")
			break
		}
	}
	return f
}

func (j Judge) examineWithoutProvider(role Role) Finding {
	federated := role.policy.trusted("Federated")
	f := Finding{Verdict: Unknown}
	switch {
	case slices.Contains(federated, "*"):
		f.add("not_understood", "It trusts principals that it does not name.", "Name the IAM provider.")
	case slices.ContainsFunc(federated, j.isOurOIDC):
		f.add("oidc", "It trusts your OpenID Connect provider, and only SAML is judged.",
			"Compare it with what `rolefobd setup` prints.")
	case slices.ContainsFunc(federated, isOwnSAML):
		f.Verdict = Refused
		f.add("provider_mismatch",
			"It trusts "+strings.Join(federated, ", ")+", and not rolefob's provider in its account.",
			"To trust rolefob's on the same terms, give --fix, --provider-name and --old-provider.")
	default:
		f.Verdict = NotFederated
	}
	return f
}

// signInCalls has one for each of the server's ways to STS.
func (j Judge) signInCalls(provider string) []call {
	var calls []call
	for _, from := range originsOf(j.Config.AWS.Callers) {
		known := j.knownKeys(provider)
		known[from.key] = from.value
		calls = append(calls, call{provider: provider, action: signInAction, known: known, from: from})
	}
	return calls
}

// calls lists what STS asks IAM for one assertion. All of it must be allowed.
func (j Judge) calls(provider string) []call {
	known := j.knownKeys(provider)
	calls := j.signInCalls(provider)
	if j.Sample.HasTags {
		calls = append(calls, call{provider: provider, action: tagAction, known: known})
	}
	if j.Sample.HasSourceIdentity {
		// AWS's examples put it both under SAML:aud and apart, and iam-simulate gives it no SAML key.
		calls = append(calls, call{provider: provider, action: sourceAction, known: known, mayLackKeys: true})
	}
	return calls
}

// everyCall lists what any assertion could need, to find the statements that are about it.
func everyCall(provider string) []call {
	return []call{
		{provider: provider, action: signInAction},
		{provider: provider, action: tagAction},
		{provider: provider, action: sourceAction},
	}
}

func (j Judge) examineThrough(p policy, provider string) Finding {
	var f Finding
	all := yes
	for _, c := range j.calls(provider) {
		c.person = j.person
		allowed, denied := p.matching("Allow", c), p.matching("Deny", c)
		all = min(all, allowed, denied.not())
		switch {
		case denied == yes:
			f.add("denied", "A Deny covers "+c.action+" with rolefob's assertions.", "Change that statement by hand.")
		case allowed == no && len(p.lackingOnlyAudience(c)) > 0:
			f.add("audience_mismatch",
				fmt.Sprintf("SAML:aud does not admit %s for %s.", j.Config.ACSURL(), c.action),
				"Add it there, as --fix does where it safely can.")
		case allowed == no && c.action != signInAction && !p.mentions(c):
			f.add("missing_action", "The response needs "+c.action+", which is not allowed.",
				"Allow it, as --fix does where it safely can.")
		case allowed == no:
			f.add("not_allowed", "No statement allows "+c.action+" with rolefob's assertions."+p.failedTests(c),
				"Compare its actions and conditions with what `rolefobd setup` prints.")
		case allowed == maybe && c.mayLackKeys && p.asksOnlyForAudience(c):
			f.add("may_lack_audience",
				c.action+" is allowed only under SAML:aud, which IAM may not have for that action.",
				"Allow it in a statement of its own, as `rolefobd setup` does, or try the role.")
		case allowed == maybe || denied == maybe:
			f.add("not_understood", c.action+" depends on "+strings.Join(p.doubts(c), ", ")+".",
				"Read that part yourself, or try the role. With --response, more SAML keys are judged.")
		}
	}
	f.Verdict = [...]Verdict{no: Refused, maybe: Unknown, yes: OK}[all]
	return f
}

// failedTests has a sentence for each condition that rules an Allow of the call out.
func (p policy) failedTests(c call) string {
	var sentences []string
	for _, s := range p.about("Allow", c) {
		for _, t := range s.tests() {
			if t.holds(c) == no && (!t.isOnNetwork() || t.isOn(c.from.key)) {
				actual := cmp.Or(strings.Join(c.valuesOf(t.key), ", "), c.from.value)
				sentences = append(sentences, fmt.Sprintf(" %s on %s does not admit %s.", t.operator, t.key, actual))
			}
		}
	}
	return strings.Join(slices.Compact(slices.Sorted(slices.Values(sentences))), "")
}

// mentions reports whether an Allow is about the call, whatever its conditions.
func (p policy) mentions(c call) bool { return len(p.about("Allow", c)) > 0 }

func isOneIdentity(arn string) bool {
	return strings.Contains(arn, ":role/") || strings.Contains(arn, ":user/")
}

// BypassesApproval is the code of a Problem with a role that can be had without its approval.
const BypassesApproval = "bypasses_approval" //nolint:gosec // a code, and no password

// actionsLackedByServer lists what a window's session needs, and no Allow gives any user or role.
func (j Judge) actionsLackedByServer(role Role) []string {
	if !slices.ContainsFunc(j.Config.OffersOf(role.ARN), func(o config.Offer) bool { return o.Requests != nil }) {
		return nil
	}
	actions := []string{"sts:AssumeRole", "sts:TagSession", "sts:SetSourceIdentity"}
	return slices.DeleteFunc(actions, func(action string) bool {
		return slices.ContainsFunc(role.policy.Statement, func(s *statement) bool {
			isForAWS := s.Principal == nil || s.Principal.everyone || len(s.Principal.byKind["AWS"]) > 0
			return s.Effect == "Allow" && isForAWS && s.hasAction(call{action: action}) == yes
		})
	})
}

// waysRoundApproval cannot tell which principal is the server, so it lets one role or user pass.
func (j Judge) waysRoundApproval(role Role) []string {
	if !j.Config.NeedsApproval(role.ARN) {
		return nil
	}
	ways := slices.Concat(role.policy.trusted("Federated"), role.policy.trusted("Service"))
	inAWS := slices.Compact(slices.Sorted(slices.Values(role.policy.trusted("AWS"))))
	if len(inAWS) > 1 || len(inAWS) == 1 && !isOneIdentity(inAWS[0]) {
		ways = append(ways, "more than the server among "+strings.Join(inAWS, ", "))
	}
	if j.Config.IsChainedInAnySpelling(role.ARN) {
		ways = append(ways, "a chain in the config")
	}
	return slices.Compact(slices.Sorted(slices.Values(ways)))
}
