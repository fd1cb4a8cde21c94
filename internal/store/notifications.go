package store

import (
	"context"
	"time"

	"github.com/rolefob/rolefob/internal/store/internal/engine"
)

// Notification is an event that waits to be sent to one endpoint.
type Notification struct {
	ID       string
	Endpoint string
	// Priority is lower for what is sent sooner, and dropped later.
	Priority int
	// Author is whoever caused it. Authors take turns.
	Author   string
	Created  time.Time
	Attempts int
	Due      time.Time
	// Event is JSON with no secret.
	Event string
}

func (n *Notification) fields() []any {
	return []any{&n.ID, &n.Endpoint, &n.Priority, asTime(&n.Created), &n.Attempts, asTime(&n.Due), &n.Event}
}

// perRound is how many of one author's notifications are sent before the others have a turn.
const perRound = 3

// AddNotification queues one that is due at once. Call it after AddEvent, whose order it takes.
func (t *Tx) AddNotification(n Notification) {
	const query = `
		INSERT INTO notifications (id, endpoint, priority, place, created, attempts, due, event, author, round)
		VALUES ($1, $2, $3, $4, $5, 0, $5, $6, $7, $8)`
	round := t.roundFor(n)
	lastEventID := t.store.lastEventID.Load()
	t.sql.Exec(query, n.ID, n.Endpoint, n.Priority, lastEventID, millis(n.Created), n.Event, n.Author, round)
}

// roundFor returns the first round that has yet to start, has room for the author, and keeps
// the author's own in order.
func (t *Tx) roundFor(n Notification) int {
	const underWay = `
		SELECT round FROM notifications
		WHERE endpoint = $1 AND priority = $2 AND attempts = 0
		ORDER BY round
		LIMIT 1`
	const latestOwn = `
		SELECT round FROM notifications
		WHERE endpoint = $1 AND priority = $2 AND author = $3
		ORDER BY round DESC
		LIMIT $4`
	round := t.sql.Count(underWay, n.Endpoint, n.Priority) + 1
	own := engine.RowsOf(t.sql, engine.Whole[int], latestOwn, n.Endpoint, n.Priority, n.Author, perRound)
	if len(own) > 0 {
		round = max(round, own[0])
	}
	if len(own) == perRound {
		round = max(round, own[perRound-1]+1)
	}
	return round
}

// NextNotification returns the first in an endpoint's queue that is due by a time, or ErrNotFound.
// It passes over any that has failed as often as maxAttempts, unless it has the first priority.
func (s *Store) NextNotification(
	ctx context.Context, endpoint string, by time.Time, maxAttempts int,
) (Notification, error) {
	const query = `
		SELECT id, endpoint, priority, created, attempts, due, event
		FROM notifications
		WHERE endpoint = $1 AND due <= $2 AND (attempts < $3 OR priority = 0)
		ORDER BY priority, round, place
		LIMIT 1`
	return engine.QueryOne(ctx, s.db, (*Notification).fields, query, endpoint, millis(by), maxAttempts)
}

// Backlog is the size of an endpoint's queue.
type Backlog struct {
	Count  int
	Oldest time.Time
}

// Backlog measures an endpoint's queue.
func (s *Store) Backlog(ctx context.Context, endpoint string) (Backlog, error) {
	const query = `SELECT COUNT(*), COALESCE(MIN(created), 0) FROM notifications WHERE endpoint = $1`
	fields := func(b *Backlog) []any { return []any{&b.Count, asTime(&b.Oldest)} }
	return engine.QueryOne(ctx, s.db, fields, query, endpoint)
}

// QueuedEndpoints names those for which anything waits.
func (s *Store) QueuedEndpoints(ctx context.Context) ([]string, error) {
	return engine.QueryAll(ctx, s.db, engine.Whole[string], `SELECT DISTINCT endpoint FROM notifications`)
}

// PostponeNotification counts a failed attempt, and says when the next is due.
func (t *Tx) PostponeNotification(id string, due time.Time) {
	t.sql.Exec(`UPDATE notifications SET attempts = attempts + 1, due = $2 WHERE id = $1`, id, millis(due))
}

// DeleteNotification takes one off its queue.
func (t *Tx) DeleteNotification(id string) { t.sql.Exec(`DELETE FROM notifications WHERE id = $1`, id) }

// TrimNotifications drops those made before a time, and those beyond a number: from the last
// round, the oldest first. It returns how many; racing callers count each one once.
func (t *Tx) TrimNotifications(endpoint string, before time.Time, keep int) int64 {
	const old = `DELETE FROM notifications WHERE endpoint = $1 AND created < $2`
	const excess = `
		DELETE FROM notifications
		WHERE id IN (
			SELECT id FROM notifications
			WHERE endpoint = $1
			ORDER BY priority, round, place DESC
			LIMIT 1000000 OFFSET $2)`
	dropped := t.sql.Exec(old, endpoint, millis(before))
	return dropped + t.sql.Exec(excess, endpoint, keep)
}
