package access

import (
	"fmt"
	"slices"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/store"
)

const maxNotes = 20

// What a revocation does not reach, or reaches beyond what one might expect, in words.
const (
	noteChained = "A role that was assumed with %s is not stopped, since no source identity leads to it alone. " +
		"Look for AssumeRole in CloudTrail."
	noteShared  = "Someone else's sessions have the same name in AWS, so these are told apart by when they were issued."
	noteAnyRole = "Their sessions are in several roles and have no source identity, so the Deny goes by the " +
		"session name alone. It also hits any session of that name that did not come from rolefob."
	noteNoSource = "They have no source identity of their own, so nothing stops a session that they get from AWS " +
		"directly under another name or in another role. They must be disabled at the identity provider too."
	noteNamesakes = "%d accounts at this provider have had that name, and all are revoked."
	noteAlsoAt    = "They have also signed in as %s at %s, and that is revoked too."
	noteRenamed   = "Nobody is called %s now. %s was, and is the one revoked."
	noteSpared    = "Someone else, now called %s, once had that name, and is not revoked."
	noteUnseen    = "Nobody of that name has signed in at %s, so check its spelling. " +
		"The suspension refuses whoever comes to rolefob with it. Disable them at the identity provider too."
	noteElsewhere = "Someone of that name has signed in at %s, and is not suspended by this."
	noteNoMatch   = "Nobody who has signed in matches this SCIM user, so there was no login to end. " +
		"If they did sign in, under another name, revoke that."
	noteRepeat     = "That is in force already, so this changes nothing."
	noteNoName     = "The session %s has a name that no policy can match exactly, so it is not stopped."
	noteNeedsAdmin = "Only an admin can stop %s, which no policy can tell from someone else's, " +
		"or which would take too much of it. Ask one."
	noteClaimed = "The grant %s, which they issued to %s, has been claimed and keeps working. Revoke it too if need be."
	noteWindow  = "The window %s, which they approved for %s, goes on. End it too if need be."
)

// notesOnWho says whom a name was taken for, where an admin might think otherwise.
func (t task) notesOnWho(who people, suspend bool) []string {
	if t.actor.selfService || who.areMany() {
		return nil
	}
	if t.actor.leaver != nil && len(who.records) == 0 {
		return []string{noteNoMatch}
	}
	if len(who.records) == 0 && suspend {
		notes := []string{fmt.Sprintf(noteUnseen, who.provider)}
		for _, namesake := range t.directory.Present(who.name) {
			notes = append(notes, fmt.Sprintf(noteElsewhere, namesake.Provider))
		}
		return notes
	}

	var notes []string
	accounts := 0
	for _, record := range who.records {
		if record.Provider == who.provider {
			accounts++
		} else {
			notes = append(notes, fmt.Sprintf(noteAlsoAt, record.Name, record.Provider))
		}
	}
	if accounts > 1 {
		notes = append(notes, fmt.Sprintf(noteNamesakes, accounts))
	}
	isOneOfThem := func(record store.Person) bool { return slices.Contains(who.IDs, record.ID) }
	namesKnownPeople := t.actor.leaver == nil && len(who.records) > 0
	if namesKnownPeople && !slices.ContainsFunc(t.directory.Present(who.name), isOneOfThem) {
		notes = append(notes, fmt.Sprintf(noteRenamed, who.name, who.records[0].Name))
	}
	for _, former := range t.directory.Former(who.name) {
		if former.Provider == who.provider && !isOneOfThem(former) {
			notes = append(notes, fmt.Sprintf(noteSpared, former.Name))
		}
	}
	return notes
}

// notes says how far the plan's stops reach.
func (p stopPlan) notes(stops []rankedStop, set iam.StopSet, suspend bool) []string {
	var notes []string
	goesByTime := func(stop rankedStop) bool { return !stop.After.IsZero() }
	sharesAName := func(s session) bool { return s.grant == nil && !p.isTheirs(s.inIAM.Name()) }
	if slices.ContainsFunc(stops, goesByTime) && slices.ContainsFunc(p.sessions, sharesAName) {
		notes = append(notes, noteShared)
	}
	if slices.ContainsFunc(stops, func(stop rankedStop) bool { return stop.Key == iam.ByNameInAnyRole }) {
		notes = append(notes, noteAnyRole)
	}
	if suspend && len(p.who.records) > 0 && !slices.ContainsFunc(p.who.sources(), p.isTheirs) {
		notes = append(notes, noteNoSource)
	}
	for _, s := range p.others {
		if s.grant != nil && p.who.issued(s.grant) && !set.Hits(s.inIAM) {
			notes = append(notes, fmt.Sprintf(noteClaimed, s.grant.ID, s.Person))
		}
	}
	return notes
}

// notesOnSessions says which of the sessions the stops miss, or do not follow.
func notesOnSessions(sessions []session, set iam.StopSet) []string {
	var notes []string
	missed, unfollowed := 0, 0
	for _, s := range sessions {
		isHit := set.Hits(s.inIAM)
		switch {
		case !isHit && !s.inIAM.ByName().IsExact():
			notes = append(notes, fmt.Sprintf(noteNoName, s.AccessKeyID))
		case !isHit:
			missed++
		case s.inIAM.CanChain && !set.Follows(s.inIAM):
			unfollowed++
		}
	}
	some := func(count int) string {
		if len(sessions) == 1 {
			return "this session"
		}
		return fmt.Sprintf("%d of these sessions", count)
	}
	if missed > 0 {
		notes = append(notes, fmt.Sprintf(noteNeedsAdmin, some(missed)))
	}
	if unfollowed > 0 {
		notes = append(notes, fmt.Sprintf(noteChained, some(unfollowed)))
	}
	return notes
}

func firstNotes(notes []string) []string {
	if len(notes) <= maxNotes {
		return notes
	}
	more := api.Count(len(notes)-maxNotes, "more note")
	return append(notes[:maxNotes], "Left out: "+more+". The Access page lists what is still live.")
}
