package store

import (
	"context"
	"time"

	"github.com/rolefob/rolefob/internal/store/internal/engine"
)

// Request is a person's request for an offer.
type Request struct {
	ID          string
	RequesterID string
	State       string
	Created     time.Time
	// Expires is when it lapses, or its window ends.
	Expires time.Time
	// Details is JSON with no secret.
	Details string
	// Offer and AccountID are empty in a row that an earlier release wrote.
	Offer     string
	AccountID string
}

const (
	requestColumns = `id, requester_id, state, created, expires, details, offer, account_id`
	// isUnsettled holds of a request that has not been recorded as over, although it may be.
	isUnsettled  = `state IN ('pending', 'approved')`
	liveRequests = `SELECT ` + requestColumns + ` FROM requests WHERE ` + isUnsettled + ` AND expires > $1`
)

func (r *Request) fields() []any {
	return []any{
		&r.ID, &r.RequesterID, &r.State, asTime(&r.Created), asTime(&r.Expires), &r.Details, &r.Offer, &r.AccountID,
	}
}

// HasRequest reports whether there is one with the ID.
func (t *Tx) HasRequest(id string) bool {
	return t.sql.Count(`SELECT COUNT(*) FROM requests WHERE id = $1`, id) > 0
}

// AddRequest stores a new request.
func (t *Tx) AddRequest(r Request) {
	const query = `
		INSERT INTO requests (` + requestColumns + `)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8)`
	t.sql.Exec(query,
		r.ID, r.RequesterID, r.State, millis(r.Created), millis(r.Expires), r.Details, r.Offer, r.AccountID)
}

// CountRequests counts a person's that are in the state and have not run out.
func (t *Tx) CountRequests(requesterID, state string, now time.Time) int {
	const query = `
		SELECT COUNT(*)
		FROM requests
		WHERE requester_id = $1 AND state = $2 AND expires > $3`
	return t.sql.Count(query, requesterID, state, millis(now))
}

// CountRequestsSince counts those that a person has made since a time, in any state.
func (t *Tx) CountRequestsSince(requesterID string, since time.Time) int {
	const query = `SELECT COUNT(*) FROM requests WHERE requester_id = $1 AND created > $2`
	return t.sql.Count(query, requesterID, millis(since))
}

// LockRequest returns a request that no other transaction can change until this one ends.
func (t *Tx) LockRequest(id string) (r Request, ok bool) {
	query := `SELECT ` + requestColumns + ` FROM requests WHERE id = $1` + t.sql.LockClause("FOR UPDATE")
	ok = t.sql.QueryRow(r.fields(), query, engine.FitText(id))
	return r, ok
}

// LockLiveRequests is LockRequest for all that are pending, or whose window has not ended.
func (t *Tx) LockLiveRequests(now time.Time) []Request {
	query := liveRequests + ` ORDER BY id` + t.sql.LockClause("FOR UPDATE")
	return engine.RowsOf(t.sql, (*Request).fields, query, millis(now))
}

// LockLiveRequestsOf is LockLiveRequests for those that some people made, or that name one of
// them in their details, as they do an approver.
func (t *Tx) LockLiveRequestsOf(personIDs []string, now time.Time) []Request {
	args := engine.Arguments{millis(now)}
	people := t.sql.AddList(&args, personIDs)
	areNamed := `EXISTS (SELECT 1 FROM ` + string(people) + ` WHERE details LIKE '%"person_id":"' || value || '"%')`
	query := liveRequests + ` AND (` + people.Has("requester_id") + ` OR ` + areNamed + `) ORDER BY id`
	return engine.RowsOf(t.sql, (*Request).fields, query+t.sql.LockClause("FOR UPDATE"), args...)
}

// SaveRequest writes the parts of a request that change. It loses no update only after a
// lock in the same transaction.
func (t *Tx) SaveRequest(r Request) {
	const query = `
		UPDATE requests
		SET state = $2, expires = $3, details = $4
		WHERE id = $1`
	t.sql.Exec(query, r.ID, r.State, millis(r.Expires), r.Details)
}

// Request returns the one with the ID. It takes no lock.
func (s *Store) Request(ctx context.Context, id string) (Request, error) {
	const query = `SELECT ` + requestColumns + ` FROM requests WHERE id = $1`
	return engine.QueryOne(ctx, s.db, (*Request).fields, query, engine.FitText(id))
}

// UnsettledRequests lists, oldest first, those that are recorded as pending or approved.
// requesterID, unless it is empty, keeps only that person's.
func (s *Store) UnsettledRequests(ctx context.Context, requesterID string) ([]Request, error) {
	const query = `
		SELECT ` + requestColumns + `
		FROM requests
		WHERE ` + isUnsettled + ` AND $1 IN ('', requester_id)
		ORDER BY created, id`
	return engine.QueryAll(ctx, s.db, (*Request).fields, query, requesterID)
}

// RequestsBy lists a person's newest requests.
func (s *Store) RequestsBy(ctx context.Context, requesterID string, limit int) ([]Request, error) {
	const query = `
		SELECT ` + requestColumns + `
		FROM requests
		WHERE requester_id = $1
		ORDER BY created DESC, id
		LIMIT $2`
	return engine.QueryAll(ctx, s.db, (*Request).fields, query, requesterID, limit)
}

// DeleteRequests deletes those that ran out by a time.
func (s *Store) DeleteRequests(ctx context.Context, by time.Time) error {
	return s.deleteExpired(ctx, "requests", by)
}
