package requests

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/login"
	"github.com/rolefob/rolefob/internal/store"
	"github.com/rolefob/rolefob/internal/util/search"
)

const (
	// listedFor is how long after it is over a request can be found in a list.
	listedFor = 30 * 24 * time.Hour
	// maxOfOnePerson bounds one person's finished requests on a first page, so that they cannot fill it.
	maxOfOnePerson = 50
	maxRecent      = 5
	// newsFor is how long a person is shown that a request has come to nothing.
	newsFor = 24 * time.Hour
)

// LongestLife is from the asking to the end of the latest and longest window.
const LongestLife = furthestStart + config.MaxWindow

// Query selects a page of requests.
type Query struct {
	// Search has words that a request must all have, in its ID, names, state or reason.
	Search  string
	Cursor  string
	OnlyOwn bool
	// Limit is how many a page has, beside the live ones that the first has.
	Limit int
}

// List returns the caller's own requests, and those that they may decide or audit. The first page
// has all the live ones, so some come again on the page where they belong by age.
func (s *Service) List(ctx context.Context, c *login.Caller, q Query) (api.Requests, error) {
	who, err := s.Logins.Authority(ctx, c, login.Need{})
	if err != nil {
		return api.Requests{}, err
	}
	words := search.WordsOf(q.Search)
	isWanted := func(r *Record) bool { return s.maySee(c, who, r) && r.hasWords(words, s.Now()) }

	visible := s.visibleTo(c, who)
	if q.OnlyOwn {
		visible = store.RequestQuery{RequesterID: c.Login.PersonID}
	}
	rows, cursor, err := s.page(ctx, visible, q, isWanted)
	if err != nil {
		return api.Requests{}, err
	}
	if q.Cursor == "" {
		own, ownErr := s.Store.RequestsBy(ctx, c.Login.PersonID, maxOfOnePerson)
		live, liveErr := s.inStates(ctx, visible, api.Pending, api.Approved)
		if err := errors.Join(ownErr, liveErr); err != nil {
			return api.Requests{}, err
		}
		rows = slices.Concat(rows, own, live)
	}
	shown, err := s.showAll(ctx, c, who, rows, isWanted)
	return api.Requests{Requests: shown, NextCursor: cursor}, err
}

// visibleTo selects at least the requests that the caller may see.
func (s *Service) visibleTo(c *login.Caller, who login.Authority) store.RequestQuery {
	if who.IsAuditor() || who.IsAdmin() {
		return store.RequestQuery{}
	}
	return store.RequestQuery{RequesterID: c.Login.PersonID, Remits: who.Remits(s.Config.Helpdesk.Offers)}
}

func (s *Service) inStates(ctx context.Context, visible store.RequestQuery, states ...string) ([]store.Request, error) {
	visible.States = states
	var rows []store.Request
	for row, err := range s.Store.Requests(ctx, visible) {
		if err != nil {
			return nil, err
		}
		rows = append(rows, row)
	}
	return rows, nil
}

// page reads on from the cursor. The next cursor leads to the first that it left out.
func (s *Service) page(
	ctx context.Context, visible store.RequestQuery, q Query, isWanted func(*Record) bool,
) (rows []store.Request, next string, err error) {
	visible.ExpiresAfter = s.Now().Add(-listedFor)
	visible.Since = visible.ExpiresAfter.Add(-LongestLife)
	visible.Before, err = store.ReadCursor(q.Cursor)
	if err != nil {
		return nil, "", err
	}

	isFrontPage := q.Cursor == "" && q.Search == ""
	taken := map[string]int{}
	for row, err := range s.Store.Requests(ctx, visible) {
		if err != nil {
			return nil, "", err
		}
		if isFrontPage && taken[row.RequesterID] >= maxOfOnePerson {
			next = cmp.Or(next, cursorAfter(rows[len(rows)-1]))
			continue
		}
		r, err := Read(row, s.Now())
		if err != nil {
			return nil, "", err
		}
		if !isWanted(r) {
			continue
		}
		if len(rows) == q.Limit {
			return rows, cmp.Or(next, cursorAfter(rows[len(rows)-1])), nil
		}
		rows = append(rows, row)
		taken[row.RequesterID]++
	}
	return rows, next, nil
}

