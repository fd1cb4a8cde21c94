package requests

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/audit"
	"github.com/rolefob/rolefob/internal/login"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/store"
)

// Extend asks for a window that starts when one of the caller's ends. It is decided like any other
// request. Repeating it with the same key returns the same one.
func (s *Service) Extend(
	ctx context.Context, c *login.Caller, id string, in api.Extension, key string,
) (api.Request, error) {
	if err := s.Logins.Throttle(c); err != nil {
		return api.Request{}, err
	}
	earlier, _, err := s.find(ctx, c, id)
	if err == nil {
		err = checkExtendable(c, earlier)
	}
	if err != nil {
		refusal := c.Entry(api.ActionRequest)
		refusal.Request = audit.Clip(id)
		return api.Request{}, s.refuse(ctx, refusal, err)
	}
	ask := api.Ask{
		Offer:           earlier.Offer,
		Account:         earlier.AccountID,
		Reason:          cmp.Or(strings.TrimSpace(in.Reason), earlier.Reason),
		DurationSeconds: in.DurationSeconds,
		Start:           earlier.End,
	}
	return s.submit(ctx, c, asking{Ask: ask, key: key, extends: earlier.ID})
}

func checkExtendable(c *login.Caller, r *Record) error {
	switch {
	case r.RequesterID != c.Login.PersonID:
		return problem.New(problem.Forbidden, "Only its requester can extend a window.", "Ask "+r.Requester+" to.")
	case r.State == api.Pending:
		return problem.New(problem.Forbidden, "The request is still pending, so it has no window to extend.",
			"Wait for the decision, or withdraw it and ask for longer.")
	case r.State != api.Approved:
		return problem.New(problem.Gone, "The request is "+r.State+", so it has no window to extend.", "Ask again.")
	}
	return nil
}

// checkExtended makes sure that the window which a new request extends is still there, and has no
// other extension, which the new one would only overlap.
func (s *Service) checkExtended(tx *store.Tx, r *Record) error {
	if r.Extends == "" {
		return nil
	}
	rows := tx.LockLiveRequestsOf([]string{r.RequesterID}, s.Now())
	if !slices.ContainsFunc(rows, func(row store.Request) bool { return row.ID == r.Extends }) {
		return errJustClosed(r.Extends)
	}
	for _, row := range rows {
		other, err := Read(row, s.Now())
		if err != nil {
			return err
		}
		if other.Extends == r.Extends {
			return problem.New(problem.Gone, "That window is extended already, by the request "+other.ID+".",
				"Extend that one in turn, or withdraw it.")
		}
	}
	return nil
}

// hasLostItsWindow reports whether the window that a request extends was ended early.
func (s *Service) hasLostItsWindow(ctx context.Context, r *Record) (bool, error) {
	if r.Extends == "" {
		return false, nil
	}
	row, err := s.Store.Request(ctx, r.Extends)
	if err != nil {
		return false, err
	}
	earlier, err := s.load(ctx, row)
	return err == nil && earlier.State == api.Ended, err
}

// EndExtensions ends at once those of a window that has been ended, which would otherwise
// happen when they are next read.
func (s *Service) EndExtensions(ctx context.Context, id string) error {
	row, err := s.Store.Request(ctx, id)
	if err != nil {
		return err
	}
	return s.Review(ctx, row.RequesterID)
}

// extensionOf returns the ID of the live request that extends this one, if there is one.
func (s *Service) extensionOf(ctx context.Context, r *Record) (string, error) {
	live, err := s.liveOf(ctx, r.RequesterID)
	for _, other := range live {
		if other.Extends == r.ID {
			return other.ID, nil
		}
	}
	return "", err
}
