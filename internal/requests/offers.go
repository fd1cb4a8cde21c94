package requests

import (
	"context"
	"fmt"
	"iter"
	"path"
	"slices"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/login"
	"github.com/rolefob/rolefob/internal/problem"
)

// Offers lists what the caller may issue or ask for: all of it, or what is in one account.
func (s *Service) Offers(ctx context.Context, c *login.Caller, account string) ([]api.Offer, error) {
	who, err := s.Logins.Authority(ctx, c, login.Need{})
	if err != nil {
		return nil, err
	}
	return slices.AppendSeq([]api.Offer{}, s.offersFor(who, account)), nil
}

// Requestable lists what to suggest that the caller ask for, in one account or in all. It allows
// nothing, and costs only as much as is read of it.
func (s *Service) Requestable(c *login.Caller, account string) iter.Seq[api.Offer] {
	return func(yield func(api.Offer) bool) {
		for offer := range s.offersFor(s.Logins.LastKnown(c), account) {
			if offer.IsRequestable() && !yield(offer) {
				return
			}
		}
	}
}

// Find is Requestable for a list of thousands. Of the roles that match, it returns the first few
// of each offer, and only counts the rest.
func (s *Service) Find(c *login.Caller, matches func(api.Role) bool, few int) (found []api.Offer, leftOut int) {
	who := s.Logins.LastKnown(c)
	for _, written := range s.Config.Helpdesk.Offers {
		role := api.Role{Name: path.Base(written.Role)}
		room := few
		for _, id := range s.accountsToTry(who, written, "") {
			role.AccountID = id
			role.AccountName = s.Config.Account(id).Name
			if !matches(role) {
				continue
			}
			if room == 0 {
				leftOut++
			} else if offer := s.showOffer(who, written, id); offer.IsRequestable() {
				found = append(found, offer)
				room--
			}
		}
	}
	return found, leftOut
}

// RequestableAs returns the first such offer of a role, which is named by its ARN or as account/name.
func (s *Service) RequestableAs(c *login.Caller, name string) (api.Offer, bool) {
	account := path.Dir(name)
	if role, err := iam.ParseRole(name); err == nil {
		account = role.Account
	}
	for offer := range s.Requestable(c, account) {
		if offer.AsRole().Is(name) {
			return offer, true
		}
	}
	return api.Offer{}, false
}

// RequestableOffer returns such an offer by its name and, if it needs one, its account.
func (s *Service) RequestableOffer(c *login.Caller, name, account string) (api.Offer, bool) {
	if written, _ := s.Config.Offer(name); !written.IsWildcard() {
		account = s.Config.OwnerOf(written).Account
	}
	if account == "" {
		return api.Offer{}, false
	}
	for offer := range s.Requestable(c, account) {
		if offer.Name == name {
			return offer, true
		}
	}
	return api.Offer{}, false
}

// IsRelevantTo reports whether the caller may ask for anything, or approve it. It allows nothing.
func (s *Service) IsRelevantTo(c *login.Caller) bool {
	for range s.Requestable(c, "") {
		return true
	}
	return len(s.Logins.LastKnown(c).Remits(s.Config.Helpdesk.Offers)) > 0
}

// offersFor has an offer with * once for each of its accounts.
func (s *Service) offersFor(who login.Authority, account string) iter.Seq[api.Offer] {
	return func(yield func(api.Offer) bool) {
		for _, written := range s.Config.Helpdesk.Offers {
			for _, id := range s.accountsToTry(who, written, account) {
				shown := s.showOffer(who, written, id)
				if (shown.CanIssue || shown.IsRequestable()) && !yield(shown) {
					return
				}
			}
		}
	}
}

