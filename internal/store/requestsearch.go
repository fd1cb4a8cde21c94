package store

import (
	"context"
	"iter"
	"math"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/store/internal/engine"
)

// requestBatch is how many requests are in memory at a time.
const requestBatch = 200

// RequestQuery selects requests. Zero fields select everything.
type RequestQuery struct {
	// RequesterID keeps only that person's, and those that may be in one of the Remits. A remit
	// is an offer's name, alone or with a space and an account's ID.
	RequesterID string
	Remits      []string
	// States keeps those that are recorded as in one of them.
	States []string
	// Since keeps those that were made then or later, and ExpiresAfter those that ran out later.
	Since        time.Time
	ExpiresAfter time.Time
	// Before keeps those that come after it in the list.
	Before Place
}

// Requests lists them newest first. It holds no transaction while the caller has a row.
func (s *Store) Requests(ctx context.Context, q RequestQuery) iter.Seq2[Request, error] {
	return func(yield func(Request, error) bool) {
		for {
			var rows []Request
			err := s.Read(ctx, func(tx *Tx) error {
				rows = tx.nextRequests(q)
				return nil
			})
			if err != nil {
				yield(Request{}, err)
				return
			}
			for _, row := range rows {
				if !yield(row, nil) {
					return
				}
				q.Before = Place{Created: row.Created, ID: row.ID}
			}
			if len(rows) < requestBatch {
				return
			}
		}
	}
}

func (t *Tx) nextRequests(q RequestQuery) []Request {
	before := int64(math.MaxInt64)
	if !q.Before.Created.IsZero() {
		before = millis(q.Before.Created)
	}
	args := engine.Arguments{millis(q.Since), millis(q.ExpiresAfter), before, engine.FitText(q.Before.ID), requestBatch}
	where := `created >= $1 AND expires > $2 AND created <= $3 AND (created < $3 OR id < $4)`
	if len(q.States) > 0 {
		var states []string
		for _, state := range q.States {
			states = append(states, args.AddText(state))
		}
		where += ` AND state IN (` + strings.Join(states, ", ") + `)`
	}
	if q.RequesterID != "" {
		concerns := `requester_id = ` + args.AddText(q.RequesterID)
		if len(q.Remits) > 0 {
			remits := t.sql.AddList(&args, q.Remits)
			concerns += ` OR offer = '' OR ` + remits.Has(`offer`) + ` OR ` + remits.Has(`offer || ' ' || account_id`)
		}
		where += ` AND (` + concerns + `)`
	}
	query := `SELECT ` + requestColumns + ` FROM requests WHERE ` + where + ` ORDER BY created DESC, id DESC LIMIT $5`
	return engine.RowsOf(t.sql, (*Request).fields, query, args...)
}

// RequestCount is how many requests were made in a time.
type RequestCount struct {
	All        int
	BreakGlass int
}

func (c *RequestCount) fields() []any { return []any{&c.All, &c.BreakGlass} }

// CountRequestsBetween counts those that were made from one time until just before another.
func (s *Store) CountRequestsBetween(ctx context.Context, since, until time.Time) (RequestCount, error) {
	// In people's text, JSON has a backslash before each quote.
	const query = `
		SELECT COUNT(*), COUNT(CASE WHEN details LIKE '%"break_glass":true%' THEN 1 END)
		FROM requests
		WHERE created >= $1 AND created < $2`
	return engine.QueryOne(ctx, s.db, (*RequestCount).fields, query, millis(since), millis(until))
}

// CountRequestsAmong counts how many of the IDs are a request's.
func (s *Store) CountRequestsAmong(ctx context.Context, ids []string) (count int, err error) {
	err = s.Read(ctx, func(t *Tx) error {
		var args engine.Arguments
		isNamed := t.sql.AddList(&args, ids).Has("id")
		count = t.sql.Count(`SELECT COUNT(*) FROM requests WHERE `+isNamed, args...)
		return nil
	})
	return count, err
}

// FirstRequestTime is when the oldest that is kept was made, or zero if there is none.
func (s *Store) FirstRequestTime(ctx context.Context) (time.Time, error) {
	fields := func(t *time.Time) []any { return []any{asTime(t)} }
	return engine.QueryOne(ctx, s.db, fields, `SELECT COALESCE(MIN(created), 0) FROM requests`)
}
