package login

import (
	"slices"
	"strings"

	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/iam"
)

// Operates reports whether the person is one of an offer's operators.
func (a Authority) Operates(offer config.Offer) bool {
	if !a.IsOperator() || !offer.IsFor(a.Provider()) {
		return false
	}
	return len(offer.Operators) == 0 || a.isInAny(offer.Operators)
}

// MayIssue reports whether the person may hand the offer out by themselves.
func (a Authority) MayIssue(offer config.Offer) bool { return a.Operates(offer) && offer.CanBeIssued() }

// The next three take an offer for one account: see config.Offer.In.

// Approves reports whether the person decides the offer's requests.
func (a Authority) Approves(offer config.Offer) bool {
	if offer.HasApprovers() {
		return offer.IsFor(a.Provider()) && a.isInAny(offer.Requests.Approvers)
	}
	return offer.Requests != nil && a.Operates(offer)
}

// MayRequest reports whether the person may ask for the offer, and anyone could answer.
func (a Authority) MayRequest(offer config.Offer) bool {
	if offer.Requests == nil || !offer.IsFor(a.Provider()) {
		return false
	}
	canBeApproved := !offer.NeedsApproval() || offer.HasApprovers() || len(a.provider.Operators) > 0
	return canBeApproved && a.isInAny(offer.Requests.From)
}

// MayBreakGlass reports whether the person may open a window with no approval.
func (a Authority) MayBreakGlass(offer config.Offer) bool {
	return offer.Requests != nil && offer.IsFor(a.Provider()) && a.isInAny(offer.Requests.BreakGlass)
}

// AccountsWhereIn says for which accounts the person is in one of some groups, as an offer
// writes them. Its cost does not grow with the number of accounts.
func (a Authority) AccountsWhereIn(written []string) (ids []string, isEvery bool) {
	for _, name := range written {
		if !config.DependsOnAccount(name) {
			if a.isInAny([]string{name}) {
				return nil, true
			}
			continue
		}
		for _, group := range a.person.Groups {
			if id, ok := config.AccountOfGroup(name, group); ok {
				ids = append(ids, id)
			}
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids), false
}

// Remit names the requests of an offer in one account, or in all if accountID is empty. It is stored.
func Remit(offer, accountID string) string { return strings.TrimSpace(offer + " " + accountID) }

// Remits lists what the person approves at their own identity provider.
func (a Authority) Remits(offers []config.Offer) []string {
	var remits []string
	for _, offer := range offers {
		if offer.Requests == nil {
			continue
		}
		ids, isEvery := a.accountsApproved(offer)
		if isEvery {
			remits = append(remits, Remit(offer.Name, ""))
		}
		for _, id := range ids {
			remits = append(remits, Remit(offer.Name, id))
		}
	}
	return remits
}

func (a Authority) accountsApproved(written config.Offer) (ids []string, isEvery bool) {
	role, err := iam.ParseRole(written.Role)
	switch {
	case !written.IsFor(a.Provider()):
		return nil, false
	case written.IsWildcard() && written.HasApprovers():
		return a.AccountsWhereIn(written.Requests.Approvers)
	case written.IsWildcard():
		return nil, a.Operates(written)
	case err == nil && a.Approves(written.In(role.Account)):
		return []string{role.Account}, false
	}
	return nil, false
}
