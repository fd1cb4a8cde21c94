package requests

import (
	"context"
	"slices"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/login"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/store"
)

// Window is an approved request, at a time when sessions can be had.
type Window struct {
	*Record
	// OfferConfig is its offer, for its account.
	OfferConfig config.Offer
}

// Windows lists the caller's that are open, the last to end first. Before one is used,
// CheckRequester must pass, and LockWindow in the transaction that hands the session out.
func (s *Service) Windows(ctx context.Context, c *login.Caller) ([]Window, error) {
	if !s.AreTaken() {
		return nil, nil
	}
	live, err := s.Live(ctx, c)
	var windows []Window
	for _, r := range live {
		if r.IsOpen(s.Now()) {
			windows = append(windows, Window{Record: r, OfferConfig: s.offerOf(r)})
		}
	}
	slices.SortStableFunc(windows, func(a, b Window) int { return b.End.Compare(a.End) })

	// One that they can no longer use must not hide one that they can.
	isUnusable := func(w Window) bool { return w.CheckRequester(s.Logins.LastKnown(c)) != nil }
	if usable := slices.DeleteFunc(slices.Clone(windows), isUnusable); len(usable) > 0 {
		return usable, err
	}
	return windows, err
}

// Live lists the caller's requests that are pending, or whose windows have yet to end.
func (s *Service) Live(ctx context.Context, c *login.Caller) ([]*Record, error) {
	return s.liveOf(ctx, c.Login.PersonID)
}

func (s *Service) liveOf(ctx context.Context, requesterID string) ([]*Record, error) {
	rows, err := s.Store.UnsettledRequests(ctx, requesterID)
	if err != nil {
		return nil, err
	}
	var live []*Record
	for _, row := range rows {
		r, err := s.load(ctx, row)
		if err != nil {
			return nil, err
		}
		if r.IsLive() {
			live = append(live, r)
		}
	}
	return live, nil
}

// CheckRequester makes sure that the person could still ask as they did.
func (w Window) CheckRequester(who login.Authority) error {
	if !isEligible(who, w.OfferConfig, w.BreakGlass) {
		return problem.New(problem.Forbidden,
			"You are no longer in a group that may ask for "+w.Offer+", so its window is of no use to you.",
			who.HintOr("Ask your administrator."))
	}
	return nil
}

// LockWindow keeps the window from being ended before the transaction does, and refuses one that
// has closed since it was read.
func (s *Service) LockWindow(tx *store.Tx, w Window) error {
	r, err := Lock(tx, w.ID, s.Now())
	if err != nil {
		return err
	}
	if r.State != api.Approved {
		return errJustClosed(w.ID)
	}
	return nil
}

func errJustClosed(id string) error {
	return problem.New(problem.Forbidden, "The window of the request "+id+" has just closed.", "Ask again.")
}
