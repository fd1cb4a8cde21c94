// Package audit keeps the trail: it writes events, indexes them, and searches
// those that a viewer may see.
package audit

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/metrics"
	"github.com/rolefob/rolefob/internal/notify"
	"github.com/rolefob/rolefob/internal/store"
	"github.com/rolefob/rolefob/internal/util/ratelimit"
)

// Options are what a Trail works with.
type Options struct {
	Config  *config.Config
	Store   *store.Store
	Log     *slog.Logger
	Metrics *metrics.Metrics
	Now     func() time.Time
}

// Trail is the audit trail. Each event also goes to the log and the metrics.
type Trail struct {
	cfg     *config.Config
	store   *store.Store
	log     *slog.Logger
	metrics *metrics.Metrics
	now     func() time.Time

	queues *notify.Queues
	// strangers limits how fast all strangers together can add to the database.
	strangers *ratelimit.Limiter
}

// New returns the trail.
func New(o Options) *Trail {
	// A series that starts at one hides its first event from an alert.
	for _, provider := range o.Config.IdentityProviders {
		o.Metrics.SignIns.WithLabelValues(provider.Name, api.OutcomeFailed)
	}
	o.Metrics.Sessions.WithLabelValues(string(api.ActionCredentials), api.OutcomeFailed)
	o.Metrics.Sessions.WithLabelValues(string(api.ActionConsole), api.OutcomeFailed)

	return &Trail{
		cfg:       o.Config,
		store:     o.Store,
		log:       o.Log,
		metrics:   o.Metrics,
		now:       o.Now,
		queues:    notify.NewQueues(o.Config),
		strangers: ratelimit.New(1000, 10*time.Minute, "anonymous refusals"),
	}
}

// Commit makes a change and its record durable together, or neither. The change
// may be nil, and may fill in the entry.
func (t *Trail) Commit(ctx context.Context, e *Entry, change func(*store.Tx) error) error {
	err := t.store.Write(ctx, func(tx *store.Tx) error {
		if change != nil {
			if err := change(tx); err != nil {
				return err
			}
		}
		return t.add(tx, e)
	})
	if err != nil {
		return err
	}
	t.announce(e.Event)
	return nil
}

// CommitAll is Commit for a change that has several records.
func (t *Trail) CommitAll(ctx context.Context, change func(*store.Tx) ([]Entry, error)) error {
	var entries []Entry
	err := t.store.Write(ctx, func(tx *store.Tx) (err error) {
		entries, err = change(tx)
		for i := range entries {
			err = errors.Join(err, t.add(tx, &entries[i]))
		}
		return err
	})
	if err != nil {
		return err
	}
	for _, e := range entries {
		t.announce(e.Event)
	}
	return nil
}

// RecordRefusal writes that an action did not happen. The caller already has an
// error to return, so if the database fails too, the log alone has the event.
func (t *Trail) RecordRefusal(ctx context.Context, e Entry, cause error) {
	e.Fail(cause)
	e.cutClaimLinks() // the log has it even if the write never starts
	err := t.store.Write(ctx, func(tx *store.Tx) error { return t.add(tx, &e) })
	if err != nil {
		t.log.Error("the next event is not in the database", "request_id", e.Reference, "error", err)
	}
	t.announce(e.Event)
}

// LogRefusal is RecordRefusal for an event that cannot, or must not, go in the database.
func (t *Trail) LogRefusal(e Entry, cause error) {
	e.Fail(cause)
	e.cutClaimLinks()
	t.announce(e.Event)
}

func (t *Trail) add(tx *store.Tx, e *Entry) error {
	e.Time = t.now().UTC()
	e.cutClaimLinks()
	t.NameAccount(&e.Event)
	body, err := json.Marshal(e.Event)
	if err != nil {
		return err
	}
	tx.AddEvent(e.Time, string(body), t.terms(e))
	t.queues.Add(tx, notify.Message{
		Event:      &e.Event,
		Body:       string(body),
		AccountID:  PlaceOf(e.Event).Account,
		Author:     e.author(),
		ByStranger: e.byStranger,
	})
	return nil
}

// NameAccount gives an event the name that its account has now, unless it has one, as a request's does.
func (t *Trail) NameAccount(e *api.Event) {
	account := t.cfg.Account(PlaceOf(*e).Account)
	account.Name = cmp.Or(e.AccountName, account.Name)
	e.AccountName = account.Name
	e.Production = e.Production || account.IsProduction()
}

// announce sends an event to the log, as one JSON line, and to the metrics.
func (t *Trail) announce(e api.Event) {
	if e.Time.IsZero() {
		e.Time = t.now().UTC()
	}
	t.log.Info("audit", "request_id", e.Reference, slog.Any("event", e))

	switch e.Action {
	case api.ActionSignIn:
		t.metrics.SignIns.WithLabelValues(e.IdentityProvider, e.Outcome).Inc()
	case api.ActionCredentials, api.ActionConsole:
		t.metrics.Sessions.WithLabelValues(string(e.Action), e.Outcome).Inc()
	case api.ActionGrant, api.ActionClaim, api.ActionCancel:
		t.metrics.Grants.WithLabelValues(string(e.Action), e.Outcome).Inc()
	}
}

// Sweep deletes the events that the retention, or the cap on strangers' refusals,
// no longer keeps.
func (t *Trail) Sweep(ctx context.Context) error {
	err := t.store.TrimEvents(ctx, strangerTerm, maxStrangerEvents)
	if keep := t.cfg.Audit.Retention; keep > 0 {
		err = errors.Join(err, t.store.DeleteEvents(ctx, t.now().Add(-keep)))
	}
	return err
}
