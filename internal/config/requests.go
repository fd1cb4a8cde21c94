package config

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/iam"
)

const (
	maxPending   = 7 * 24 * time.Hour
	maxApprovals = 10
)

// MaxWindow is the most that an offer's max_duration can be.
const MaxWindow = 7 * 24 * time.Hour

// Requests says who may ask for an offer, and what it takes for its window to open. A group's
// name may have {account_id}, which Offer.In fills in.
type Requests struct {
	From []string `yaml:"from"`
	// Approvers decide. Without them, the offer's operators do.
	Approvers []string `yaml:"approvers" empty:"let the operators decide"`
	// Approvals is never nil once the config is loaded.
	Approvals *int `yaml:"approvals"`
	// Pending is zero unless the file sets it.
	Pending    time.Duration `yaml:"pending"`
	BreakGlass []string      `yaml:"break_glass"`
	Hook       *Hook         `yaml:"hook" empty:"ask no hook"`
}

// Hook is a company's own script, which is asked about each request before the approvers are.
type Hook struct {
	URLFile    string `yaml:"url_file"`
	URLEnv     string `yaml:"url_env"`
	SecretFile string `yaml:"secret_file"`
	MayApprove bool   `yaml:"may_approve"`

	// Endpoint has its secrets.
	Endpoint Endpoint `yaml:"-"`
}

// HasApprovers reports whether the offer names its own, and so does not rely on operators.
func (o Offer) HasApprovers() bool { return o.Requests != nil && len(o.Requests.Approvers) > 0 }

// NeedsApproval reports whether the offer takes requests that someone must approve.
func (o Offer) NeedsApproval() bool { return o.Requests != nil && *o.Requests.Approvals > 0 }

// CanBeIssued reports whether one operator may hand the offer out by themselves.
func (o Offer) CanBeIssued() bool {
	if o.Requests == nil {
		return true
	}
	isOnlyByRequest := o.IsWildcard() || o.HasApprovers() && len(o.Operators) == 0
	return !isOnlyByRequest && *o.Requests.Approvals <= 1
}

// HookMayApprove reports whether the offer has a hook that can open a window by itself.
func (o Offer) HookMayApprove() bool { return o.hasHook() && o.Requests.Hook.MayApprove }

func (o Offer) hasHook() bool { return o.Requests != nil && o.Requests.Hook != nil }

// canSayNo reports whether a person or a hook must let each request pass.
func (o Offer) canSayNo() bool { return o.NeedsApproval() || o.hasHook() }

// NeedsApproval reports whether a person or a hook must let the requests for any offer of the role pass.
func (c *Config) NeedsApproval(roleARN string) bool {
	return slices.ContainsFunc(c.OffersOf(roleARN), Offer.canSayNo)
}

func (l *loader) checkRequests(offerKey string, o *Offer) {
	key := offerKey + ".requests"
	r := o.Requests
	if o.Method != AssumeRole {
		l.fail(key, "needs method: assume_role; a role that people can assume themselves needs nobody's approval")
	}
	if o.MFASerial != "" {
		l.fail(key, "cannot be combined with mfa_serial, since nobody is there to type a code for each session")
	}
	if len(r.From) == 0 && len(r.BreakGlass) == 0 {
		l.fail(key+".from", "is required: the groups whose members may ask")
	}
	l.checkGroupNames(key+".from", r.From)
	l.checkGroupNames(key+".approvers", r.Approvers)
	l.checkGroupNames(key+".break_glass", r.BreakGlass)

	if *r.Approvals > maxApprovals {
		l.fail(key+".approvals", "must be from 0 to %d", maxApprovals)
	}
	if l.isSet(key+".pending") && (r.Pending < time.Second || r.Pending > maxPending) {
		l.fail(key+".pending", "must be from 1s to 7d")
	}
	l.checkDeciders(offerKey, *o)

	scope, _ := l.ScopeOf(*o) // checkScopeFits reports those
	if err := scope.CheckRoomFor(iam.Deadline{}); err != nil {
		l.fail(key, "needs a deadline, which cannot be added to the scope %s: %v", o.Scope, err)
	}
	if hook := r.Hook; hook != nil {
		written := Endpoint{Format: FormatJSON, URLFile: hook.URLFile, URLEnv: hook.URLEnv, SecretFile: hook.SecretFile}
		hook.Endpoint = l.withSecrets(key+".hook", written)
	}
}

