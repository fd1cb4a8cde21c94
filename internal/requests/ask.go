package requests

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/audit"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/login"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/seal"
	"github.com/rolefob/rolefob/internal/store"
)

const (
	// A person may have this many requests waiting, and this many windows open or to come.
	maxPending = 5
	maxWindows = 20
	// maxADay is how many they may make in 24 hours, beside breaking glass.
	maxADay = 500
	// A start may lie this far ahead, or this far back, since a form takes time to send.
	furthestStart = 30 * 24 * time.Hour
	startMargin   = 5 * time.Minute
)

var errRepeat = errors.New("the same request has been made already")

// Offers lists what the caller may issue or ask for.
func (s *Service) Offers(ctx context.Context, c *login.Caller) ([]api.Offer, error) {
	who, err := s.Logins.Authority(ctx, c, login.Need{})
	if err != nil {
		return nil, err
	}
	return s.offersFor(who), nil
}

func (s *Service) offersFor(who login.Authority) []api.Offer {
	offers := []api.Offer{}
	for _, offer := range s.Config.Helpdesk.Offers {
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
			CanIssue:           who.MayIssue(offer),
			CanRequest:         who.MayRequest(offer),
			CanBreakGlass:      who.MayBreakGlass(offer),
		}
		if offer.Requests != nil {
			shown.Approvals = *offer.Requests.Approvals
		}
		if shown.CanIssue || shown.CanRequest || shown.CanBreakGlass {
			offers = append(offers, shown)
		}
	}
	return offers
}

// Requestable lists what to suggest that the caller ask for. It allows nothing.
func (s *Service) Requestable(c *login.Caller) []api.Offer {
	offers := s.offersFor(s.Logins.LastKnown(c))
	return slices.DeleteFunc(offers, func(o api.Offer) bool { return !o.CanRequest && !o.CanBreakGlass })
}

// Ask makes a request. Repeating it with the same key returns the same one.
func (s *Service) Ask(ctx context.Context, c *login.Caller, ask api.Ask, key string) (api.Request, error) {
	if err := s.Logins.Throttle(c); err != nil {
		return api.Request{}, err
	}
	ask.Offer = strings.TrimSpace(ask.Offer)
	ask.Reason = audit.TidyReason(ask.Reason)
	entry := c.Entry(api.ActionRequest)
	if ask.BreakGlass {
		entry.Action = api.ActionBreakGlass
	}
	entry.Offer = audit.Clip(ask.Offer)
	entry.Reason = audit.Clip(ask.Reason)
	entry.BreakGlass = ask.BreakGlass

	r, err := s.draft(ctx, c, ask)
	if err == nil {
		r.ID = idFor(c, ask, key)
		err = s.add(ctx, c, r, entry)
	}
	if err != nil && !errors.Is(err, errRepeat) {
		return api.Request{}, s.refuse(ctx, entry, err)
	}
	return s.Get(ctx, c, r.ID)
}

// refuse records a refusal, unless a routine sign-in cures it.
func (s *Service) refuse(ctx context.Context, entry audit.Entry, cause error) error {
	if !problem.Is(cause, problem.Reauthenticate) || problem.StepUpOf(cause) == problem.StepUpIgnored {
		s.Trail.RecordRefusal(ctx, entry, cause)
	}
	return cause
}

func idFor(c *login.Caller, ask api.Ask, key string) string {
	encoded, _ := json.Marshal(ask) // checkStart has bounded its time
	key = cmp.Or(key, string(seal.NewToken()))
	return c.Token.Derive("request " + key + " " + string(encoded)).Hash()[:12]
}

// draft checks what is asked against the offer, and returns the request to store.
func (s *Service) draft(ctx context.Context, c *login.Caller, ask api.Ask) (*Record, error) {
	who, err := s.Logins.Authority(ctx, c, login.Need{})
	if err != nil {
		return nil, err
	}
	offer, err := s.offerFor(who, ask)
	if err != nil {
		return nil, err
	}
	seconds := *cmp.Or(ask.DurationSeconds, new(iam.Seconds(min(time.Hour, offer.MaxDuration))))
	err = errors.Join(audit.CheckReason(ask.Reason, true), checkDuration(seconds, offer.MaxDuration), s.checkStart(ask))
	if err != nil {
		return nil, err
	}
	if _, err := s.Logins.Authority(ctx, c, login.Need{RecentSignIn: ask.BreakGlass}); err != nil {
		return nil, err
	}

	now := s.Now().UTC()
	account := s.Config.OwnerOf(offer).Account
	r := &Record{RequesterID: c.Login.PersonID, RequesterNames: namesOf(c.Person), Terms: s.Config.TermsOf(offer)}
	r.Request = api.Request{
		State:            api.Pending,
		Offer:            offer.Name,
		Description:      offer.Description,
		Role:             offer.Role,
		AccountID:        account,
		AccountName:      s.Config.Account(account).Name,
		Scope:            offer.Scope,
		Requester:        c.Person.Name,
		IdentityProvider: c.Person.Provider,
		Reason:           ask.Reason,
		DurationSeconds:  seconds,
		BreakGlass:       ask.BreakGlass,
		Created:          now,
		Lapses:           now.Add(offer.Requests.Pending),
		Start:            ask.Start.UTC().Truncate(time.Second),
		ApprovalsNeeded:  approvalsNeeded(offer, ask.BreakGlass),
	}
	if r.ApprovalsNeeded == 0 {
		r.open(now)
	}
	return r, nil
}

