package config

import (
	"fmt"
	"slices"
	"strings"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/iam"
)

// Warnings lists the ways in which a valid config does other than it seems to.
// Both `check` and a starting server report them.
func (c *Config) Warnings() []Mistake {
	var warnings []Mistake
	for i, chain := range c.Chains {
		warnings = append(warnings, c.wildcardWarnings(fmt.Sprintf("chains[%d]", i), chain.Spread())...)
	}
	for i, offer := range c.Helpdesk.Offers {
		key := fmt.Sprintf("helpdesk.offers[%d]", i)
		warnings = append(warnings, c.wildcardWarnings(key, offer.Spread())...)
		if providers := c.providersWithOperators(); offer.isAmbiguousAmong(providers) {
			const text = "a group of that name at any of %s can issue this offer; set providers to say whose you mean"
			warnings = append(warnings, c.At(key+".operators", fmt.Sprintf(text, strings.Join(providers, ", "))))
		}

		if offer.Requests != nil {
			warnings = append(warnings, c.requestWarnings(key, offer)...)
		}

		scope, _ := c.ScopeOf(offer) // Load has reported those
		if err := scope.CheckRoomFor(iam.Deadline{}); err != nil {
			const text = "grants get no deadline, so a console can outlive them by hours: %v; change the scope %s"
			warnings = append(warnings, c.At(key+".scope", fmt.Sprintf(text, err, offer.Scope)))
		}
	}
	return EachOnce(slices.Concat(warnings, c.accountWarnings(), c.endpointWarnings(), c.CallerWarnings()))
}

// EachOnce keeps the first of the warnings that say the same, and has it name the other places.
func EachOnce(warnings []Mistake) []Mistake {
	var kept []Mistake
	places := map[string][]string{}
	for _, warning := range warnings {
		if len(places[warning.Message]) == 0 {
			kept = append(kept, warning)
		}
		places[warning.Message] = append(places[warning.Message], warning.Key)
	}
	for i, warning := range kept {
		if others := places[warning.Message][1:]; len(others) > 0 {
			kept[i].Message += " (so too at " + api.FirstFew(others, 3) + ")"
		}
	}
	return kept
}

func (c *Config) providersWithOperators() []string {
	var names []string
	for _, p := range c.IdentityProviders {
		if len(p.Operators) > 0 {
			names = append(names, p.Name)
		}
	}
	return names
}

// isAmbiguousAmong reports whether the offer's groups could be any of several providers'.
func (o Offer) isAmbiguousAmong(providers []string) bool {
	return len(o.Operators) > 0 && len(o.Providers) == 0 && len(providers) > 1
}