// nearPlaceholder matches what may be meant as {account_id}, or as some other fact about the account.
var nearPlaceholder = regexp.MustCompile(`(?i)\$?\{+\s*account[^}]*\}+`)

func (l *loader) checkGroupNames(key string, groups []string) {
	for _, group := range groups {
		for _, placeholder := range nearPlaceholder.FindAllString(group, -1) {
			if placeholder != accountPlaceholder {
				l.fail(key, "%q can take only {account_id}, written just so; an account's name could be edited", group)
			}
		}
	}
}

// checkDeciders makes sure that someone can decide, and that operators means something.
func (l *loader) checkDeciders(offerKey string, o Offer) {
	key := offerKey + ".requests"
	hasOperators := slices.ContainsFunc(l.providersWithOperators(), o.IsFor)
	reliesOnOperators := len(o.Requests.From) > 0 && o.NeedsApproval() && !o.HasApprovers()
	switch {
	case reliesOnOperators && o.IsWildcard():
		l.fail(key+".approvers", "is required where the role has * as its account, unless approvals is 0")
	case reliesOnOperators && !hasOperators:
		l.fail(key, "nobody could approve these; set approvers")
	case o.HasApprovers() && len(o.Operators) > 0 && !o.CanBeIssued():
		l.fail(offerKey+".operators", "has no effect, since the approvers decide, and an offer with * "+
			"or several approvals cannot be issued as a grant; remove it")
	}
	if slices.ContainsFunc(o.Operators, DependsOnAccount) {
		l.fail(offerKey+".operators", "cannot take {account_id}; put that group in requests.approvers")
	}
}

// requestWarnings lists the ways round an offer's approval.
func (c *Config) requestWarnings(key string, o Offer) []Mistake {
	var warnings []Mistake
	warn := func(key, text string) { warnings = append(warnings, c.At(key, text)) }
	if len(o.Providers) == 0 && len(c.IdentityProviders) > 1 {
		warn(key+".requests",
			"a group of that name at any identity provider can ask; set providers to say whose you mean")
	}
	for _, group := range slices.Concat(o.Requests.From, o.Requests.Approvers, o.Requests.BreakGlass) {
		if strings.Contains(group, "*") {
			warn(key+".requests", fmt.Sprintf("%q means a group of just that name, since * is no wildcard here", group))
		}
	}
	if !o.canSayNo() {
		return warnings
	}
	if o.CanBeIssued() && o.AllowSelf {
		warn(key+".allow_self", "an approver can issue this to themselves, and so go round the request")
	}
	if o.CanBeIssued() && slices.Contains(o.Claim, "code") {
		warn(key+".claim", "an approver can issue this with a code and claim it, and so go round the request")
	}

	accountsByWay := map[string][]string{}
	for _, id := range c.AccountsOf(o) {
		for _, way := range c.otherWaysInto(o.In(id)) {
			accountsByWay[way] = append(accountsByWay[way], cmp.Or(c.Account(id).Name, id))
		}
	}
	for _, way := range slices.Sorted(maps.Keys(accountsByWay)) {
		text := "it needs approval here, but can also be reached through " + way
		if o.IsWildcard() {
			text += ", in " + api.FirstFew(accountsByWay[way], 3)
		}
		warn(key+".role", text)
	}
	return warnings
}

func (c *Config) otherWaysInto(o Offer) []string {
	var ways []string
	for _, other := range c.OffersOf(o.Role) {
		givesAsMuch := other.Scope == o.Scope || other.Scope == ""
		if givesAsMuch && other.isLaxerThan(o) {
			ways = append(ways, "the offer "+other.Name)
		}
	}
	if c.IsChainedInAnySpelling(o.Role) {
		ways = append(ways, "a chain")
	}
	for _, p := range c.IdentityProviders {
		if p.MapsGroupTo(o.Role) {
			ways = append(ways, "oidc.roles of "+p.Name)
		}
	}
	return ways
}

// isLaxerThan reports whether the offer lacks any check that one with requests has.
func (o Offer) isLaxerThan(strict Offer) bool {
	switch {
	case o.Requests == nil || *o.Requests.Approvals < *strict.Requests.Approvals:
		return true
	case o.CanBeIssued() && !strict.CanBeIssued():
		return true
	case strict.hasHook() && !o.hasHook():
		return true
	}
	return strict.NeedsApproval() && o.HookMayApprove() && !strict.HookMayApprove()
}
