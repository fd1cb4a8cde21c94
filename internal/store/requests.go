package store

import (
	"context"
	"time"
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
}

const (
	requestColumns = `id, requester_id, state, created, expires, details`
	// isUnsettled holds of a request that has not been recorded as over, although it may be.
	isUnsettled  = `state IN ('pending', 'approved')`
	liveRequests = `SELECT ` + requestColumns + ` FROM requests WHERE ` + isUnsettled + ` AND expires > $1`
)

func (r *Request) fields() []any {
	return []any{&r.ID, &r.RequesterID, &r.State, asTime(&r.Created), asTime(&r.Expires), &r.Details}
}

// AddRequest stores a request. Of callers with the same ID, one gets true.
func (t *Tx) AddRequest(r Request) bool {
	const query = `
		INSERT INTO requests (` + requestColumns + `)
		VALUES ($1, $2, $3, $4, $5, $6)
		ON CONFLICT DO NOTHING`
	return t.exec(query, r.ID, r.RequesterID, r.State, millis(r.Created), millis(r.Expires), r.Details) == 1
}

// CountRequests counts a person's that are in the state and have not run out.
func (t *Tx) CountRequests(requesterID, state string, now time.Time) int {
	const query = `
		SELECT COUNT(*)
		FROM requests
		WHERE requester_id = $1 AND state = $2 AND expires > $3`
	return t.count(query, requesterID, state, millis(now))
}

// CountRequestsSince counts those that a person has made since a time, in any state.
func (t *Tx) CountRequestsSince(requesterID string, since time.Time) int {
	return t.count(`SELECT COUNT(*) FROM requests WHERE requester_id = $1 AND created > $2`, requesterID, millis(since))
}

// LockRequest returns a request that no other transaction can change until this one ends.
func (t *Tx) LockRequest(id string) (r Request, ok bool) {
	query := `SELECT ` + requestColumns + ` FROM requests WHERE id = $1` + t.lockClause("FOR UPDATE")
	ok = t.queryRow(r.fields(), query, fitText(id))
	return r, ok
}

// LockLiveRequests is LockRequest for all that are pending, or whose window has not ended.
func (t *Tx) LockLiveRequests(now time.Time) []Request {
	return rowsOf(t, (*Request).fields, liveRequests+` ORDER BY id`+t.lockClause("FOR UPDATE"), millis(now))
}

// LockLiveRequestsOf is LockLiveRequests for those that some people made, or that name one of
// them in their details, as they do an approver.
func (t *Tx) LockLiveRequestsOf(personIDs []string, now time.Time) []Request {
	args := arguments{millis(now)}
	people := t.addList(&args, personIDs)
	areNamed := `EXISTS (SELECT 1 FROM ` + string(people) + ` WHERE details LIKE '%"person_id":"' || value || '"%')`
	query := liveRequests + ` AND (` + people.has("requester_id") + ` OR ` + areNamed + `) ORDER BY id`
	return rowsOf(t, (*Request).fields, query+t.lockClause("FOR UPDATE"), args...)
}

// SaveRequest writes the parts of a request that change. It loses no update only after a
// lock in the same transaction.
func (t *Tx) SaveRequest(r Request) {
	const query = `
		UPDATE requests
		SET state = $2, expires = $3, details = $4
		WHERE id = $1`
	t.exec(query, r.ID, r.State, millis(r.Expires), r.Details)
}

// Request returns the one with the ID. It takes no lock.
func (s *Store) Request(ctx context.Context, id string) (Request, error) {
	const query = `SELECT ` + requestColumns + ` FROM requests WHERE id = $1`
	return queryOne(ctx, s, (*Request).fields, query, fitText(id))
}

// UnsettledRequests lists, oldest first, those that are recorded as pending or approved.
// requesterID, unless it is empty, keeps only that person's.
func (s *Store) UnsettledRequests(ctx context.Context, requesterID string) ([]Request, error) {
	const query = `
		SELECT ` + requestColumns + `
		FROM requests
		WHERE ` + isUnsettled + ` AND $1 IN ('', requester_id)
		ORDER BY created, id`
	return queryAll(ctx, s, (*Request).fields, query, requesterID)
}

// RequestsBy lists a person's newest requests.
func (s *Store) RequestsBy(ctx context.Context, requesterID string, limit int) ([]Request, error) {
	const query = `
		SELECT ` + requestColumns + `
		FROM requests
		WHERE requester_id = $1
		ORDER BY created DESC, id
		LIMIT $2`
	return queryAll(ctx, s, (*Request).fields, query, requesterID, limit)
}

// LatestRequests lists those that ran out, or will, the latest, and at most so many of one
// person's. It looks no further back than 20,000.
func (s *Store) LatestRequests(ctx context.Context, limit, perPerson int) ([]Request, error) {
	const query = `
		SELECT ` + requestColumns + `
		FROM requests
		WHERE id IN (
			SELECT id FROM (
				SELECT id, expires, ROW_NUMBER() OVER (PARTITION BY requester_id ORDER BY expires DESC) AS nth
				FROM (SELECT id, requester_id, expires FROM requests ORDER BY expires DESC LIMIT 20000) AS latest
			) AS numbered
			WHERE nth <= $2
			ORDER BY expires DESC
			LIMIT $1)`
	return queryAll(ctx, s, (*Request).fields, query, limit, perPerson)
}
