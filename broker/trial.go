package broker

import (
	"context"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/audit"
	"github.com/rolefob/rolefob/internal/aws"
	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/login"
	"github.com/rolefob/rolefob/internal/store"
)

// Trial is a session that `rolefobd drill` tries AWS's controls on. Whoever runs that holds the
// server's AWS identity already, and the session never leaves their process.
type Trial struct {
	aws.Wanted
	// By names who is at the server's shell.
	By string
	// From, if set, signs in place of the server's identity.
	From *api.Session
	// Holder, if set, is recorded as having the session, so that a revocation finds it.
	Holder *store.Person
}

// Try gets a trial's session through the door.
func (b *Broker) Try(ctx context.Context, t Trial) (api.Session, error) {
	return b.Issue(ctx, &login.Caller{}, api.ActionDrill, &trial{Trial: t, broker: b})
}

// trial is the one Purpose that has no login.
type trial struct {
	Trial
	broker *Broker
	minted *aws.Minted
}

func needsLogin(purpose Purpose) bool {
	_, isTrial := purpose.(*trial)
	return !isTrial
}

func (t *trial) Authorise(_ context.Context, entry *audit.Entry) (Plan, error) {
	entry.Person = t.By
	entry.Role = t.RoleARN
	return Plan{Wanted: t.Wanted, from: t.From}, nil
}

func (t *trial) Prepare(_ context.Context, minted *aws.Minted, _ *audit.Entry) error {
	t.minted = minted
	return nil
}

func (t *trial) Save(tx *store.Tx) error {
	if t.Holder == nil {
		return nil
	}
	tx.PutPerson(*t.Holder, t.broker.now())
	record := recordOf(t.minted)
	record.PersonID = t.Holder.ID
	record.Provider = t.Holder.Provider
	record.Person = t.Holder.Name
	record.Action = string(api.ActionDrill)
	tx.AddSession(record)
	return nil
}

// recordOf is what a revocation needs to know of a session, apart from whose it is.
func recordOf(minted *aws.Minted) store.Session {
	return store.Session{
		AccessKeyID:    minted.AccessKeyID,
		Role:           minted.RoleARN,
		ARN:            minted.ARN,
		UserID:         minted.UserID,
		SourceIdentity: minted.SourceIdentity,
		Issued:         minted.IssuedAt,
		Expiration:     minted.Expiration,
		LastUse:        minted.Expiration.Add(iam.MaxDuration),
	}
}
