package store

import (
	"context"
	"errors"
	"time"
)

// How long rows outlive their use.
const (
	keepLeases      = time.Hour
	keepGrants      = 7 * 24 * time.Hour
	keepRevocations = 90 * 24 * time.Hour
	keepMarks       = 90 * 24 * time.Hour
)

// sweepBatch keeps each transaction short, since SQLite has one writer.
const sweepBatch = 1000

// Sweep erases expired secrets and deletes expired rows. It is many transactions,
// and goes on after one fails. Replicas may sweep at the same time.
func (s *Store) Sweep(ctx context.Context, now time.Time) error {
	return errors.Join(
		s.deleteExpired(ctx, "logins", now),
		s.eraseExpiredProofs(ctx, now),
		s.deleteExpired(ctx, "spent", now),
		s.deleteExpired(ctx, "intents", now),
		s.deleteExpired(ctx, "authorizations", now),
		s.deleteExpired(ctx, "grants", now.Add(-keepGrants)),
		s.deleteExpired(ctx, "sessions", now),
		s.deleteExpired(ctx, "stopped_keys", now),
		s.deleteOldPeople(ctx, now),
		s.deleteOldRevocations(ctx, now.Add(-keepRevocations)),
		s.sweepSmallTables(ctx, now),
	)
}

func (s *Store) deleteExpired(ctx context.Context, table string, by time.Time) error {
	query := `
		DELETE FROM ` + table + `
		WHERE id IN (
			SELECT id
			FROM ` + table + `
			WHERE expires <= $1
			LIMIT $2
		)`
	return s.inBatches(ctx, query, millis(by))
}

// deleteOldPeople spares the suspended, whose names must still be known.
func (s *Store) deleteOldPeople(ctx context.Context, by time.Time) error {
	const query = `
		DELETE FROM people
		WHERE id IN (
			SELECT id
			FROM people
			WHERE expires <= $1 AND NOT EXISTS (SELECT 1 FROM suspensions WHERE who = people.id)
			LIMIT $2
		)`
	return s.inBatches(ctx, query, millis(by))
}

// deleteOldRevocations spares any that still suspends someone.
func (s *Store) deleteOldRevocations(ctx context.Context, by time.Time) error {
	const query = `
		DELETE FROM revocations
		WHERE id IN (
			SELECT id
			FROM revocations
			WHERE expires <= $1 AND id NOT IN (SELECT revocation_id FROM suspensions)
			LIMIT $2
		)`
	return s.inBatches(ctx, query, millis(by))
}

// eraseExpiredProofs tests the expiry a second time, on the row that it changes, so
// that it spares a proof that was renewed in between.
func (s *Store) eraseExpiredProofs(ctx context.Context, now time.Time) error {
	const query = `
		UPDATE logins
		SET proof = NULL, proof_expires = 0
		WHERE proof_expires <= $1 AND id IN (
			SELECT id
			FROM logins
			WHERE proof_expires > 0 AND proof_expires <= $1
			LIMIT $2
		)`
	return s.inBatches(ctx, query, millis(now))
}

func (s *Store) sweepSmallTables(ctx context.Context, now time.Time) error {
	const deleteHubs = `
		DELETE FROM hubs
		WHERE expires <= $1`
	const eraseGrantSessions = `
		UPDATE grants
		SET session = NULL
		WHERE expires <= $1 AND session IS NOT NULL`
	const deleteOldMarks = `
		DELETE FROM marks
		WHERE favourite = 0 AND used <= $1 AND NOT EXISTS (SELECT 1 FROM people WHERE id = person_id)`
	const deleteLeases = `
		DELETE FROM leases
		WHERE expires <= $1`
	return s.Write(ctx, func(t *Tx) error {
		t.sql.Exec(deleteLeases, millis(now.Add(-keepLeases)))
		t.sql.Exec(deleteHubs, millis(now))
		t.sql.Exec(eraseGrantSessions, millis(now))
		t.sql.Exec(deleteOldMarks, millis(now.Add(-keepMarks)))
		return nil
	})
}

// DeleteEvents deletes the events from before a time, the oldest first. Each batch
// is a transaction of its own.
func (s *Store) DeleteEvents(ctx context.Context, before time.Time) error {
	const query = `
		DELETE FROM events
		WHERE id IN (
			SELECT id
			FROM events
			WHERE id < $1
			ORDER BY id
			LIMIT $2
		)`
	return s.inBatches(ctx, query, before.UnixNano())
}

// TrimEvents keeps only the newest events that have the term. Each batch is a
// transaction of its own.
func (s *Store) TrimEvents(ctx context.Context, term string, keep int) error {
	const query = `
		DELETE FROM events
		WHERE id IN (
			SELECT event_id
			FROM event_terms
			WHERE term = $1
			ORDER BY event_id DESC
			LIMIT $3 OFFSET $2
		)`
	return s.inBatches(ctx, query, term, keep)
}

// inBatches repeats a statement, whose last parameter is a row limit, until it
// has nothing left to do or ctx ends.
func (s *Store) inBatches(ctx context.Context, query string, args ...any) error {
	args = append(args, sweepBatch)
	for ctx.Err() == nil {
		var changed int64
		err := s.Write(ctx, func(t *Tx) error {
			changed = t.sql.Exec(query, args...)
			return nil
		})
		if err != nil {
			return err
		}
		if changed < sweepBatch {
			break
		}
	}
	return nil
}
