package helpdesk

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/rolefob/rolefob/broker"
	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/audit"
	"github.com/rolefob/rolefob/internal/aws"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/login"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/seal"
	"github.com/rolefob/rolefob/internal/store"
	"github.com/rolefob/rolefob/internal/util/poll"
	"github.com/rolefob/rolefob/internal/util/spoken"
)

// maxGrantsADay bounds what a revocation of one operator has to read and cancel.
const maxGrantsADay = 2000

const noteNoDeadline = "This grant has no deadline in IAM, since its scope leaves no room for one. " +
	"Its recipient can open a console that outlives it by hours. Your administrator should shorten the scope."

// Issue mints a session for someone else, and seals it under a new link. Repeating
// a request with the same key returns the same grant.
func (d *Desk) Issue(ctx context.Context, c *login.Caller, request api.GrantRequest, key string) (api.Grant, error) {
	issue, err := d.newIssuance(c, request, key)
	if err != nil {
		return api.Grant{}, err
	}

	_, err = d.broker.Issue(ctx, c, api.ActionGrant, issue)
	if errors.Is(err, broker.ErrRepeat) {
		return issue.awaitFirst(ctx)
	}
	if err != nil {
		issue.abandon(ctx, err)
		return api.Grant{}, err
	}
	return issue.withSecrets(issue.grant.row)
}

// issuance is one grant on its way through the broker's door: its broker.Purpose.
type issuance struct {
	desk     *Desk
	operator *login.Caller
	request  api.GrantRequest
	id       string
	link     seal.Token
	code     string

	// grant is nil until Authorise has reserved its row.
	grant *grant
}

// newIssuance derives the grant's ID, link and code from the operator's token and
// the request. So a repeat can show them without their ever being stored.
func (d *Desk) newIssuance(c *login.Caller, request api.GrantRequest, key string) (*issuance, error) {
	request.Recipient = strings.TrimSpace(request.Recipient)
	request.Reason = audit.TidyReason(request.Reason)
	request.MFACode = strings.ReplaceAll(request.MFACode, " ", "")
	encoded, err := json.Marshal(request)
	if err != nil {
		return nil, err
	}

	key = cmp.Or(key, string(seal.NewToken()))
	secret := c.Token.Derive("grant " + key + " " + string(encoded))
	return &issuance{
		desk:     d,
		operator: c,
		request:  request,
		id:       secret.Derive("id").Hash()[:12],
		link:     secret.Derive("link"),
		code:     spoken.Code(string(secret.Derive("code"))),
	}, nil
}

// Authorise checks the operator and their request against the offer, plans the
// session, and reserves the grant.
func (i *issuance) Authorise(ctx context.Context, entry *audit.Entry) (broker.Plan, error) {
	entry.Operator = i.operator.Person.Name
	entry.Recipient = audit.Clip(i.request.Recipient)
	entry.Reason = audit.Clip(i.request.Reason)

	who, err := i.authority(ctx)
	if err != nil {
		return broker.Plan{}, err
	}
	offer, err := i.desk.offerFor(who, i.request.Offer)
	if err != nil {
		return broker.Plan{}, err
	}
	entry.Offer = offer.Name
	entry.Role = offer.Role
	entry.Scope = offer.Scope

	g := i.draft(offer)
	if err := checkRequest(offer, i.request, g); err != nil {
		return broker.Plan{}, err
	}
	if err := i.desk.checkNotSuspended(ctx, g); err != nil {
		return broker.Plan{}, err
	}
	plan, err := i.planSession(offer)
	if err != nil {
		return broker.Plan{}, err
	}
	// The door would ask for its part later, but a repeat must not get that far.
	need := i.desk.broker.Need(plan)
	need.RecentSignIn = true
	if _, err := i.desk.logins.Authority(ctx, i.operator, need); err != nil {
		return broker.Plan{}, err
	}
	g.Basis = i.desk.basisOf(who, offer, plan.Held)
	return plan, i.reserve(ctx, g)
}

// authority is the operator's. If that takes a trip, it asks for one that will also
// serve for issuing.
func (i *issuance) authority(ctx context.Context) (login.Authority, error) {
	who, err := i.desk.logins.Authority(ctx, i.operator, login.Need{})
	if !problem.Is(err, problem.Reauthenticate) {
		return who, err
	}
	offer, _ := i.desk.cfg.Offer(i.request.Offer)
	need := login.Need{RecentSignIn: true, StepUp: i.desk.broker.NeedsStepUp(offer.Role, nil)}
	return i.desk.logins.Authority(ctx, i.operator, need)
}

