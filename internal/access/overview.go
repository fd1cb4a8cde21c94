package access

import (
	"cmp"
	"context"
	"path"
	"slices"
	"strings"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/login"
	"github.com/rolefob/rolefob/internal/store"
	"github.com/rolefob/rolefob/internal/util/search"
)

// Overview is who has access now.
type Overview struct {
	api.Access
	// People are those whose name matches the search, whether or not they have any.
	People []store.Person
}

func (l *Ledger) overview(ctx context.Context, text string) (Overview, error) {
	var c census
	var unmatched []api.PersonAt
	err := l.Store.Read(ctx, func(tx *store.Tx) (err error) {
		t := l.newTask(tx, Actor{})
		c, err = t.censusOfAll()
		unmatched = t.unmatched(c.people)
		return err
	})
	if err != nil {
		return Overview{}, err
	}
	words := search.WordsOf(text)
	sessions, err := l.unexpired(ctx, c.sessions)
	if err != nil {
		return Overview{}, err
	}

	o := Overview{Access: api.Access{Logins: l.matchingLogins(c, words), Grants: l.matchingGrants(c, words)}}
	o.Sessions = slices.DeleteFunc(sessions, func(s api.LiveSession) bool {
		roles := roleWords(s.Role, s.AccountID, s.AccountName)
		return !words.Match(s.Person, s.IdentityProvider, roles, s.AccessKeyID, s.Grant, s.Request)
	})
	o.NotInSCIM = slices.DeleteFunc(unmatched, func(p api.PersonAt) bool {
		return !words.Match(p.Person, p.IdentityProvider)
	})
	o.Windows = []api.Request{}
	for _, r := range c.requests {
		roles := roleWords(r.Role, r.AccountID, r.AccountName)
		if r.State == api.Approved && words.Match(r.Requester, r.IdentityProvider, roles, r.Offer, r.ID) {
			o.Windows = append(o.Windows, r.Request)
		}
	}
	slices.SortStableFunc(o.Windows, func(a, b api.Request) int { return a.Created.Compare(b.Created) })
	for _, person := range c.people {
		if len(words) > 0 && words.Match(person.Name) {
			o.People = append(o.People, person)
		}
	}
	slices.SortFunc(o.People, func(a, b store.Person) int { return strings.Compare(a.Name, b.Name) })
	return o, nil
}

func roleWords(role, accountID, accountName string) string {
	name := path.Base(role)
	return role + " " + accountID + "/" + name + " " + accountName + "/" + name
}

// unexpired describes the sessions that are, production first and then the newest.
func (l *Ledger) unexpired(ctx context.Context, sessions []session) ([]api.LiveSession, error) {
	all, err := l.allInForce(ctx)
	if err != nil {
		return nil, err
	}
	applied, waiting := iam.StopSet{}, iam.StopSet{}
	revocationOf := map[iam.Stop]store.Revocation{}
	for _, r := range all {
		for i, stop := range plain(r.Stops) {
			revocationOf[stop] = r.row
			if r.isApplied[i] {
				applied.Add(stop)
			} else {
				waiting.Add(stop)
			}
		}
	}

	sessions = slices.DeleteFunc(sessions, func(s session) bool { return !l.Now().Before(s.Expiration) })
	l.sortForShow(sessions)
	shown := make([]api.LiveSession, len(sessions))
	for i, s := range sessions {
		shown[i] = l.describe(s)
		if stop, isHit := applied.Find(s.inIAM); isHit {
			shown[i].Revocation = revocationOf[stop].ID
			shown[i].StopState = l.stateOf(api.Applied)
		} else if stop, isHit := waiting.Find(s.inIAM); isHit {
			shown[i].Revocation = revocationOf[stop].ID
			shown[i].StopState = l.stateOf(revocationOf[stop].State)
		}
	}
	return shown, nil
}

func trueFirst(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return -1
	}
	return 1
}

func (l *Ledger) matchingLogins(c census, words search.Words) []api.PersonLogin {
	people := map[string]store.Person{}
	for _, person := range c.people {
		people[person.ID] = person
	}
	logins := []api.PersonLogin{}
	for _, row := range c.logins {
		person := people[row.PersonID]
		shown := api.PersonLogin{
			Login:            login.Describe(row, l.Config.SessionLifetime),
			Person:           person.Name,
			IdentityProvider: person.Provider,
		}
		if l.Now().Before(shown.Expiration) && words.Match(person.Name, person.Provider, row.Label) {
			logins = append(logins, shown)
		}
	}
	slices.SortFunc(logins, func(a, b api.PersonLogin) int {
		return cmp.Or(strings.Compare(a.Person, b.Person), b.Created.Compare(a.Created))
	})
	return logins
}

func (l *Ledger) matchingGrants(c census, words search.Words) []api.Grant {
	grants := []api.Grant{}
	for _, g := range c.pending {
		roles := roleWords(g.Role, g.AccountID, g.AccountName)
		if words.Match(g.Recipient, g.Operator, g.IdentityProvider, roles, g.Offer, g.ID, g.AccessKeyID) {
			grants = append(grants, g.Grant)
		}
	}
	isProduction := func(g api.Grant) bool { return l.Config.Account(g.AccountID).IsProduction() }
	slices.SortFunc(grants, func(a, b api.Grant) int {
		return cmp.Or(trueFirst(isProduction(a), isProduction(b)), b.Created.Compare(a.Created))
	})
	return grants
}

func (l *Ledger) sessionsOf(ctx context.Context, personID string) ([]api.LiveSession, error) {
	var c census
	err := l.Store.Read(ctx, func(tx *store.Tx) (err error) {
		c, err = l.newTask(tx, Actor{}).censusOf(people{Who: store.Who{IDs: []string{personID}}})
		return err
	})
	if err != nil {
		return nil, err
	}
	return l.unexpired(ctx, slices.DeleteFunc(c.sessions, func(s session) bool { return s.PersonID != personID }))
}
