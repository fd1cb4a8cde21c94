package access

import (
	"context"
	"crypto/rand"
	"slices"
	"strings"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/audit"
	"github.com/rolefob/rolefob/internal/store"
)

// Preview says what Revoke would do now, and does nothing.
func (l *Ledger) Preview(ctx context.Context, actor Actor, r api.RevocationRequest) (api.Revocation, error) {
	r = trimmed(r)
	if err := l.prepare(ctx, actor, r); err != nil {
		return api.Revocation{}, err
	}
	var revocation api.Revocation
	err := l.Store.Read(ctx, func(tx *store.Tx) error {
		t := l.newTask(tx, actor)
		who, err := t.findPeople(&r)
		if err != nil {
			return err
		}
		e, err := t.effectOf(r, who)
		if err != nil {
			return err
		}
		revocation = t.report(r, e).Revocation
		revocation.LoginsEnded = tx.CountLoginsOf(who.Who, t.now)
		if _, isRepeat := t.findRepeated(r, e, t.earlierOf(r)); isRepeat && revocation.LoginsEnded == 0 {
			revocation.Notes = slices.Insert(revocation.Notes, 0, noteRepeat)
		}
		revocation.State = l.stateOf(api.Pending)
		revocation.DenyPolicy = policyOf("", e.stops)
		return nil
	})
	return revocation, err
}

// prepare checks a request, and for an admin learns what a replica of the first release may
// have handed out a moment ago.
func (l *Ledger) prepare(ctx context.Context, actor Actor, r api.RevocationRequest) error {
	if err := checkRequest(r); err != nil || actor.selfService {
		return err
	}
	return l.learnLatest(ctx)
}

// Revoke does all that rolefob can do by itself, in one transaction, and records the
// stops for the Keeper. It never waits for AWS. A request that names no person, grant or
// access key is for everyone, or everyone at its provider. One that repeats a revocation in
// force returns that.
func (l *Ledger) Revoke(ctx context.Context, actor Actor, r api.RevocationRequest) (api.Revocation, error) {
	r = trimmed(r)
	made, err := l.revoke(ctx, actor, r)
	if err != nil {
		entry := actor.entry(api.ActionRevoke)
		describeTarget(&entry, api.Revocation{RevocationRequest: r})
		l.recordRefusal(ctx, actor, entry, err)
		return api.Revocation{}, err
	}
	shown, err := l.show(made.row)
	if made.isRepeat {
		shown.Notes = slices.Insert(shown.Notes, 0, noteRepeat)
	}
	return shown, err
}

// result is what a revocation's transaction has made, or has found in force.
type result struct {
	row      store.Revocation
	isRepeat bool
	entries  []audit.Entry
}

func (l *Ledger) revoke(ctx context.Context, actor Actor, r api.RevocationRequest) (made result, err error) {
	if err := audit.CheckReason(r.Reason, true); err != nil {
		return made, err
	}
	if err := l.prepare(ctx, actor, r); err != nil {
		return made, err
	}
	// Even a repeat is committed: it has deleted any login that was on its way to a terminal.
	err = l.write(ctx, actor, func(t task) (_ []audit.Entry, err error) {
		made, err = t.revoke(r)
		return made.entries, err
	})
	return made, err
}

func (t task) revoke(r api.RevocationRequest) (result, error) {
	who, err := t.findPeople(&r)
	if err != nil {
		return result{}, err
	}
	if err := t.lock(who.Who); err != nil {
		return result{}, err
	}
	earlier := t.earlierOf(r)
	if err := t.checkShare(r, earlier); err != nil {
		return result{}, err
	}

	// Once the logins are gone and the census has locked the grants, nothing more can be
	// handed out, and the census has all that was.
	loginsEnded := 0
	if isOfPeople(r) {
		loginsEnded = t.tx.EndLoginsOf(who.Who, t.now)
	}
	e, err := t.effectOf(r, who)
	if err != nil {
		return result{}, err
	}
	if repeated, isRepeat := t.findRepeated(r, e, earlier); isRepeat && loginsEnded == 0 {
		return t.repeat(r, repeated), nil
	}

	details := t.report(r, e)
	details.LoginsEnded = loginsEnded
	return t.add(details, e), nil
}

// add stores a revocation, does what it does to grants and requests, and returns the records.
func (t task) add(details storedDetails, e effect) result {
	details.ID = strings.ToLower(rand.Text()[:12])
	row := t.newRow(details, e)
	t.tx.AddRevocation(row)
	t.tx.Suspend(e.suspends, row.ID)
	t.tellTerminals(e)

	made := t.actor.entry(api.ActionRevoke)
	describeTarget(&made, details.Revocation)
	made.Detail = details.Summary()
	if !isOfPeople(details.RevocationRequest) && len(e.sessions) == 1 {
		made.Role = e.sessions[0].Role
		made.SessionARN = e.sessions[0].ARN
	}
	entries := slices.Concat(t.revokeGrants(e, row.ID), t.endRequests(e, row.ID), []audit.Entry{made})
	if row.State == api.Failed {
		entries = append(entries, standingEntry(row, details.Revocation))
	}
	return result{row: row, entries: entries}
}

// tellTerminals notes the newest stopped sessions of each person whose logins go on.
func (t task) tellTerminals(e effect) {
	stopped := slices.Concat(e.sessions, e.alsoHits)
	slices.SortFunc(stopped, func(a, b session) int { return b.Issued.Compare(a.Issued) })
	count := map[string]int{}
	var told []store.Session
	for _, s := range stopped {
		staysSignedIn := s.PersonID != "" && !e.who.include(s.PersonID, s.Provider)
		if staysSignedIn && count[s.PersonID] < maxStoppedKeys {
			count[s.PersonID]++
			told = append(told, s.Session)
		}
	}
	t.tx.AddStoppedKeys(told)
}

// revokeGrants returns a record for each grant that it cancels or stops.
func (t task) revokeGrants(e effect, revocationID string) []audit.Entry {
	grants := slices.Clone(e.pending)
	for _, s := range e.sessions {
		if s.grant != nil && (s.grant.Revocation == "" || !t.actor.selfService) {
			grants = append(grants, *s.grant)
		}
	}
	var entries []audit.Entry
	for _, g := range grants {
		g.Revoke(t.tx, revocationID)
		entry := t.actor.entry(api.ActionCancel)
		entry.Revocation = revocationID
		entry.Detail = "Revoked while " + g.State + "."
		g.Describe(&entry)
		entries = append(entries, entry)
	}
	return entries
}
