package requests

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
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
	// maxADay is how many they may make in 24 hours. Breaking glass has as many again.
	maxADay = 500
	// defaultPending is how long one waits for a decision.
	defaultPending = 4 * time.Hour
	// A start may lie this far ahead, or this far back, since a form takes time to send.
	furthestStart = 30 * 24 * time.Hour
	startMargin   = 5 * time.Minute
)

var errRepeat = errors.New("the same request has been made already")

// Ask makes a request. Repeating it with the same key returns the same one.
func (s *Service) Ask(ctx context.Context, c *login.Caller, ask api.Ask, key string) (api.Request, error) {
	if err := s.Logins.Throttle(c); err != nil {
		return api.Request{}, err
	}
	return s.submit(ctx, c, asking{Ask: ask, key: key})
}

// asking is a request as it arrives.
type asking struct {
	api.Ask
	key string
	// extends is the ID of a request whose window ends at Start, or empty.
	extends string
}

func (s *Service) submit(ctx context.Context, c *login.Caller, ask asking) (api.Request, error) {
	endTurn, err := s.awaitTurn(ctx, c, ask.BreakGlass)
	if err != nil {
		return api.Request{}, err
	}
	defer endTurn()
	// Hanging up must not turn a hook's no into a failure, or lose its answer.
	ctx = context.WithoutCancel(ctx)
	ask.Offer = strings.TrimSpace(ask.Offer)
	ask.Account = strings.TrimSpace(ask.Account)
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
		entry.Role = r.Role
		err = s.consultHook(ctx, r)
	}
	if err == nil {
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

func idFor(c *login.Caller, ask asking) string {
	encoded, _ := json.Marshal(ask.Ask) // checkStart has bounded its time
	key := cmp.Or(ask.key, string(seal.NewToken()))
	return c.Token.Derive("request " + key + " " + string(encoded) + ask.extends).Hash()[:12]
}

// draft checks what is asked against the offer, and returns a pending request.
func (s *Service) draft(ctx context.Context, c *login.Caller, ask asking) (*Record, error) {
	who, err := s.Logins.Authority(ctx, c, login.Need{})
	if err != nil {
		return nil, err
	}
	offer, err := s.offerFor(who, ask.Ask)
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
	r := &Record{RequesterID: c.Login.PersonID, RequesterNames: namesOf(c.Person), OfferHash: s.Config.OfferHash(offer)}
	r.Request = api.Request{
		ID:               idFor(c, ask),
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
		Extends:          ask.extends,
		Created:          now,
		Lapses:           lapseOf(*offer.Requests, ask.Start, now),
		Start:            ask.Start.UTC().Truncate(time.Second),
		Approvers:        []string{},
		ApprovalsNeeded:  approvalsNeeded(offer, ask.BreakGlass),
	}
	return r, r.keepToPlan(now)
}

// lapseOf lets a request wait until its start, unless the offer sets a time.
func lapseOf(rules config.Requests, start, now time.Time) time.Time {
	lapses := now.Add(cmp.Or(rules.Pending, defaultPending))
	if rules.Pending == 0 && start.After(lapses) {
		return start.UTC()
	}
	return lapses
}

func approvalsNeeded(offer config.Offer, breakGlass bool) int {
	if breakGlass {
		return 0
	}
	return *offer.Requests.Approvals
}

func checkDuration(seconds int, limit time.Duration) error {
	if seconds < 1 || seconds > iam.Seconds(limit) {
		rule := fmt.Sprintf("must be from 1 to %d seconds (%s)", iam.Seconds(limit), api.Span(limit))
		return problem.Invalid("duration_seconds", rule, "Choose a time within that.")
	}
	return nil
}

func (s *Service) checkStart(ask asking) error {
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

// add stores a request with what its hook said, and opens it if it needs nothing more.
func (s *Service) add(ctx context.Context, c *login.Caller, r *Record, asked audit.Entry) error {
	switch {
	case r.Hook.Decision == api.HookDeny:
		r.deny(hookName, cmp.Or(r.Hook.Reason, "It gave no reason."), s.Now())
	case r.Hook.Decision == api.HookApprove || r.ApprovalsNeeded == 0:
		r.open(s.Now())
	}
	return s.Trail.CommitAll(ctx, func(tx *store.Tx) ([]audit.Entry, error) {
		// One person's requests take turns, so that they can be counted.
		tx.LockPeople(store.Who{IDs: []string{r.RequesterID}})
		if err := c.LockLogin(tx); err != nil {
			return nil, err
		}
		if err := s.checkRoomFor(tx, r, r.State); err != nil {
			return nil, err
		}
		tx.AddRequest(r.row())
		return r.firstEntries(asked), nil
	})
}

// checkRoomFor refuses a request that is there already, is one too many in a state for its requester,
// or would extend a window twice.
func (s *Service) checkRoomFor(tx *store.Tx, r *Record, state string) error {
	limit := maxPending
	if state == api.Approved {
		limit = maxWindows
	}
	dailyLimit := maxADay
	if r.BreakGlass { // ordinary requests must not crowd it out
		limit += maxWindows
		dailyLimit += maxADay
	}
	switch {
	case tx.HasRequest(r.ID):
		return errRepeat
	case state != api.Denied && tx.CountRequests(r.RequesterID, state, s.Now()) >= limit:
		return problem.New(problem.RateLimited,
			fmt.Sprintf("You have %d %s requests already, which is the limit.", limit, state),
			"Withdraw or end one on the Requests page.")
	case tx.CountRequestsSince(r.RequesterID, s.Now().Add(-24*time.Hour)) >= dailyLimit:
		return problem.New(problem.RateLimited,
			fmt.Sprintf("You have made %d requests in the last 24 hours, which is the limit.", dailyLimit),
			"Wait, and look for a script that is asking in a loop.")
	}
	return s.checkExtended(tx, r)
}

// firstEntries records the asking, and a hook's decision as an approver's would be.
func (r *Record) firstEntries(asked audit.Entry) []audit.Entry {
	r.Describe(&asked)
	var sentences []string
	if r.Extends != "" {
		sentences = append(sentences, "It extends "+r.Extends+".")
	}
	action, isDecidedByHook := hookActions[r.Hook.Decision]
	if r.State == api.Pending {
		sentences = append(sentences, "Waiting for "+api.Count(r.ApprovalsNeeded, "approval")+".")
	} else if !isDecidedByHook {
		sentences = append(sentences, "Opened with no approval.")
	}
	asked.Detail = strings.TrimSpace(strings.Join(append(sentences, r.Hook.String()), " "))
	if !isDecidedByHook {
		return []audit.Entry{asked}
	}

	decided := audit.Entry{Event: api.Event{Action: action, Outcome: api.OutcomeOK, Detail: r.Hook.String()}}
	r.Describe(&decided)
	return []audit.Entry{asked, decided}
}
