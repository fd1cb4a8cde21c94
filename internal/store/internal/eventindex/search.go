package eventindex

import (
	"context"
	"math"
	"slices"
	"strings"

	"github.com/rolefob/rolefob/internal/store/internal/engine"
)

// sampleSize is how many entries of an index are read to judge how dense it is.
const sampleSize = 200

// fewKeys is the most that PostgreSQL samples more quickly than it sifts.
const fewKeys = 10

// Query selects events. Zero fields select everything.
type Query struct {
	Term string
	// AnyOf keeps only events that have one of these terms.
	AnyOf []string
	// Keys keeps only events that have one of these keys, or have not been keyed yet.
	Keys []int64
	// KeysAreBroad says that many events may have one of Keys, and yet lack one of Facets.
	KeysAreBroad bool
	// Facets must be set with Keys. Events that lack one of them may be left out.
	Facets []string
	// From is the lowest ID to return.
	From int64
	// Before is the first ID not to return.
	Before int64
	Limit  int
}

// Search returns matching events, newest first. It walks an index if that wastes little: the
// query has one exact condition, or one that few events meet. Otherwise it walks only as far
// back as the blocks, and sifts those.
func (x Index) Search(ctx context.Context, q Query) ([]Event, error) {
	if q.Before == 0 {
		q.Before = math.MaxInt64
	}
	if len(q.conditions()) < 2 && !q.KeysAreBroad {
		return x.walk(ctx, q, 0)
	}
	// This is read before the blocks, so an event that is packed meanwhile is walked.
	border, err := x.firstUnpacked(ctx, q)
	if err != nil {
		return nil, err
	}
	if x.DB.IsPostgres() && border == q.Before && len(q.Keys) > fewKeys {
		return x.sift(ctx, q)
	}
	walked, isRare, err := x.sparsest(ctx, q, border)
	if err != nil {
		return nil, err
	}
	if isRare {
		return x.walk(ctx, q, walked)
	}

	newer := q
	newer.From = border
	events, err := x.walk(ctx, newer, walked)
	if err != nil || len(events) == q.Limit {
		return events, err
	}
	older := q
	older.Before = border
	older.Limit -= len(events)
	sifted, err := x.sift(ctx, older)
	return append(events, sifted...), err
}

// walk reads the index of one of the query's conditions in order, tests the others, and stops at the limit.
func (x Index) walk(ctx context.Context, q Query, walked int) ([]Event, error) {
	conditions := q.conditions()
	args := engine.Arguments{q.From, q.Before, q.Limit} // $1, $2 and $3
	where := `id >= $1 AND id < $2`
	if len(conditions) > 0 {
		var tests strings.Builder
		for i, other := range conditions {
			if i != walked {
				tests.WriteString(` AND ` + other(&args).test())
			}
		}
		where = `id IN (` + conditions[walked](&args).newest(tests.String()) + `)`
	}
	query := `
		SELECT id, body
		FROM events
		WHERE ` + where + `
		ORDER BY id DESC
		LIMIT $3`
	return engine.QueryAll(ctx, x.DB, (*Event).fields, query, args...)
}

// condition is a part of a query. It adds its values to a statement's arguments.
type condition func(*engine.Arguments) lookup

func (q Query) conditions() []condition {
	var all []condition
	if len(q.AnyOf) > 0 {
		all = append(all, func(args *engine.Arguments) lookup { return termLookup(args, q.AnyOf...) })
	}
	if q.Term != "" {
		all = append(all, func(args *engine.Arguments) lookup { return termLookup(args, q.Term) })
	}
	if len(q.Keys) > 0 {
		all = append(all, func(args *engine.Arguments) lookup { return keyLookup(args, q.Keys) })
	}
	return all
}

// sparsest returns the position of the condition whose sample reaches furthest back, and whether
// it has too few events to fill one. The choice affects only the speed.
func (x Index) sparsest(ctx context.Context, q Query, border int64) (position int, isRare bool, err error) {
	conditions := q.conditions()
	reaches := make([]int64, len(conditions))
	for i, c := range conditions {
		args := engine.Arguments{q.From, q.Before, sampleSize}
		query := `
			SELECT CASE WHEN COUNT(*) < $3 THEN 0 ELSE MIN(event_id) END
			FROM (` + c(&args).newest("") + `) AS sample`
		reach, err := engine.QueryValue[int64](ctx, x.DB, query, args...)
		if err != nil || reach == 0 {
			return i, true, err // with so few events, none is much better
		}
		if reach < border && border < q.Before {
			return i, false, nil // the walk is short, and to sample keys would take longer
		}
		reaches[i] = reach
	}
	return slices.Index(reaches, slices.Min(reaches)), false, nil
}

// lookup writes the SQL for events that have one of some values in an index.
type lookup struct {
	table, column string
	placeholders  []string
	// orUnkeyed also admits the events that have not been keyed.
	orUnkeyed bool
}

func termLookup(args *engine.Arguments, terms ...string) lookup {
	l := lookup{table: "event_terms", column: "term"}
	for _, term := range terms {
		l.placeholders = append(l.placeholders, args.AddText(term))
	}
	return l
}

func keyLookup(args *engine.Arguments, keys []int64) lookup {
	l := lookup{table: "event_keys", column: "hash", orUnkeyed: true}
	for _, key := range keys {
		l.placeholders = append(l.placeholders, args.AddNumber(key))
	}
	return l
}

// newest selects the IDs of the newest $3 events from $1 to $2 that pass the tests.
func (l lookup) newest(tests string) string {
	var sources []string
	const maxSources = 200 // SQLite joins at most 500
	for some := range slices.Chunk(l.placeholders, 1+len(l.placeholders)/maxSources) {
		values := strings.Join(some, ", ")
		sources = append(sources, `SELECT event_id FROM `+l.table+` WHERE `+l.column+` IN (`+values+`)`)
	}
	if l.orUnkeyed {
		sources = append(sources, `SELECT id AS event_id FROM events WHERE keyed = 0`)
	}

	var selects []string
	for _, source := range sources {
		selects = append(selects, `
			SELECT event_id FROM (
				SELECT event_id
				FROM (`+source+`) AS walked
				WHERE event_id >= $1 AND event_id < $2`+tests+`
				ORDER BY event_id DESC
				LIMIT $3
			) AS newest`)
	}
	return `
		SELECT DISTINCT event_id
		FROM (` + strings.Join(selects, " UNION ALL ") + `) AS merged
		ORDER BY event_id DESC
		LIMIT $3`
}

// test is true of a walked event that the lookup admits.
func (l lookup) test() string {
	test := `EXISTS (
		SELECT 1
		FROM ` + l.table + `
		WHERE event_id = walked.event_id AND ` + l.column + ` IN (` + strings.Join(l.placeholders, ", ") + `)
	)`
	if l.orUnkeyed {
		test += ` OR EXISTS (SELECT 1 FROM events WHERE id = walked.event_id AND keyed = 0)`
	}
	return `(` + test + `)`
}
