package web

import (
	"cmp"
	"maps"
	"net/url"
	"slices"
	"strings"

	"github.com/rolefob/rolefob/broker"
	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/util/search"
	"github.com/rolefob/rolefob/templates"
)

const (
	maxRecents = 5
	// maxWholeList is the most roles that the page holds, to filter by itself. Of more, it
	// holds the first maxMatches that match, and asks for others.
	maxWholeList = 1000
	maxMatches   = 50
)

func (s *server) account(id, name string) templates.Account {
	account := s.Config.Account(id)
	return templates.Account{
		ID:         id,
		Name:       cmp.Or(name, account.Name),
		Color:      account.Color,
		Production: account.IsProduction(),
	}
}

func (s *server) picker(r *request) error {
	shortcuts, err := s.Broker.Shortcuts(r.Context(), r.caller)
	if err != nil {
		return err
	}
	var news []api.Request
	hasRequests := s.Requests.IsRelevantTo(r.caller)
	if hasRequests {
		news, err = s.Requests.News(r.Context(), r.caller)
		if err != nil {
			return err
		}
	}
	roles := s.Broker.Roles(r.Context(), r.caller) // last, so that no request waits with it in memory
	filter := r.Form.Get("q")
	words := search.WordsOf(filter)
	matches := func(role api.Role) bool { return matchesFilter(role, words) }
	asked := s.requestablePart(r, len(roles.Roles), matches, shortcuts)
	roles.Requestable = asked.offers
	rows := s.pickerRows(roles, shortcuts.Favourites, matches)
	view := templates.PickerView{
		Me:          r.caller.Me(),
		Filter:      filter,
		Notices:     roles.Notices,
		Options:     templates.Options{Scopes: roles.Scopes, Intent: api.Intent{Destination: keptDestination(r.Form)}},
		HasRequests: hasRequests,
		News:        news,
		Sight:       s.sight(r),
		Favourites:  favouriteRows(rows),
		Recents:     recentRows(rows, shortcuts.Recents),
		IsPartial:   asked.isPartial,
	}
	if view.IsPartial {
		rows, view.LeftOut = firstMatches(rows)
		view.LeftOut += asked.leftOut
	}
	if view.IsPartial || len(news) > 0 {
		r.allowFetch()
	}
	view.Accounts = groupByAccount(rows)
	return s.pageCompressed(r, "Roles", templates.Picker(view))
}

// requestablePart is what the picker needs of the roles that a person can ask for.
type requestablePart struct {
	offers []api.Offer
	// isPartial means that the picker has too many roles to hold. Then offers has only the person's
	// shortcuts and some that match, and leftOut counts the others that do.
	isPartial bool
	leftOut   int
}

func (s *server) requestablePart(
	r *request, held int, matches func(api.Role) bool, shortcuts broker.Shortcuts,
) requestablePart {
	some, others := s.Requests.Find(r.caller, func(api.Role) bool { return true }, 1)
	if held+len(some)+others <= maxWholeList {
		if others > 0 {
			some = slices.Collect(s.Requests.Requestable(r.caller, ""))
		}
		return requestablePart{offers: some}
	}

	part := requestablePart{isPartial: true}
	part.offers, part.leftOut = s.Requests.Find(r.caller, matches, maxMatches)
	recents := shortcuts.Recents[:min(len(shortcuts.Recents), 4*maxRecents)] // some may be gone
	for _, arn := range slices.Concat(shortcuts.Favourites, recents) {
		offer, found := s.Requests.RequestableAs(r.caller, arn)
		if found && !slices.Contains(part.offers, offer) {
			part.offers = append(part.offers, offer)
			if matches(offer.AsRole()) {
				part.leftOut--
			}
		}
	}
	return part
}

// firstMatches keeps as many held roles as ones by request, so that neither kind hides the other.
func firstMatches(rows []*templates.Row) (kept []*templates.Row, leftOut int) {
	countByKind := map[bool]int{}
	for _, row := range rows {
		isHeld := row.Offer == nil
		switch {
		case row.Hidden:
		case countByKind[isHeld] == maxMatches:
			leftOut++
		default:
			kept = append(kept, row)
			countByKind[isHeld]++
		}
	}
	return kept, leftOut
}

// pickerRows has the roles that the person holds, and among them those that they can only ask for.
func (s *server) pickerRows(roles api.Roles, favourites []string, matches func(api.Role) bool) []*templates.Row {
	ways := make(map[string]int, len(roles.Roles))
	rows := make([]*templates.Row, 0, len(roles.Roles)+len(roles.Requestable))
	for _, role := range roles.Roles {
		ways[role.RoleARN]++
		rows = append(rows, &templates.Row{Role: role})
	}
	for i, offer := range roles.Requestable {
		if ways[offer.Role] == 0 {
			rows = append(rows, &templates.Row{Role: offer.AsRole(), Offer: &roles.Requestable[i]})
		}
	}
	if len(rows) > len(roles.Roles) {
		rows = broker.ByAccountAndName(rows, func(row *templates.Row) *api.Role { return &row.Role })
	}

	var account templates.Account
	for _, row := range rows {
		if row.AccountID != account.ID {
			account = s.account(row.AccountID, row.AccountName)
		}
		row.Account = account
		row.Favourite = slices.Contains(favourites, row.RoleARN)
		row.NameProvider = ways[row.RoleARN] > 1
		row.Hidden = !matches(row.Role)
	}
	return rows
}

func favouriteRows(rows []*templates.Row) []*templates.Row {
	var favourites []*templates.Row
	for _, row := range rows {
		if row.Favourite {
			favourites = append(favourites, row)
		}
	}
	return favourites
}

func recentRows(rows []*templates.Row, recentARNs []string) []*templates.Row {
	if len(rows) < 2 { // a single role is its own shortcut
		return nil
	}
	var recents []*templates.Row
	for _, arn := range recentARNs {
		if len(recents) >= maxRecents {
			break
		}
		for _, row := range rows {
			if row.RoleARN == arn {
				recents = append(recents, row)
			}
		}
	}
	return recents
}

// groupByAccount cuts rows that are sorted by account.
func groupByAccount(rows []*templates.Row) [][]*templates.Row {
	var accounts [][]*templates.Row
	start := 0
	for end := 1; end <= len(rows); end++ {
		if end == len(rows) || rows[end].AccountID != rows[start].AccountID {
			accounts = append(accounts, rows[start:end])
			start = end
		}
	}
	return accounts
}

// matchesFilter is the filter for long lists, and for browsers without JavaScript.
func matchesFilter(role api.Role, words search.Words) bool {
	return len(words) == 0 || words.Match(role.AccountID, role.Label())
}

func (s *server) favourite(r *request) error {
	role, provider := splitRole(r.PostForm.Get("add") + r.PostForm.Get("remove"))
	if err := s.Broker.SetFavourite(r.Context(), r.caller, role, provider, r.PostForm.Has("add")); err != nil {
		return err
	}
	kept := url.Values{"q": {r.PostForm.Get("q")}, "destination": {keptDestination(r.PostForm)}}
	maps.DeleteFunc(kept, func(_ string, values []string) bool { return values[0] == "" })
	return r.redirect(strings.TrimSuffix("/?"+kept.Encode(), "?"))
}
