package access

import (
	"fmt"
	"slices"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/audit"
	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/store"
)

// Someone who is no admin may have so many revocations in force. Their stops of one session
// cannot use up what ending a window or all their access needs.
const (
	maxInForceForOneSession = 200
	maxInForce              = 400
)

// repeatTime is how long the latest revocation of a person stands for the next. A later one has
// a later cutoff, which reaches roles that were assumed before AWS applied the first.
const repeatTime = 10 * time.Minute

// earlierOf lists, newest first, the revocations in force that have a request's target.
func (t task) earlierOf(r api.RevocationRequest) []store.Revocation {
	return t.tx.RevocationsOf(targetOf(api.Revocation{RevocationRequest: r}), t.now)
}

// checkShare refuses someone who is no admin, and has too many revocations in force. earlier
// are those of the same target.
func (t task) checkShare(r api.RevocationRequest, earlier []store.Revocation) error {
	if !t.actor.selfService {
		return nil
	}
	limit := maxInForce
	if r.AccessKeyID != "" {
		limit = maxInForceForOneSession
	}
	isOwn := func(row store.Revocation) bool { return row.AuthorID == t.actor.id() }
	if !isOfPeople(r) && slices.ContainsFunc(earlier, isOwn) {
		return nil // a repeat
	}
	if t.tx.CountRevocationsBy(t.actor.id(), t.now) < limit {
		return nil
	}
	return problem.New(problem.Forbidden,
		fmt.Sprintf("You have %d revocations in force, which is the limit.", limit),
		"Ask an admin to revoke it. Each of yours stops counting once its sessions have ended.")
}

// findRepeated returns an earlier revocation that already does all that the effect would.
func (t task) findRepeated(r api.RevocationRequest, e effect, earlier []store.Revocation) (store.Revocation, bool) {
	if len(e.pending) > 0 || len(e.requests) > 0 || len(e.unapproved) > 0 {
		return store.Revocation{}, false
	}
	for place, row := range earlier {
		isRecent := r.Suspend || !isOfPeople(r) || place == 0 && t.now.Sub(row.Created) < repeatTime
		if isRecent && t.mayRelyOn(row, e) && t.suspendsAlike(row, e) && t.stopsAlike(row, e) {
			return row, true
		}
	}
	return store.Revocation{}, false
}

// mayRelyOn keeps an admin's revocation from being folded into one that its target could lift.
// An admin's and SCIM's stay apart too, so that neither's lift undoes the other's.
func (t task) mayRelyOn(row store.Revocation, e effect) bool {
	if row.AuthorID == t.actor.id() {
		return true
	}
	if t.actor.selfService || t.actor.leaver != nil || isBySCIM(row) {
		return false
	}
	author := t.peopleOf(t.tx.PeopleWith([]string{row.AuthorID}, nil), "", "")
	isRevoked := func(record store.Person) bool { return e.who.include(record.ID, record.Provider) }
	return !slices.ContainsFunc(author.records, isRevoked) && !slices.ContainsFunc(e.sessions, author.answerFor)
}

func (t task) suspendsAlike(row store.Revocation, e effect) bool {
	suspended := t.tx.SuspendedBy(row.ID)
	if len(e.suspends) == 0 {
		return len(suspended) == 0
	}
	return !slices.ContainsFunc(e.suspends, func(key string) bool { return !slices.Contains(suspended, key) })
}

func (t task) stopsAlike(row store.Revocation, e effect) bool {
	stored, err := readStops(row)
	if err != nil || stored.SelfService != t.actor.selfService || !slices.Equal(stored.People, e.who.keys()) {
		return false
	}
	if t.actor.leaver != nil && !t.now.Before(row.Expires) {
		return len(e.sessions) == 0 // a client says the same again with every change
	}
	set := iam.StopSet{}
	if t.now.Before(row.Expires) {
		set = iam.NewStopSet(plain(stored.Stops))
	}
	if len(e.suspends) > 0 {
		return !slices.ContainsFunc(e.stops, func(stop rankedStop) bool { return !set.Includes(stop.Stop) })
	}
	return !slices.ContainsFunc(e.sessions, func(s session) bool { return !set.Hits(s.inIAM) })
}

// repeat returns the earlier revocation whole. The trail has only another admin's repeat.
func (t task) repeat(r api.RevocationRequest, earlier store.Revocation) result {
	row, _ := t.tx.Revocation(earlier.ID)
	if row.AuthorID == t.actor.id() {
		return result{row: row, isRepeat: true}
	}
	entry := t.actor.entry(api.ActionRevoke)
	describeTarget(&entry, api.Revocation{RevocationRequest: r, ID: row.ID})
	entry.Detail = noteRepeat
	return result{row: row, isRepeat: true, entries: []audit.Entry{entry}}
}
