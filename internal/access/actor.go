package access

import (
	"context"
	"slices"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/audit"
	"github.com/rolefob/rolefob/internal/directory"
	"github.com/rolefob/rolefob/internal/login"
	"github.com/rolefob/rolefob/internal/store"
)

// Actor is who revokes. With only an Entry, it is an admin at the server's shell.
type Actor struct {
	// Entry starts each audit record of theirs.
	Entry  audit.Entry
	caller *login.Caller
	// selfService means that they are no admin, and may end only what is their own.
	selfService bool
	// isOverLimit keeps their refusals out of the database.
	isOverLimit bool
	// These are set where a SCIM client has deactivated one of its users.
	scimUser string
	leaver   *directory.Leaver
}

// id is empty at the server's shell.
func (a Actor) id() string {
	if a.leaver != nil {
		return store.SCIMAuthor + a.scimUser
	}
	if a.caller == nil {
		return ""
	}
	return a.caller.Login.PersonID
}

// entry leaves out the revoked from its readers, since the reason may not be for them.
func (a Actor) entry(action api.Action) audit.Entry {
	entry := a.Entry
	entry.Readers = slices.Clone(entry.Readers)
	entry.Action = action
	entry.Outcome = api.OutcomeOK
	return entry
}

// describeTarget makes an entry one of a revocation's own. One that was refused has no ID.
func describeTarget(entry *audit.Entry, r api.Revocation) {
	entry.Revocation = r.ID
	entry.Target = audit.Clip(r.Target())
	entry.TargetProvider = audit.Clip(r.IdentityProvider)
	entry.Reason = audit.Clip(r.Reason)
	entry.Grant = audit.Clip(r.Grant)
	entry.AccessKeyID = audit.Clip(r.AccessKeyID)
	entry.Request = r.Request
	if r.Holder() != "" {
		entry.TargetProvider = r.Sessions[0].IdentityProvider
	}
}

func (l *Ledger) recordRefusal(ctx context.Context, actor Actor, entry audit.Entry, cause error) {
	if actor.isOverLimit {
		l.Trail.LogRefusal(entry, cause)
		return
	}
	l.Trail.RecordRefusal(ctx, entry, cause)
}

// task is an actor's work in one transaction, or in one reading of the database.
type task struct {
	*Ledger
	tx        *store.Tx
	directory directory.Directory
	now       time.Time
	actor     Actor
	// self is nobody at the server's shell.
	self people
}

func (l *Ledger) newTask(tx *store.Tx, actor Actor) task {
	t := task{
		Ledger:    l,
		tx:        tx,
		directory: directory.Directory{Config: l.Config, Tx: tx},
		now:       l.Now(),
		actor:     actor,
	}
	if actor.caller != nil {
		own := directory.RecordOf(actor.caller.Person)
		t.self = t.peopleOf([]store.Person{own}, own.Provider, own.Name)
	}
	return t
}

// write runs a change in a transaction. Admins take turns, so that their other locks cannot
// cross, and nobody else's change is in that queue.
func (l *Ledger) write(ctx context.Context, actor Actor, change func(task) ([]audit.Entry, error)) error {
	return l.Trail.CommitAll(ctx, func(tx *store.Tx) ([]audit.Entry, error) {
		if !actor.selfService {
			tx.LockRevocations()
		}
		return change(l.newTask(tx, actor))
	})
}

// lock locks some people, and refuses an actor who has been revoked meanwhile. Those who are no
// admins lock themselves, so that each one's changes are counted in turn.
func (t task) lock(who store.Who) error {
	if t.actor.selfService {
		who = t.self.Who
	}
	t.tx.LockPeople(who)
	if t.actor.caller == nil {
		return nil
	}
	return t.actor.caller.LockLogin(t.tx)
}

// mayStop reports whether the actor may stop a session.
func (t task) mayStop(s session) bool { return !t.actor.selfService || t.self.answerFor(s) }