func approvalsNeeded(offer config.Offer, breakGlass bool) int {
	if breakGlass {
		return 0
	}
	return *offer.Requests.Approvals
}

// isEligible reports whether the person may ask in that way, and so use the window.
func isEligible(who login.Authority, offer config.Offer, breakGlass bool) bool {
	if breakGlass {
		return who.MayBreakGlass(offer)
	}
	return who.MayRequest(offer)
}

func (s *Service) offerFor(who login.Authority, ask api.Ask) (config.Offer, error) {
	offer, found := s.Config.Offer(ask.Offer)
	switch {
	case !found:
		return offer, problem.Invalid("offer", fmt.Sprintf("no offer is called %.70q", ask.Offer),
			"Choose one from the Requests page, or run `rolefob request`.")
	case isEligible(who, offer, ask.BreakGlass):
		return offer, nil
	case ask.BreakGlass:
		return offer, problem.New(problem.Forbidden, "You are not in a group that may break glass for "+offer.Name+".",
			who.HintOr("Make an ordinary request, or find someone who is."))
	case who.MayBreakGlass(offer):
		return offer, problem.New(problem.Forbidden, "You may have "+offer.Name+" only by breaking glass.",
			"Do that if this is an emergency. Everyone will be told.")
	}
	return offer, problem.New(problem.Forbidden, "You cannot ask for "+offer.Name+".",
		who.HintOr("The Requests page lists what you can ask for. Your administrator decides who may."))
}

func checkDuration(seconds int, limit time.Duration) error {
	if seconds < 1 || seconds > iam.Seconds(limit) {
		rule := fmt.Sprintf("must be from 1 to %d seconds (%s)", iam.Seconds(limit), api.Span(limit))
		return problem.Invalid("duration_seconds", rule, "Choose a time within that.")
	}
	return nil
}

func (s *Service) checkStart(ask api.Ask) error {
	ahead := ask.Start.Sub(s.Now())
	switch {
	case ask.Start.IsZero():
		return nil
	case ask.BreakGlass:
		return problem.Invalid("start", "break-glass opens at once", "Leave it out, or make an ordinary request.")
	case ahead < -startMargin:
		return problem.Invalid("start", "is in the past", "Leave it out to start at approval, or check the time zone.")
	case ahead > furthestStart:
		return problem.Invalid("start", "is more than 30 days away", "Ask nearer the time.")
	}
	return nil
}

func (s *Service) add(ctx context.Context, c *login.Caller, r *Record, entry audit.Entry) error {
	r.Describe(&entry)
	entry.Detail = "Waiting for " + api.Count(r.ApprovalsNeeded, "approval") + "."
	limit := maxPending
	if r.State == api.Approved {
		entry.Detail = "Opened with no approval."
		limit = maxWindows
	}
	if r.BreakGlass { // ordinary windows must not crowd it out
		limit += maxWindows
	}
	return s.Trail.Commit(ctx, &entry, func(tx *store.Tx) error {
		// One person's requests take turns, so that they can be counted.
		tx.LockPeople(store.Who{IDs: []string{r.RequesterID}})
		if err := c.Hold(tx); err != nil {
			return err
		}
		if !tx.AddRequest(r.row()) {
			return errRepeat
		}
		if tx.CountRequests(r.RequesterID, r.State, s.Now()) > limit {
			return problem.New(problem.RateLimited,
				fmt.Sprintf("You have %d %s requests already, which is the limit.", limit, r.State),
				"Withdraw or end one on the Requests page.")
		}
		if !r.BreakGlass && tx.CountRequestsSince(r.RequesterID, s.Now().Add(-24*time.Hour)) > maxADay {
			return problem.New(problem.RateLimited,
				fmt.Sprintf("You have made %d requests in the last 24 hours, which is the limit.", maxADay),
				"Wait, and look for a script that is asking in a loop.")
		}
		return nil
	})
}
