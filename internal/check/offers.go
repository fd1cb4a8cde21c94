package check

import (
	"fmt"
	"slices"

	"github.com/rolefob/rolefob/internal/config"
)

// checkOffers warns of offers that nobody can issue, or that give more than is usual.
func (c *checker) checkOffers() {
	hasOperators := func(p config.Provider) bool { return len(p.Operators) > 0 }
	if len(c.Helpdesk.Offers) > 0 && !slices.ContainsFunc(c.IdentityProviders, hasOperators) {
		c.warn("helpdesk.offers", "nobody can issue these; set operators on an identity provider")
	}

	for _, warning := range c.Warnings() {
		c.warn(warning.Key, "%s", warning.Message)
	}

	for i, o := range c.Helpdesk.Offers {
		key := fmt.Sprintf("helpdesk.offers[%d]", i)
		if o.Scope == "" && o.Method != config.FederationToken {
			c.warn(key, "it has no scope, so recipients get all that the role allows")
		}
		if !o.DenyChaining && o.Method != config.FederationToken {
			c.warn(key, "a recipient who can assume another role leaves the grant's deadline behind; "+
				"set deny_chaining: true unless they need to")
		}
		switch {
		case o.AllowSelf:
			c.warn(key+".allow_self", "operators can give themselves this access with nobody else involved")
		case o.Method != config.OperatorRole && slices.Contains(o.Claim, "code"):
			c.warn(key+".claim", "an operator has both the link and the code, so could claim it under another's name; "+
				"allow only sso where that matters")
		}
	}
}
