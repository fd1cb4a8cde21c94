package access

import (
	"slices"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/helpdesk"
	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/requests"
)

// A revocation lists at most so many of its sessions, and counts the rest.
const (
	maxListedForAdmin = 2000
	maxListed         = 20
)

// effect is what a revocation does, beyond ending logins.
type effect struct {
	// who is nobody in one of a grant, an access key or a window.
	who      people
	sessions []session
	alsoHits []session
	pending  []helpdesk.Outstanding
	// requests are ended, and unapproved lose the approvals of the revoked.
	requests   []*requests.Record
	unapproved []*requests.Record
	// stopSet has the same as stops. setStops sets both.
	stops   []rankedStop
	stopSet iam.StopSet
	// suspends holds the keys that it suspends.
	suspends []string
	notes    []string
}

func (e *effect) setStops(stops []rankedStop) {
	e.stops = stops
	e.stopSet = iam.NewStopSet(plain(stops))
}

// effectOf works out a revocation's effect. who is for one of people.
func (t task) effectOf(r api.RevocationRequest, who people) (effect, error) {
	if isOfPeople(r) {
		return t.effectOnPeople(who, r.Suspend)
	}
	return t.effectOnOne(r)
}

func (t task) effectOnPeople(who people, suspend bool) (effect, error) {
	c, err := t.censusAround(who)
	if err != nil {
		return effect{}, err
	}
	plan := t.newStopPlan(c, who, suspend)
	e := effect{who: who, sessions: plan.sessions}
	e.setStops(plan.stops())
	e.findAlsoHits(plan.others)
	for _, g := range c.pending {
		if who.issued(&g) || who.wereSent(&g) {
			e.pending = append(e.pending, g)
		}
	}
	if suspend {
		e.suspends = t.directory.KeysToSuspend(who.records, who.provider, who.name)
	}
	if leaver := t.actor.leaver; leaver != nil {
		e.suspends = append(e.suspends, t.directory.KeysOfLeaver(*leaver)...)
	}
	e.notes = slices.Concat(t.notesOnWho(who, suspend), plan.notes(e.stops, e.stopSet, suspend))
	e.addRequests(c.requests, t.now)
	return e, nil
}

func (t task) effectOnOne(r api.RevocationRequest) (effect, error) {
	c, err := t.censusOfOne(r)
	if err != nil {
		return effect{}, err
	}
	e, err := t.findOne(c, r)
	if err != nil || len(e.sessions) == 0 {
		return e, err
	}

	s := e.sessions[0]
	stops := s.inIAM.Stops(cutoffFor(e.sessions, t.now))
	e.setStops(tidy(t.rank(s, stops...)))
	if err := t.addNeighbours(&c, s, stops[0]); err != nil {
		return effect{}, err
	}
	isItself := func(other session) bool { return other.AccessKeyID == s.AccessKeyID }
	e.findAlsoHits(slices.DeleteFunc(c.sessions, isItself))
	if slices.ContainsFunc(e.alsoHits, func(other session) bool { return !t.mayStop(other) }) {
		return effect{}, problem.New(problem.Forbidden,
			"That would also stop someone else's session, which no policy can tell from yours.",
			"Ask an admin, or for a grant its operator.")
	}
	return e, nil
}

func (e *effect) findAlsoHits(others []session) {
	for _, s := range others {
		if e.stopSet.Hits(s.inIAM) {
			s.Reason = "" // which need not be the actor's to read
			e.alsoHits = append(e.alsoHits, s)
		}
	}
}

// neededUntil is when the effect's stops have nothing left to stop.
func (e effect) neededUntil(now time.Time) time.Time {
	var ends []time.Time
	for _, s := range e.sessions {
		ends = append(ends, s.LastUse)
	}
	// Only a source identity reaches sessions that rolefob never saw.
	follows := slices.ContainsFunc(e.stops, func(stop rankedStop) bool { return stop.Key == iam.BySourceIdentity })
	if follows {
		ends = append(ends, now.Add(iam.MaxChainedDuration+iam.MaxDuration))
	}
	if len(e.suspends) > 0 && len(e.stops) > 0 {
		ends = append(ends, now.Add(2*iam.MaxDuration))
	}
	if len(ends) == 0 {
		return time.Time{}
	}
	return slices.MaxFunc(ends, time.Time.Compare)
}

func (t task) maxListed() int {
	if t.actor.selfService {
		return maxListed
	}
	return maxListedForAdmin
}

func missedFirst(sessions []session, set iam.StopSet) []session {
	var missed, hit []session
	for _, s := range sessions {
		if set.Hits(s.inIAM) {
			hit = append(hit, s)
		} else {
			missed = append(missed, s)
		}
	}
	return append(missed, hit...)
}

// report describes a revocation that has the effect.
func (t task) report(r api.RevocationRequest, e effect) storedDetails {
	details := storedDetails{UserIDs: map[string]string{}}
	details.Revocation = api.Revocation{
		RevocationRequest: r,
		By:                t.actor.Entry.Person,
		Created:           t.now.UTC(),
		SelfService:       t.actor.selfService,
		GrantsCancelled:   len(e.pending),
		RequestsEnded:     len(e.requests),
		SessionsOmitted:   max(0, len(e.sessions)-t.maxListed()),
		DenyUntil:         e.neededUntil(t.now.UTC()),
		Notes:             firstNotes(slices.Concat(notesOnSessions(e.sessions, e.stopSet), e.notes)),
	}
	list := func(sessions []session) []api.LiveSession {
		t.sortForShow(sessions)
		sessions = missedFirst(sessions, e.stopSet)
		listed := []api.LiveSession{}
		for _, s := range sessions[:min(len(sessions), t.maxListed())] {
			shown := t.describe(s)
			if !e.stopSet.Hits(s.inIAM) {
				shown.StopState = api.Failed
			}
			details.UserIDs[s.ARN] = s.UserID
			listed = append(listed, shown)
		}
		return listed
	}
	details.Sessions = list(e.sessions)
	details.AlsoHits = list(e.alsoHits)
	return details
}