// accountsToTry leaves out the accounts in which the person is in none of the offer's groups.
func (s *Service) accountsToTry(who login.Authority, written config.Offer, account string) []string {
	ids := []string{s.Config.Directory().AccountID(account)}
	if account == "" {
		if !written.IsWildcard() {
			return s.Config.AccountsOf(written)
		}
		var isEvery bool
		ids, isEvery = who.AccountsWhereIn(slices.Concat(written.Requests.From, written.Requests.BreakGlass))
		if isEvery && written.IsFor(who.Provider()) {
			return s.Config.AccountsOf(written)
		}
	}
	return slices.DeleteFunc(ids, func(id string) bool { return !s.Config.Reaches(written, id) })
}

func (s *Service) showOffer(who login.Authority, written config.Offer, accountID string) api.Offer {
	offer := written.In(accountID)
	owner := s.Config.OwnerOf(offer)
	shown := api.Offer{
		Name:               offer.Name,
		Description:        offer.Description,
		Role:               offer.Role,
		AccountID:          owner.Account,
		AccountName:        s.Config.Account(owner.Account).Name,
		Region:             s.Config.RegionOf(owner),
		RegionIsDefault:    !s.Config.HasRegion(owner),
		Scope:              offer.Scope,
		MaxDurationSeconds: iam.Seconds(offer.MaxDuration),
		NeedsAccount:       written.IsWildcard(),
		CanIssue:           who.MayIssue(written),
		CanRequest:         who.MayRequest(offer),
		CanBreakGlass:      who.MayBreakGlass(offer),
	}
	if offer.Requests != nil {
		shown.Approvals = *offer.Requests.Approvals
	}
	return shown
}

// offerOf returns a request's offer as it is now, for the request's account. If the offer is gone,
// it takes no requests.
func (s *Service) offerOf(r *Record) config.Offer {
	written, _ := s.Config.Offer(r.Offer)
	return written.In(r.AccountID)
}

// offerFor returns the offer that is asked for, in its one account, if the person may ask in that way.
func (s *Service) offerFor(who login.Authority, ask api.Ask) (config.Offer, error) {
	written, found := s.Config.Offer(ask.Offer)
	if !found {
		return config.Offer{}, problem.Invalid("offer", fmt.Sprintf("no offer is called %.70q", ask.Offer), hintFind)
	}
	id := s.Config.Directory().AccountID(ask.Account)
	if ask.Account == "" && written.IsWildcard() {
		return config.Offer{}, problem.Invalid("account", "is required, since "+written.Name+" is for many accounts",
			"Give its name or ID. In a terminal, run `rolefob request ACCOUNT/ROLE`, with a client that is up to date.")
	}
	if ask.Account != "" && !s.Config.Reaches(written, id) {
		rule := fmt.Sprintf("%.100q is not an account that %s is for", ask.Account, written.Name)
		return config.Offer{}, problem.Invalid("account", rule, hintFind)
	}
	offer := written.In(id)
	return offer, checkEligible(who, offer, ask.BreakGlass)
}

const hintFind = "Your list of roles has those that you can ask for, and so does `rolefob roles`."

// isEligible reports whether the person may ask in that way, and so use the window.
func isEligible(who login.Authority, offer config.Offer, breakGlass bool) bool {
	if breakGlass {
		return who.MayBreakGlass(offer)
	}
	return who.MayRequest(offer)
}

func checkEligible(who login.Authority, offer config.Offer, breakGlass bool) error {
	switch {
	case isEligible(who, offer, breakGlass):
		return nil
	case breakGlass:
		return problem.New(problem.Forbidden, "You are not in a group that may break glass for "+offer.Name+".",
			who.HintOr("Make an ordinary request, or find someone who is."))
	case who.MayBreakGlass(offer):
		return problem.New(problem.Forbidden, "You may have "+offer.Name+" only by breaking glass.",
			"Do that if this is an emergency. Everyone will be told.")
	}
	return problem.New(problem.Forbidden, "You cannot ask for "+offer.Name+".",
		who.HintOr(hintFind+" Your administrator decides who may."))
}
