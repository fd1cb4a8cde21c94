package broker

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/aws"
	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/identity"
	"github.com/rolefob/rolefob/internal/login"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/seal"
	"github.com/rolefob/rolefob/internal/store"
)

// hubMargin is the least life that a kept hub session needs to sign a call.
const hubMargin = 30 * time.Second

// hubRecord is the first session of a chain, sealed in the login so that chained
// roles renew with no browser. It never leaves the server. Its JSON is a stored
// format.
type hubRecord struct {
	Session api.Session `json:"session"`
	// Minted is zero in a record of the first release.
	Minted time.Time `json:"minted,omitzero"`
	// The rest is what the session was minted with.
	Tags           []iam.Tag `json:"tags"`
	TransitiveKeys []string  `json:"transitive_keys"`
	SourceIdentity string    `json:"source_identity"`
}

// describes reports whether the session carries what the identity provider says
// of the person now. A renewal may have changed that.
func (r hubRecord) describes(person *identity.Person) bool {
	return slices.Equal(r.Tags, person.Tags) &&
		slices.Equal(r.TransitiveKeys, person.TransitiveKeys) &&
		r.SourceIdentity == person.SourceIdentity
}

func sealedHub(hub *HeldRole) string { return "hub " + hub.RoleARN }

// keptHub is a hub session, and the bytes that the login keeps it as.
type keptHub struct {
	session api.Session
	sealed  []byte
}

// findHub returns the login's session for a hub, or nil if it has none that can be used.
func (b *Broker) findHub(ctx context.Context, c *login.Caller, hub *HeldRole) (*keptHub, error) {
	sealed, err := b.store.Hub(ctx, c.Login.ID, hub.RoleARN, b.now().Add(hubMargin))
	if errors.Is(err, store.ErrNotFound) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	record, err := seal.OpenValue[hubRecord](c.Token, sealedHub(hub), sealed)
	if err != nil {
		return nil, err
	}
	minted := record.Minted
	if minted.IsZero() {
		minted = c.Login.Created
	}
	isWithinCap := b.now().Sub(minted) < b.Rule(hub).MaxDuration // which may have been lowered since
	if !isWithinCap || !record.describes(c.Person) {
		return nil, nil
	}
	return &keptHub{session: record.Session, sealed: sealed}, nil
}

// newHub mints a hub session, records it, and keeps it in the login.
func (b *Broker) newHub(ctx context.Context, c *login.Caller, hub *HeldRole) (api.Session, error) {
	minted, err := b.mintHub(ctx, c, hub)
	if err != nil {
		return api.Session{}, err
	}
	sealed := seal.Value(c.Token, sealedHub(hub), hubRecord{
		Session:        minted.Session,
		Minted:         b.now(),
		Tags:           c.Person.Tags,
		TransitiveKeys: c.Person.TransitiveKeys,
		SourceIdentity: c.Person.SourceIdentity,
	})
	err = b.trail.Commit(ctx, hopEntry(c, hub, minted), func(tx *store.Tx) error {
		if err := c.LockLogin(tx); err != nil {
			return err
		}
		tx.PutHub(c.Login.ID, hub.RoleARN, sealed, minted.Expiration)
		return nil
	})
	if err != nil {
		return api.Session{}, err
	}
	return minted.Session, nil
}

// mintHub asks for as long as the role's rule and the login allow, through the
// first of the role's IAM providers that AWS accepts.
func (b *Broker) mintHub(ctx context.Context, c *login.Caller, hub *HeldRole) (minted *aws.Minted, err error) {
	longest := min(b.Rule(hub).MaxDuration, c.Login.Expires.Sub(b.now()))
	wanted := aws.Wanted{
		Params:    iam.Params{Seconds: new(iam.Seconds(max(longest, iam.MinDuration)))},
		Partition: hub.arn.Partition,
		RoleARN:   hub.RoleARN,
	}
	for _, way := range b.WaysInto(c.Person, hub.RoleARN) {
		minted, err = b.mintWithProof(ctx, c, way, wanted)
		if !problem.Is(err, problem.AWSRefused) {
			return minted, err
		}
	}
	refusal := problem.From(err)
	refusal.Hint += " That is about " + hub.RoleARN + ", where the chain starts."
	return nil, refusal
}

func (b *Broker) dropHub(ctx context.Context, c *login.Caller, hub *HeldRole, ended *keptHub) error {
	return b.store.Write(ctx, func(tx *store.Tx) error {
		tx.DropHub(c.Login.ID, hub.RoleARN, ended.sealed)
		return nil
	})
}
