package config

import (
	"slices"
	"strings"

	"github.com/rolefob/rolefob/internal/iam"
)

// accountPlaceholder stands for the account's ID in the name of a group.
const accountPlaceholder = "{account_id}"

// IsWildcard reports whether the offer's role has * for its account.
func (o Offer) IsWildcard() bool { return iam.IsWildcard(o.Role) }

// Spread says where the offer leads.
func (o Offer) Spread() Spread { return Spread{Role: o.Role, Accounts: o.Accounts} }

// In returns the offer as if it had been written for one account alone. It does not ask whether
// the offer reaches that account. An offer without * stays in its own.
func (o Offer) In(accountID string) Offer {
	o.Role = iam.InAccount(o.Role, accountID)
	o.Accounts = nil
	if o.Requests == nil {
		return o
	}
	role, _ := iam.ParseRole(o.Role) // checkMethod has reported one that is none
	requests := *o.Requests
	requests.From = groupsIn(requests.From, role.Account)
	requests.Approvers = groupsIn(requests.Approvers, role.Account)
	requests.BreakGlass = groupsIn(requests.BreakGlass, role.Account)
	o.Requests = &requests
	return o
}

func groupsIn(written []string, accountID string) []string {
	groups := make([]string, len(written))
	for i, group := range written {
		groups[i] = strings.ReplaceAll(group, accountPlaceholder, accountID)
	}
	return groups
}

// DependsOnAccount reports whether a group's name, as it is written, differs by account.
func DependsOnAccount(written string) bool { return strings.Contains(written, accountPlaceholder) }

// AccountOfGroup returns the account for which a name with {account_id} is that group, if there is one.
func AccountOfGroup(written, group string) (accountID string, ok bool) {
	start := strings.Index(written, accountPlaceholder)
	end := start + len(iam.SomeAccount)
	if start < 0 || end > len(group) {
		return "", false
	}
	id := group[start:end]
	return id, iam.IsAccountID(id) && strings.ReplaceAll(written, accountPlaceholder, id) == group
}

// AccountsOf lists, in order, the IDs of the accounts that an offer reaches now. The caller must
// not change the list.
func (c *Config) AccountsOf(o Offer) []string {
	if o.IsWildcard() {
		return c.Directory().offered[o.Name]
	}
	return []string{c.OwnerOf(o).Account}
}

// Reaches reports whether an offer is for the account now.
func (c *Config) Reaches(o Offer, accountID string) bool {
	_, found := slices.BinarySearch(c.AccountsOf(o), accountID)
	return found
}

// OffersOf returns the offers that lead to a role, in any spelling, each for that role's account.
// For a role with *, it returns those with *, as they are written.
func (c *Config) OffersOf(roleARN string) []Offer {
	role, _ := iam.ParseRole(roleARN) // one with * has no account
	var found []Offer
	for _, offer := range c.Helpdesk.Offers {
		if offer.IsWildcard() && c.Reaches(offer, role.Account) {
			offer = offer.In(role.Account)
		}
		if offer.Role != "" && isSameRole(offer.Role, roleARN) {
			found = append(found, offer)
		}
	}
	return found
}
