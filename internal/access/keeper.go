package access

import (
	"cmp"
	"context"
	"crypto/rand"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/audit"
	"github.com/rolefob/rolefob/internal/aws"
	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/metrics"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/store"
)

const (
	scpLease = "scp"
	// writeTimeout bounds a visit to AWS, and leaseTime outlasts it.
	writeTimeout = 20 * time.Second
	leaseTime    = 45 * time.Second
	// checkInterval is how often the policy is read for drift, and the longest back-off.
	checkInterval = time.Minute
	// longestUnread is how long a policy that cannot be read is taken to be as it was.
	longestUnread = 5 * time.Minute
)

// Keeper keeps the service control policy the same as the revocations in force.
type Keeper struct {
	Ledger  *Ledger
	SCP     *aws.SCP
	Log     *slog.Logger
	Metrics *metrics.Metrics

	mu sync.Mutex
	// tried are the revocations of the last visit, and due is when to make another anyway.
	tried   []string
	due     time.Time
	backOff time.Duration
	// unreadSince is the first of the visits in a row that could not read the policy.
	unreadSince time.Time
}

// Sync visits AWS if the policy should change, or has not been seen for a while. Call it
// often, on every replica.
func (k *Keeper) Sync(ctx context.Context) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if err := k.syncIfDue(ctx); err != nil && ctx.Err() == nil {
		k.Log.Error("keeping the policy that stops sessions", "error", err, "cause", problem.From(err).Cause)
	}
}

func (k *Keeper) syncIfDue(ctx context.Context) error {
	all, err := k.allInForce(ctx)
	if err != nil || k.Ledger.Config.Stops.SCP == "" {
		return err
	}
	if slices.Equal(idsOf(all), k.tried) && k.Ledger.Now().Before(k.due) {
		return nil
	}

	holder := rand.Text()
	now := k.Ledger.Now()
	leased, err := k.Ledger.Store.TakeLease(ctx, scpLease, holder, now, now.Add(leaseTime))
	if err != nil || !leased {
		return err
	}
	return k.visit(ctx, holder)
}

func idsOf(all []inForce) []string {
	ids := make([]string, len(all))
	for i, r := range all {
		ids[i] = r.row.ID
	}
	return ids
}

// allInForce also sets the gauges.
func (k *Keeper) allInForce(ctx context.Context) ([]inForce, error) {
	all, err := k.Ledger.allInForce(ctx)
	if err != nil {
		return nil, err
	}
	unapplied, byAdmins := 0, 0
	for _, r := range all {
		if k.Ledger.stateOf(r.row.State) == api.Applied {
			continue
		}
		unapplied++
		if !r.SelfService {
			byAdmins++
		}
	}
	k.Metrics.UnappliedStops.Set(float64(unapplied))
	k.Metrics.UnappliedAdminStops.Set(float64(byAdmins))
	return all, nil
}

// visit writes the policy under the lease, records what AWS has, and gives the lease up.
func (k *Keeper) visit(ctx context.Context, holder string) error {
	// Another replica may have written since the last reading.
	all, err := k.allInForce(ctx)
	if err != nil {
		return err
	}
	text := render(all)
	inAWS, failure := k.write(ctx, text)
	k.schedule(idsOf(all), failure)
	found := outcome{wanted: iam.StopsIn(text), inAWS: k.stopsIn(inAWS, failure), failure: failure}
	changed := found.changes(all, k.Ledger.Now())

	err = k.Ledger.Trail.CommitAll(ctx, func(tx *store.Tx) ([]audit.Entry, error) {
		if !tx.Release(scpLease, holder) {
			k.due = time.Time{} // this write may have come after a newer one
			return nil, nil
		}
		return recordStandings(tx, changed)
	})
	if err != nil {
		k.due = time.Time{}
		return err
	}
	return failure
}

// stopsIn returns nil for a policy that could not be read, unless it is gone or that has lasted.
// An account to which it is delegated cannot tell a deleted policy from a forbidden one.
func (k *Keeper) stopsIn(inAWS string, failure error) iam.StopSet {
	now := k.Ledger.Now()
	if inAWS != "" {
		k.unreadSince = time.Time{}
		return iam.StopsIn(inAWS)
	}
	k.unreadSince = cmp.Or(k.unreadSince, now)
	if problem.From(failure).AWSCode == "PolicyNotFoundException" || now.Sub(k.unreadSince) >= longestUnread {
		return iam.StopSet{}
	}
	return nil
}

// write returns the policy's text as AWS now has it, or nothing if that is not known.
func (k *Keeper) write(ctx context.Context, text string) (inAWS string, err error) {
	ctx, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	read, err := k.SCP.Read(ctx)
	if err != nil || read == text {
		return read, err
	}
	if err := k.SCP.Replace(ctx, read, text); err != nil {
		return read, err
	}
	k.Log.Info("wrote the policy that stops sessions", "characters", len(text))
	return text, nil
}

// schedule backs off only while there is nothing new, so that earlier failures do not hold up
// a later revocation.
func (k *Keeper) schedule(tried []string, failure error) {
	if failure == nil || !slices.Equal(tried, k.tried) {
		k.backOff = 0
	}
	k.tried = tried
	if failure == nil {
		k.due = k.Ledger.Now().Add(checkInterval)
		return
	}
	k.backOff = min(max(time.Second, 2*k.backOff), checkInterval)
	k.due = k.Ledger.Now().Add(k.backOff)
}