func cursorAfter(row store.Request) string {
	return store.Place{Created: row.Created, ID: row.ID}.Cursor()
}

func (r *Record) hasWords(words search.Words, now time.Time) bool {
	if len(words) == 0 {
		return true
	}
	parts := []string{r.ID, r.Requester, r.Label(), r.AccountID, r.Offer, r.State, r.Reason}
	if r.BreakGlass {
		parts = append(parts, "break-glass")
	}
	if r.IsOpen(now) { // as the pages say
		parts = append(parts, "open")
	}
	return words.Match(parts...)
}

// showAll returns each that is wanted once, newest first.
func (s *Service) showAll(
	ctx context.Context, c *login.Caller, who login.Authority, rows []store.Request, isWanted func(*Record) bool,
) ([]api.Request, error) {
	slices.SortStableFunc(rows, func(a, b store.Request) int {
		return cmp.Or(b.Created.Compare(a.Created), strings.Compare(a.ID, b.ID))
	})
	shown := []api.Request{}
	for _, row := range slices.CompactFunc(rows, func(a, b store.Request) bool { return a.ID == b.ID }) {
		r, err := Read(row, s.Now())
		if err != nil {
			return nil, err
		}
		if !isWanted(r) {
			continue
		}
		// One that cannot be judged just now is listed as it is, and cannot be used.
		if judged, err := s.load(ctx, row); err == nil {
			r = judged
		}
		shown = append(shown, s.show(c, who, r))
	}
	return shown, nil
}

// recentBeside returns the other requests that the requester of one has lately made, as far as
// the caller may see them.
func (s *Service) recentBeside(
	ctx context.Context, c *login.Caller, who login.Authority, r *Record,
) ([]api.Request, error) {
	rows, err := s.Store.RequestsBy(ctx, r.RequesterID, maxOfOnePerson)
	if err != nil {
		return nil, err
	}
	isWanted := func(other *Record) bool { return other.ID != r.ID && s.maySee(c, who, other) }
	recent, err := s.showAll(ctx, c, who, rows, isWanted)
	return recent[:min(len(recent), maxRecent)], err
}

// News returns the caller's latest requests that are live, or that someone else or the clock has
// lately put an end to. Asking for the role again takes such a one away. The latest to be settled
// comes first, and the pending ones come last.
func (s *Service) News(ctx context.Context, c *login.Caller) ([]api.Request, error) {
	rows, err := s.Store.RequestsBy(ctx, c.Login.PersonID, maxPending+maxWindows)
	if err != nil {
		return nil, err
	}
	latest, err := s.showAll(ctx, c, s.Logins.LastKnown(c), rows, func(*Record) bool { return true })
	var news []api.Request
	isAskedAgain := map[string]bool{}
	for _, r := range latest {
		if r.IsLive() || !isAskedAgain[r.Role] && s.Now().Sub(disappointedAt(r)) < newsFor {
			news = append(news, r)
		}
		isAskedAgain[r.Role] = true
	}
	slices.SortStableFunc(news, func(a, b api.Request) int { return settledAt(b).Compare(settledAt(a)) })
	return news, err
}

// settledAt is zero for a pending request.
func settledAt(r api.Request) time.Time {
	if r.State == api.Approved {
		return r.Decided
	}
	return disappointedAt(r)
}

// disappointedAt is zero for a request that ran its course, or that its requester ended.
func disappointedAt(r api.Request) time.Time {
	switch {
	case r.State == api.Denied:
		return r.Decided
	case r.State == api.Lapsed:
		return r.Lapses
	case r.State == api.Ended && r.ClosedBy != r.Requester:
		return r.Closed
	}
	return time.Time{}
}

// Waiting counts, for the header, the requests that the caller could decide. It allows nothing.
func (s *Service) Waiting(ctx context.Context, c *login.Caller) (int, error) {
	who := s.Logins.LastKnown(c)
	remits := who.Remits(s.Config.Helpdesk.Offers)
	if len(remits) == 0 {
		return 0, nil
	}
	rows, err := s.inStates(ctx, store.RequestQuery{RequesterID: c.Login.PersonID, Remits: remits}, api.Pending)
	count := 0
	for _, row := range rows {
		if r, err := Read(row, s.Now()); err == nil && s.show(c, who, r).CanDecide {
			count++
		}
	}
	return count, err
}
