package broker

import (
	"context"
	"errors"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/audit"
	"github.com/rolefob/rolefob/internal/aws"
	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/login"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/store"
)

// mintTimeout bounds all the calls to STS for one session.
const mintTimeout = 15 * time.Second

// A Purpose is what a session is wanted for: a person's own credentials, their
// console, or a grant. Issue calls its methods in order, each at most once.
type Purpose interface {
	// Authorise decides whether the caller may have the session, and plans it. It
	// fills in the entry as it learns what is asked, so that a refusal says so too.
	Authorise(ctx context.Context, entry *audit.Entry) (Plan, error)
	// Prepare readies the minted session for whoever will get it.
	Prepare(ctx context.Context, minted *aws.Minted, entry *audit.Entry) error
	// Save writes what must be durable together with the audit record. It may still refuse.
	Save(tx *store.Tx) error
}

// Plan is an authorised session, and the way to it.
type Plan struct {
	aws.Wanted
	// Held is the caller's own role. If it is nil, the server's identity signs.
	Held *HeldRole
	// ServerProfile selects that identity.
	ServerProfile string
	// from signs in its place, for a trial.
	from *api.Session
}

// ErrRepeat is how Authorise says that the same request is already under way.
var ErrRepeat = errors.New("the same request is already under way")

// Issue is the only way to a new session. It authorises, calls STS and writes the
// audit record. If the record cannot be written, or the caller's login has been ended
// meanwhile, the session is not returned.
func (b *Broker) Issue(ctx context.Context, c *login.Caller, action api.Action, purpose Purpose) (api.Session, error) {
	if needsLogin(purpose) {
		if err := b.logins.Throttle(c); err != nil {
			return api.Session{}, err
		}
	}
	// Once STS has been asked, the outcome is recorded even if the caller leaves.
	ctx = context.WithoutCancel(ctx)

	entry := c.Entry(action)
	session, err := b.mintAndRecord(ctx, c, purpose, &entry)
	if err != nil && !isRoutine(err) {
		b.trail.RecordRefusal(ctx, entry, err)
	}
	return session, err
}

func (b *Broker) mintAndRecord(
	ctx context.Context, c *login.Caller, purpose Purpose, entry *audit.Entry,
) (api.Session, error) {
	plan, err := b.authorise(ctx, c, purpose, entry)
	if err != nil {
		return api.Session{}, err
	}

	minted, err := b.mint(ctx, c, plan)
	if err != nil {
		return api.Session{}, err
	}
	minted.AccountName = b.cfg.Account(minted.AccountID).Name
	account := iam.ARN{Partition: plan.Partition, Account: minted.AccountID}
	minted.Region = b.cfg.RegionOf(account)
	minted.RegionIsDefault = !b.cfg.HasRegion(account)
	minted.Describe(&entry.Event)
	if err := purpose.Prepare(ctx, minted, entry); err != nil {
		return api.Session{}, err
	}

	err = b.trail.Commit(ctx, entry, func(tx *store.Tx) error {
		if needsLogin(purpose) {
			if err := c.LockLogin(tx); err != nil {
				return err
			}
		}
		return purpose.Save(tx)
	})
	if err != nil {
		return api.Session{}, err
	}
	return minted.Session, nil
}

func (b *Broker) authorise(ctx context.Context, c *login.Caller, purpose Purpose, entry *audit.Entry) (Plan, error) {
	if !needsLogin(purpose) {
		return purpose.Authorise(ctx, entry)
	}
	if err := b.logins.RefreshIfExpired(ctx, c); err != nil {
		return Plan{}, err
	}
	plan, err := purpose.Authorise(ctx, entry)
	if err != nil {
		return Plan{}, err
	}
	_, err = b.logins.Authority(ctx, c, b.Need(plan))
	return plan, err
}

// Need is what a plan asks of the caller's login. Where the server's identity signs,
// AWS never sees the person's proof, so it is demanded here.
func (b *Broker) Need(plan Plan) login.Need {
	return login.Need{Proof: plan.Held == nil, StepUp: b.NeedsStepUp(plan.RoleARN, plan.Held)}
}

// mint gets the planned session, by whichever way leads there.
func (b *Broker) mint(ctx context.Context, c *login.Caller, plan Plan) (*aws.Minted, error) {
	ctx, cancel := context.WithTimeout(ctx, mintTimeout)
	defer cancel()
	switch {
	case plan.from != nil:
		return b.aws.MintChained(ctx, plan.Wanted, aws.Parent{Session: *plan.from})
	case plan.Held == nil:
		return b.aws.MintAsServer(ctx, plan.Wanted, plan.ServerProfile)
	case plan.Held.IsChained():
		return b.mintThroughChain(ctx, c, plan.Held, plan.Wanted)
	default:
		return b.mintWithProof(ctx, c, plan.Held, plan.Wanted)
	}
}

// isRoutine reports whether a failure is no refusal: a double submit, or a sign-in
// that we ourselves found stale.
func isRoutine(err error) bool {
	p := problem.From(err)
	stale := p.Code == problem.Reauthenticate && p.AWSCode == "" && p.StepUp != problem.StepUpIgnored
	return stale || errors.Is(err, ErrRepeat)
}
