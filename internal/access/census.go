package access

import (
	"cmp"
	"slices"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/helpdesk"
	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/requests"
	"github.com/rolefob/rolefob/internal/store"
)

// census is what may still give access: all of it, or a target's and whatever shares a name
// with that in AWS.
type census struct {
	people []store.Person
	logins []store.Login
	// sessions include those that have expired, while a console of theirs may be alive.
	sessions []session
	pending  []helpdesk.Outstanding
	// requests are the live ones.
	requests []*requests.Record
}

// session is one that a person got for themselves, or by claiming a grant.
type session struct {
	store.Session
	// grant is nil for a person's own.
	grant *helpdesk.Outstanding
	inIAM iam.Session
	// breakGlass is set while it is in a window that was opened that way.
	breakGlass bool
}

// addRequests comes before addSessions, which takes from the requests what they say of each.
func (c *census) addRequests(rows []store.Request, now time.Time) error {
	for _, row := range rows {
		r, err := requests.Read(row, now)
		if err != nil {
			return err
		}
		if r.IsLive() {
			c.requests = append(c.requests, r)
		}
	}
	return nil
}

func (c *census) addSessions(rows []store.Session) {
	isBreakGlass := map[string]bool{}
	for _, r := range c.requests {
		isBreakGlass[r.ID] = r.BreakGlass
	}
	for _, row := range rows {
		inIAM := iam.Session{
			Role:           row.Role,
			ARN:            row.ARN,
			UserID:         row.UserID,
			SourceIdentity: row.SourceIdentity,
			Issued:         row.Issued,
			CanChain:       row.LastUse.Sub(row.Expiration) >= iam.MaxDuration, // not so with deny_chaining
		}
		c.sessions = append(c.sessions, session{Session: row, inIAM: inIAM, breakGlass: isBreakGlass[row.RequestID]})
	}
}

func (c *census) addGrants(rows []store.Grant, now time.Time) error {
	grants, err := helpdesk.OutstandingAmong(rows, now)
	for _, g := range grants {
		if g.State == api.Pending {
			c.pending = append(c.pending, g)
		} else {
			c.sessions = append(c.sessions, session{Session: g.Session(), grant: &g, inIAM: g.InIAM()})
		}
	}
	return err
}

// censusOfAll reads every live row. Like the others, it locks the requests first, since a
// window's sessions are written under their lock, and then the grants.
func (t task) censusOfAll() (census, error) {
	var c census
	if err := c.addRequests(t.tx.LockLiveRequests(t.now), t.now); err != nil {
		return census{}, err
	}
	stored := t.tx.LiveRows(t.now)
	c.people = stored.People
	c.logins = stored.Logins
	c.addSessions(stored.Sessions)
	err := c.addGrants(stored.Grants, t.now)
	return c, err
}

// censusOf reads what some people have, have issued or have approved.
func (t task) censusOf(who people) (census, error) {
	var c census
	if err := c.addRequests(t.tx.LockLiveRequestsOf(who.IDs, t.now), t.now); err != nil {
		return census{}, err
	}
	c.addSessions(t.tx.SessionsOf(who.IDs, t.now))
	err := c.addGrants(t.tx.LockGrantsOf(who.IDs, who.names, t.now), t.now)
	return c, err
}

// censusAround is censusOf with whoever else goes by one of their names in AWS.
func (t task) censusAround(who people) (census, error) {
	if who.areMany() {
		return t.censusOfAll()
	}
	c, err := t.censusOf(who)
	if err != nil {
		return census{}, err
	}
	names := who.sources()
	for _, s := range c.sessions {
		if who.hold(s) || who.passedOn(s) {
			names = append(names, s.inIAM.Name(), s.SourceIdentity)
		}
	}
	slices.Sort(names)
	names = slices.Compact(names)

	c.people = t.tx.PeopleNamedInAWS(names)
	c.addSessions(t.tx.SessionsNamed(names, store.Period{}, who.IDs, t.now))
	err = t.addGrantsNamed(&c, names)
	return c, err
}

// censusOfOne reads the session or the grant that a request names.
func (t task) censusOfOne(r api.RevocationRequest) (census, error) {
	var c census
	rows := t.tx.SessionsWithKey(r.AccessKeyID, t.now)
	for _, row := range rows {
		if window, found := t.tx.LockRequest(row.RequestID); found {
			if err := c.addRequests([]store.Request{window}, t.now); err != nil {
				return census{}, err
			}
		}
	}
	c.addSessions(rows)
	err := c.addGrants(t.tx.LockGrantsWith(cmp.Or(r.Grant, r.AccessKeyID), t.now), t.now)
	return c, err
}

// addNeighbours adds the sessions that a stop for one may hit too. Of its holder's own, which
// they may have made by the thousand, it adds only the newest.
func (t task) addNeighbours(c *census, s session, stop iam.Stop) error {
	names := []string{s.inIAM.Name()}
	issued := store.Period{After: stop.After, Before: stop.Before}
	c.addSessions(t.tx.SessionsNamed(names, issued, []string{s.PersonID}, t.now))
	c.addSessions(t.tx.SessionsBeside(s.Session, issued, max(t.maxListed(), maxStoppedKeys), t.now))
	return t.addGrantsNamed(c, names)
}

// addGrantsNamed adds the claimed grants that go by one of the names in AWS.
func (t task) addGrantsNamed(c *census, names []string) error {
	var named census
	err := named.addGrants(t.tx.GrantsNamed(names, t.now), t.now)
	isThere := map[string]bool{}
	for _, s := range c.sessions {
		if s.grant != nil {
			isThere[s.grant.ID] = true
		}
	}
	for _, s := range named.sessions {
		if !isThere[s.grant.ID] {
			c.sessions = append(c.sessions, s)
		}
	}
	return err
}

func (l *Ledger) isProduction(s session) bool {
	return l.Config.Account(s.inIAM.AccountID()).IsProduction()
}

// sortForShow puts production first, and then the newest.
func (l *Ledger) sortForShow(sessions []session) {
	isProduction := map[string]bool{}
	for _, s := range sessions {
		if _, isKnown := isProduction[s.ARN]; !isKnown {
			isProduction[s.ARN] = l.isProduction(s)
		}
	}
	slices.SortStableFunc(sessions, func(a, b session) int {
		return cmp.Or(trueFirst(isProduction[a.ARN], isProduction[b.ARN]), b.Issued.Compare(a.Issued))
	})
}

func (l *Ledger) describe(s session) api.LiveSession {
	account := l.Config.Account(s.inIAM.AccountID())
	shown := api.LiveSession{
		AccessKeyID:      s.AccessKeyID,
		Person:           s.Person,
		IdentityProvider: s.Provider,
		Action:           api.Action(s.Action),
		Role:             s.Role,
		AccountID:        s.inIAM.AccountID(),
		AccountName:      account.Name,
		Production:       account.IsProduction(),
		ARN:              s.ARN,
		SourceIdentity:   s.SourceIdentity,
		Request:          s.RequestID,
		BreakGlass:       s.breakGlass,
		Reason:           s.Reason,
		Issued:           s.Issued,
		Expiration:       s.Expiration,
	}
	if s.grant != nil {
		shown.Grant = s.grant.ID
	}
	return shown
}
