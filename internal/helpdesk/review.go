package helpdesk

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/rolefob/rolefob/broker"
	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/audit"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/identity"
	"github.com/rolefob/rolefob/internal/login"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/store"
)

// durationMargin covers the time between reserving a grant and AWS issuing its session.
const durationMargin = time.Minute

// basis is what allowed a grant, beyond what the grant itself shows. Its JSON is a
// stored format.
type basis struct {
	// Operator is a login.Authority's Record.
	Operator *identity.Person `json:"operator"`
	// OfferHash is a hash of the parts of the offer that went to STS.
	OfferHash string `json:"terms"`
	// StepUp is the step-up that the operator had to pass, if any.
	StepUp *config.StepUp `json:"step_up,omitempty"`
}

func (d *Desk) basisOf(operator login.Authority, offer config.Offer, held *broker.HeldRole) *basis {
	ownRole := ""
	if held != nil {
		ownRole = held.Start().RoleARN
	}
	return &basis{
		Operator:  operator.Record(offer.Operators, ownRole),
		OfferHash: d.cfg.OfferHash(offer),
		StepUp:    d.stepUpFor(operator.Provider(), offer, held),
	}
}

// stepUpFor returns the step-up that issuing the offer takes, or nil.
func (d *Desk) stepUpFor(providerName string, offer config.Offer, held *broker.HeldRole) *config.StepUp {
	provider, _ := d.cfg.Provider(providerName)
	if provider.StepUp == nil && !d.broker.NeedsStepUp(offer.Role, held) {
		return nil
	}
	return new(provider.StepUpOrDefault())
}

// load reads a grant, and judges a live one by the config of this moment. A pending
// grant that could not be issued today is cancelled.
func (d *Desk) load(ctx context.Context, c *login.Caller, row store.Grant) (*grant, error) {
	g, err := d.read(row)
	if err != nil {
		return nil, err
	}
	isLive := g.State == api.Pending || g.State == api.Claimed && d.now().Before(g.Expiration)
	if !isLive {
		return g, nil
	}
	g.objection, err = d.objectionTo(ctx, g)
	if err != nil {
		return nil, err
	}
	if g.objection == "" || g.State != api.Pending {
		return g, nil
	}
	return d.withdraw(ctx, c, g)
}

// objectionTo says why the config no longer allows a grant, or nothing if it does.
func (d *Desk) objectionTo(ctx context.Context, g *grant) (string, error) {
	// A grant that was being issued during the suspension was not there to be cancelled.
	suspended, err := d.isSuspended(ctx, g)
	if err != nil {
		return "", err
	}
	offer, found := d.cfg.Offer(g.Offer)
	provider, _ := d.cfg.Provider(g.IdentityProvider) // one that is gone has no operators
	switch {
	case suspended || g.Revocation != "":
		return "it was revoked", nil
	case !found:
		return "its offer has been removed", nil
	case len(provider.Operators) == 0 || !offer.IsFor(g.IdentityProvider):
		return "its operator's identity provider may no longer issue it", nil
	case !g.fits(offer):
		return "its offer has changed", nil
	case g.Basis == nil: // the first release recorded no more
		return "", nil
	case g.Basis.OfferHash != d.cfg.OfferHash(offer):
		return "its offer has changed", nil
	}
	return d.objectionToOperator(ctx, g, offer)
}

// fits reports whether the offer, as it is now, covers all that the grant shows.
func (g *grant) fits(offer config.Offer) bool {
	isSame := g.Method == string(offer.Method) && g.Role == offer.Role && g.Scope == offer.Scope
	return isSame &&
		slices.Contains(offer.Claim, g.Claim) &&
		(offer.AllowSelf || !g.ForSelf) &&
		(g.DenyChaining || !offer.DenyChaining) &&
		g.lastsAtMost(offer.MaxDuration)
}

func (g *grant) lastsAtMost(limit time.Duration) bool {
	return g.Expiration.Sub(g.Created) <= limit+durationMargin
}

func (d *Desk) objectionToOperator(ctx context.Context, g *grant, offer config.Offer) (string, error) {
	operator, err := d.logins.Recall(ctx, g.Basis.Operator)
	if problem.Is(err, problem.Unauthenticated) {
		return "its operator's sign-in is no longer trusted", nil
	}
	if err != nil {
		return "", err
	}
	if !operator.MayIssue(offer) {
		return "its operator may no longer issue it", nil
	}

	var held *broker.HeldRole
	if offer.Method == config.OperatorRole {
		ways := d.broker.WaysInto(g.Basis.Operator, offer.Role)
		if len(ways) == 0 || !g.lastsAtMost(d.broker.Rule(ways[0]).MaxDuration) {
			return "its operator no longer holds the role for that long", nil
		}
		held = ways[0]
	}
	if wanted := d.stepUpFor(g.IdentityProvider, offer, held); wanted != nil && !wanted.IsMetBy(g.Basis.StepUp) {
		return "issuing it now takes a stricter step-up", nil
	}
	return "", nil
}

// withdraw cancels a pending grant for its objection, and records that once.
func (d *Desk) withdraw(ctx context.Context, c *login.Caller, seen *grant) (*grant, error) {
	// The caller only happened to look, so the event is nobody's.
	entry := audit.Entry{Event: api.Event{Action: api.ActionCancel, Outcome: api.OutcomeOK, Reference: c.Reference}}
	seen.describe(&entry)
	entry.Detail = "Cancelled, since " + seen.objection + "."

	var g *grant
	err := d.trail.Commit(ctx, &entry, func(tx *store.Tx) (err error) {
		g, err = d.lock(tx, seen.ID)
		if err != nil {
			return err
		}
		g.objection = seen.objection
		if g.State != api.Pending {
			return errSettled
		}
		g.CancelledBecause = seen.objection
		g.settle(api.Cancelled)
		g.encodeDetails()
		tx.SaveGrant(g.row)
		return nil
	})
	if err != nil && !errors.Is(err, errSettled) {
		return nil, err
	}
	return g, nil
}

var errSettled = errors.New("another request has settled the grant")

// Review judges every pending grant by the config, so that what it no longer allows stays
// cancelled if the config is put back.
func (d *Desk) Review(ctx context.Context) error {
	rows, err := d.store.PendingGrants(ctx, d.now())
	for _, row := range rows {
		_, failure := d.load(ctx, &login.Caller{}, row)
		err = errors.Join(err, failure)
	}
	return err
}
