package broker

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/audit"
	"github.com/rolefob/rolefob/internal/aws"
	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/login"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/store"
)

// Credentials returns a session for one of the caller's roles.
func (b *Broker) Credentials(ctx context.Context, c *login.Caller, intent api.Intent) (api.Session, error) {
	return b.Issue(ctx, c, api.ActionCredentials, &ownCredentials{broker: b, caller: c, intent: intent})
}

// ownCredentials is the Purpose of a person who wants one of their own roles.
type ownCredentials struct {
	broker *Broker
	caller *login.Caller
	intent api.Intent

	// Authorise sets these.
	role     *HeldRole
	duration time.Duration
	// Prepare sets this.
	record store.Session
}

// Authorise checks the intent against the caller's roles, our rules and AWS's
// limits, before any call to AWS.
func (o *ownCredentials) Authorise(ctx context.Context, entry *audit.Entry) (Plan, error) {
	entry.Role = audit.Clip(o.intent.Role)
	entry.Scope = audit.Clip(o.intent.Scope)
	entry.Reason = audit.Clip(audit.TidyReason(o.intent.Reason))

	role, err := o.broker.roleFor(ctx, o.caller, strings.TrimSpace(o.intent.Role), o.intent)
	if err != nil {
		return Plan{}, err
	}
	entry.Role = role.RoleARN
	entry.Via = role.Via

	scope, err := o.broker.scopeFor(o.intent, role.arn)
	if err != nil {
		return Plan{}, err
	}
	if o.intent.Scope == "" {
		entry.Policy = scope.Policy
		entry.PolicyARNs = scope.PolicyARNs
	}

	params := iam.Params{Seconds: o.intent.DurationSeconds, Scope: scope}
	for _, provided := range o.intent.ProvidedContexts {
		params.Contexts = append(params.Contexts, iam.Context(provided))
	}
	if err := aws.Invalid(params.Check()); err != nil {
		return Plan{}, err
	}
	if err := o.broker.checkIntent(o.intent, role); err != nil {
		return Plan{}, err
	}

	if err := o.broker.checkRoomForSession(ctx, o.caller); err != nil {
		return Plan{}, err
	}

	o.role = role
	o.duration = min(o.wantedDuration(role), o.broker.Rule(role).MaxDuration)
	params.Seconds = new(iam.Seconds(o.duration))
	wanted := aws.Wanted{Params: params, Partition: role.arn.Partition, RoleARN: role.RoleARN}
	plan := Plan{Wanted: wanted, Held: role}
	if rule := o.broker.cfg.RuleFor(role.RoleARN); rule.Deadline {
		plan.Deadline = &iam.Deadline{At: o.broker.now().Add(rule.MaxDuration), MayOutlastKeys: true}
	}
	if role.window == nil {
		return plan, checkRoomForDeadline(plan)
	}
	entry.Request = role.window.ID
	entry.BreakGlass = role.window.BreakGlass
	entry.Reason = cmp.Or(entry.Reason, role.window.Reason)
	entry.Scope = cmp.Or(entry.Scope, role.window.Scope)
	entry.Offer = role.window.Offer
	role.window.ShowToApprovers(entry)
	return o.broker.throughWindow(ctx, o.caller, plan, *role.window)
}

func checkRoomForDeadline(plan Plan) error {
	if plan.Deadline == nil {
		return nil
	}
	if err := plan.Scope.CheckRoomFor(*plan.Deadline); err != nil {
		return problem.Invalid("policy", err.Error(), "Shorten it, or choose another scope.")
	}
	return nil
}

// maxSessions bounds what a revocation of one person has to read and stop.
const maxSessions = 20_000

func (b *Broker) checkRoomForSession(ctx context.Context, c *login.Caller) error {
	count, err := b.store.CountSessionsOf(ctx, c.Login.PersonID, b.now())
	if count >= maxSessions {
		return problem.New(problem.RateLimited,
			fmt.Sprintf("You have %d sessions that may still be in use, which is the limit.", maxSessions),
			"Each counts until 12 hours after it expires. Look for a script that does not keep its credentials.")
	}
	return err
}

// wantedDuration is the person's choice, else the role's default, else their
// identity provider's, else an hour.
func (o *ownCredentials) wantedDuration(role *HeldRole) time.Duration {
	if o.intent.DurationSeconds != nil {
		return time.Duration(*o.intent.DurationSeconds) * time.Second
	}
	preset := cmp.Or(o.broker.Rule(role).DefaultDuration, o.caller.Person.SessionDuration, time.Hour)
	return max(preset, iam.MinDuration)
}

func (o *ownCredentials) Prepare(_ context.Context, minted *aws.Minted, entry *audit.Entry) error {
	o.record = recordOf(minted)
	o.record.PersonID = o.caller.Login.PersonID
	o.record.Provider = entry.IdentityProvider
	o.record.Person = entry.Person
	o.record.Action = string(entry.Action)
	o.record.Reason = entry.Reason
	minted.Scope = entry.Scope
	if w := o.role.window; w != nil {
		minted.Request = w.ID
		minted.Until = w.End
		o.record.RequestID = w.ID
		if w.OfferConfig.DenyChaining {
			o.record.LastUse = minted.Deadline
		}
	}
	if o.intent.Region != "" {
		minted.Region = o.intent.Region
		minted.RegionIsDefault = false
	}
	if wanted := o.wantedDuration(o.role); o.intent.DurationSeconds != nil && o.duration < wanted {
		const note = "You asked for %s. Sessions for this role are capped at %s."
		minted.Notes = append(minted.Notes, fmt.Sprintf(note, api.Span(wanted), api.Span(o.duration)))
	}
	return nil
}

func (o *ownCredentials) Save(tx *store.Tx) error {
	if w := o.role.window; w != nil {
		if err := o.broker.requests.LockWindow(tx, *w); err != nil {
			return err
		}
	}
	tx.AddSession(o.record)
	tx.MarkUsed(o.caller.Login.PersonID, o.role.RoleARN, o.broker.now())
	return nil
}
