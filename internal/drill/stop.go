package drill

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/access"
	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/store"
)

// cleanUpTime is how long the drill tries to take its Deny out of the policy itself.
const cleanUpTime = time.Minute

type stoppedSession struct {
	api.Session
	what string
}

// getSessionsToStop gives a made-up person a session of each kind that a stop names.
func (d *Drill) getSessionsToStop(ctx context.Context) error {
	holder := &store.Person{
		ID:         d.name,
		Provider:   access.DrillProvider,
		Name:       d.name,
		SubjectKey: d.name,
		Expires:    d.now().Add(iam.MaxChainedDuration),
	}
	followed := d.trial("-followed")
	followed.SourceIdentity = d.name
	followed.Holder = holder
	first, err := d.Broker.Try(ctx, followed)
	if err != nil {
		return err
	}
	chained, err := d.chain(ctx, first, "-chained")
	if err != nil {
		return err
	}
	named := d.trial("-named")
	named.Holder = holder
	last, err := d.Broker.Try(ctx, named)
	d.stopped = []stoppedSession{
		{Session: first, what: "a session with a source identity"},
		{Session: chained, what: "one that was chained from it"},
		{Session: last, what: "a session with none"},
	}
	return err
}

// those names the sessions to stop that work, or with false those that do not.
func (d *Drill) those(ctx context.Context, working bool) (names []string, err error) {
	for _, s := range d.stopped {
		works, err := d.works(ctx, s.Session)
		if err != nil {
			return nil, err
		}
		if works == working {
			names = append(names, s.what)
		}
	}
	return names, nil
}

// awaitNone waits until those finds none, and otherwise returns the last that it found.
func (d *Drill) awaitNone(ctx context.Context, working bool) (left string, err error) {
	var names []string
	_, err = d.await(ctx, func() (done bool, err error) {
		d.Keeper.Sync(ctx)
		names, err = d.those(ctx, working)
		return err == nil && len(names) == 0, err
	})
	return strings.Join(names, "; "), err
}

func (d *Drill) tryStop(ctx context.Context) (detail string, began time.Time, err error) {
	began = d.now()
	if d.Keeper.Ledger.Config.Stops.SCP == "" {
		return "", began, skip("stops.scp is not set, so rolefob stops no session by itself.")
	}
	if err := d.getSessionsToStop(ctx); err != nil {
		return "", began, err
	}
	if denied, err := d.awaitNone(ctx, false); denied != "" || err != nil {
		return "", began, cmp.Or(err, error(failure("Denied before any stop: "+denied+".")))
	}

	began = d.now()
	request := api.RevocationRequest{
		Person:           d.name,
		IdentityProvider: access.DrillProvider,
		Reason:           "A drill. Nobody's access changes.",
	}
	if d.revocation, err = d.Keeper.Ledger.Revoke(context.WithoutCancel(ctx), d.Actor, request); err != nil {
		return "", began, err
	}
	if err := d.awaitApplied(ctx); err != nil {
		return "", began, err
	}
	if working, err := d.awaitNone(ctx, true); working != "" || err != nil {
		const format = "AWS has the Deny, and after %s these still work: %s. Attach %s to the root, or to a unit " +
			"above the account %s. No SCP applies to the management account."
		late := fmt.Sprintf(format, api.Span(d.Wait), working, d.Keeper.Ledger.Config.Stops.SCP, d.role.Account)
		return "", began, cmp.Or(err, error(failure(late)))
	}
	const held = "A stop ended two sessions and one chained from them, and a bystander's went on."
	return held, began, d.checkBystander(ctx)
}

// awaitApplied gives up at once on a failure that needs a person.
func (d *Drill) awaitApplied(ctx context.Context) error {
	_, err := d.await(ctx, func() (bool, error) {
		d.Keeper.Sync(ctx)
		standing, err := d.Keeper.Ledger.Revocation(context.WithoutCancel(ctx), d.revocation.ID)
		if err == nil {
			d.revocation = standing
		}
		return standing.State == api.Applied || standing.State == api.Failed, err
	})
	if err == nil && d.revocation.State != api.Applied {
		why := cmp.Or(d.revocation.Failure, "Another replica holds the lease.")
		return failure("AWS does not have the Deny. " + why)
	}
	return err
}

func (d *Drill) tryLift(ctx context.Context) (detail string, began time.Time, err error) {
	if d.revocation.State != api.Applied {
		return "", began, skip("There was no stop to lift.")
	}
	if denied, err := d.those(ctx, false); len(denied) == 0 && err == nil {
		return "", began, skip("The stop had ended no session.")
	}

	began = d.now()
	if _, err := d.Keeper.Ledger.Lift(ctx, d.Actor, d.revocation.ID); err != nil {
		return "", began, err
	}
	if denied, err := d.awaitNone(ctx, false); denied != "" || err != nil {
		late := failure("Still denied " + api.Span(d.Wait) + " after the lift: " + denied + ".")
		return "", began, cmp.Or(err, error(late))
	}
	return "Lifting the stop made its sessions work again.", began, nil
}

// cleanUp lifts the revocation, if there was one, and sees its Deny out of the policy. The sessions
// can do nothing, and expire within an hour.
func (d *Drill) cleanUp(ctx context.Context) error {
	if d.revocation.ID == "" {
		return nil
	}
	if _, err := d.Keeper.Ledger.Lift(ctx, d.Actor, d.revocation.ID); err != nil {
		return fmt.Errorf("run `rolefobd revoke --lift %s` to take the drill's revocation back: %w",
			d.revocation.ID, err)
	}
	d.Wait = min(d.Wait, cleanUpTime)
	// If that fails, a server takes the Deny out at its next write. It names nobody else.
	_, _ = d.await(ctx, func() (bool, error) {
		d.Keeper.Sync(ctx)
		policy, err := d.Keeper.SCP.Read(ctx)
		return err == nil && !strings.Contains(policy, d.name), err
	})
	return nil
}