// reserve stores the grant's row. Of identical requests, all but the first get
// broker.ErrRepeat.
func (i *issuance) reserve(ctx context.Context, g *grant) error {
	return i.desk.store.Write(ctx, func(tx *store.Tx) error {
		if !tx.AddGrant(g.row) {
			return broker.ErrRepeat
		}
		if tx.CountGrantsBy(g.row.OperatorID, g.row.Created.Add(-24*time.Hour)) > maxGrantsADay {
			return problem.New(problem.RateLimited,
				fmt.Sprintf("You have issued %d grants in the last 24 hours, which is the limit.", maxGrantsADay),
				"Ask another operator, or wait.")
		}
		i.grant = g
		return nil
	})
}

// Prepare seals the session for its recipient. The operator never sees it.
func (i *issuance) Prepare(_ context.Context, minted *aws.Minted, entry *audit.Entry) error {
	g := i.grant
	entry.Grant = g.ID
	entry.RecipientAt = g.IdentityProvider

	g.AccountID = minted.AccountID
	g.AccountName = minted.AccountName
	g.AccessKeyID = minted.AccessKeyID
	g.ARN = minted.ARN
	g.UserID = minted.UserID
	g.SourceIdentity = minted.SourceIdentity
	g.IssuedAt = minted.IssuedAt
	g.Notes = minted.Notes
	g.Deadline = minted.Deadline
	if g.Deadline.IsZero() {
		g.Notes = append(slices.Clip(g.Notes), noteNoDeadline)
	}
	g.DenyCommand = denyCommand(g.ID, minted)

	g.encodeDetails()

	minted.Scope = g.Scope
	g.row.State = api.Pending
	g.row.Expires = minted.Expiration
	g.row.Session = seal.Value(g.pendingKey(i.link, i.code), sealedGrant, minted.Session)
	return nil
}

// Save makes the grant claimable.
func (i *issuance) Save(tx *store.Tx) error {
	tx.SaveGrant(i.grant.row)
	if i.grant.Method == string(config.OperatorRole) {
		tx.MarkUsed(i.grant.row.OperatorID, i.grant.Role, i.desk.now())
	}
	return nil
}

// withSecrets returns the grant with its link and code, which only the reply to
// the issuing request has.
func (i *issuance) withSecrets(row store.Grant) (api.Grant, error) {
	g, err := i.desk.read(row)
	if err != nil {
		return api.Grant{}, err
	}
	if g.State == stateNotIssued {
		return api.Grant{}, g.Failure
	}
	shown := g.forOperator()
	shown.URL = i.desk.cfg.URL + "/claim/" + string(i.link)
	if shown.Claim == api.ClaimByCode {
		shown.Code = i.code
	}
	return shown, nil
}

// awaitFirst returns the outcome of the identical request that reserved the grant.
func (i *issuance) awaitFirst(ctx context.Context) (api.Grant, error) {
	var row store.Grant
	err := poll.Until(ctx, func() (done bool, err error) {
		row, err = i.desk.store.GrantByLink(ctx, i.link.Hash())
		return row.State != stateIssuing, err
	})
	if errors.Is(err, store.ErrNotFound) { // see abandon
		return api.Grant{}, login.ErrStale()
	}
	if err != nil {
		return api.Grant{}, err
	}
	return i.withSecrets(row)
}

// abandon keeps the failure of a reserved grant for a repeat to find, so that an
// MFA code is never sent twice. A stale sign-in frees the reservation instead:
// that request will come back.
func (i *issuance) abandon(ctx context.Context, cause error) {
	if i.grant == nil {
		return
	}
	failed := &grant{row: i.grant.row, details: details{Failure: problem.From(cause)}}
	failed.settle(stateNotIssued)
	failed.encodeDetails()
	failed.row.GrantTerms = i.grant.row.GrantTerms
	err := i.desk.store.Write(ctx, func(tx *store.Tx) error {
		if problem.Is(cause, problem.Reauthenticate) {
			tx.DeleteGrant(i.id)
		} else {
			tx.SaveGrant(failed.row)
		}
		return nil
	})
	if err != nil {
		i.desk.log.Error("releasing a grant that was not issued", "grant", i.id, "error", err)
	}
}
