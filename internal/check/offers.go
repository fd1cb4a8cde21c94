package check

import (
	"fmt"
	"slices"

	"github.com/rolefob/rolefob/internal/config"
)

// checkOffers warns of offers that nobody can issue, or that give more than is usual.
func (c *checker) checkOffers() {
	hasOperators := func(p config.Provider) bool { return len(p.Operators) > 0 }
	isOnlyForGrants := func(o config.Offer) bool { return o.Requests == nil }
	someAreOnlyForGrants := slices.ContainsFunc(c.Helpdesk.Offers, isOnlyForGrants)
	if someAreOnlyForGrants && !slices.ContainsFunc(c.IdentityProviders, hasOperators) {
		c.warn("helpdesk.offers", "nobody can issue these; set operators on an identity provider")
	}

	var warnings []config.Mistake
	for i, o := range c.Helpdesk.Offers {
		warnings = append(warnings, c.offerWarnings(fmt.Sprintf("helpdesk.offers[%d]", i), o)...)
	}
	for _, warning := range slices.Concat(c.Warnings(), config.EachOnce(warnings)) {
		c.warn(warning.Key, "%s", warning.Message)
	}
}

func (c *checker) offerWarnings(key string, o config.Offer) []config.Mistake {
	var warnings []config.Mistake
	warn := func(key, text string) { warnings = append(warnings, c.At(key, text)) }
	if o.Scope == "" && o.Method != config.FederationToken {
		warn(key, "it has no scope, so its sessions can do all that the role allows")
	}
	if !o.DenyChaining && o.Method != config.FederationToken {
		warn(key, "whoever can assume another role with its session leaves the deadline behind; "+
			"set deny_chaining: true unless they need to")
	}
	if o.NeedsApproval() && len(o.Requests.From) > 0 && !o.HasApprovers() {
		warn(key+".requests", "its approvers must be helpdesk operators, who can also hand out offers unasked; "+
			"set approvers to name groups that only decide")
	}
	switch {
	case !o.CanBeIssued():
	case o.AllowSelf:
		warn(key+".allow_self", "operators can give themselves this access with nobody else involved")
	case o.Method != config.OperatorRole && slices.Contains(o.Claim, "code"):
		warn(key+".claim", "an operator has both the link and the code, so could claim it under another's name; "+
			"allow only sso where that matters")
	}
	return warnings
}
