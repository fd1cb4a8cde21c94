package eventindex

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/rolefob/rolefob/internal/store/internal/engine"
)

// firstUnpacked returns the ID before which every event is in a block, or q.Before if that is less.
func (x Index) firstUnpacked(ctx context.Context, q Query) (int64, error) {
	const query = `
		SELECT COALESCE(MIN(id), $2)
		FROM (
			SELECT MIN(id) AS id FROM events WHERE keyed = 0 AND id >= $1 AND id < $2
			UNION ALL
			SELECT MIN(id) AS id FROM events WHERE keyed = 1 AND id >= $1 AND id < $2
		) AS oldest`
	return engine.QueryValue[int64](ctx, x.DB, query, q.From, q.Before)
}

// sift is Search for a range in which every event is in a block.
func (x Index) sift(ctx context.Context, q Query) ([]Event, error) {
	blocks, err := x.matchingBlocks(ctx, q)
	if err != nil {
		return nil, err
	}
	var events []Event
	for len(events) < q.Limit {
		ids, err := x.newestIn(ctx, blocks, q)
		if err != nil {
			return nil, err
		}
		if len(ids) == 0 {
			break
		}
		found, err := x.eventsAmong(ctx, ids, q)
		if err != nil {
			return nil, err
		}
		events = append(events, found...)
		if len(ids) < q.Limit {
			break
		}
		q.Before = ids[len(ids)-1] // some may have been deleted since they were packed
	}
	return events[:min(len(events), q.Limit)], nil
}

// blockMatch is the events of one block that a search has yet to rule out.
type blockMatch struct {
	firstID, lastID int64
	positions       positionSet
}

// needs returns lists of labels. An event must have one from each.
func (q Query) needs() [][]label {
	var needs [][]label
	if q.Term != "" {
		needs = append(needs, []label{labelOf(engine.FitText(q.Term))})
	}
	if len(q.AnyOf) > 0 {
		var labels []label
		for _, term := range q.AnyOf {
			labels = append(labels, labelOf(engine.FitText(term)))
		}
		needs = append(needs, labels)
	}
	for _, facet := range q.Facets {
		needs = append(needs, []label{labelOf(facet)})
	}
	return needs
}

// matchingBlocks returns the blocks with events that meet all the query's needs, newest first.
func (x Index) matchingBlocks(ctx context.Context, q Query) ([]*blockMatch, error) {
	var blocks []*blockMatch
	for i, labels := range q.needs() {
		having, err := x.blocksWith(ctx, labels, q)
		if err != nil {
			return nil, err
		}
		if i == 0 {
			blocks = slices.Collect(maps.Values(having))
		}
		blocks = slices.DeleteFunc(blocks, func(b *blockMatch) bool {
			other, ok := having[b.firstID]
			if ok {
				b.positions.intersect(&other.positions)
			}
			return !ok || b.positions == positionSet{}
		})
		if len(blocks) == 0 {
			break
		}
	}
	slices.SortFunc(blocks, func(a, b *blockMatch) int { return cmp.Compare(b.lastID, a.lastID) })
	return blocks, nil
}

// blocksWith finds the events that have any of the labels, in each block of the query's range.
// The map is by first ID.
func (x Index) blocksWith(ctx context.Context, labels []label, q Query) (map[int64]*blockMatch, error) {
	const query = `
		SELECT first_id, last_id, labels
		FROM event_block_parts
		WHERE part = $1 AND last_id >= $2 AND first_id < $3 AND LENGTH(labels) > 0`
	type row struct {
		firstID, lastID int64
		labels          []byte
	}
	fields := func(r *row) []any { return []any{&r.firstID, &r.lastID, &r.labels} }

	blocks := map[int64]*blockMatch{}
	for _, l := range labels {
		rows, err := engine.QueryAll(ctx, x.DB, fields, query, l.part(), q.From, q.Before)
		if err != nil {
			return nil, err
		}
		for _, r := range rows {
			if blocks[r.firstID] == nil {
				blocks[r.firstID] = &blockMatch{firstID: r.firstID, lastID: r.lastID}
			}
			if err := blocks[r.firstID].positions.addLabel(r.labels, l); err != nil {
				return nil, err
			}
		}
	}
	return blocks, nil
}

// newestIn returns the newest IDs of the blocks' matches, within the query's range and limit.
// Blocks may overlap, and share events.
func (x Index) newestIn(ctx context.Context, blocks []*blockMatch, q Query) ([]int64, error) {
	var newest []int64
	for _, b := range blocks {
		if len(newest) == q.Limit && b.lastID < newest[q.Limit-1] {
			break
		}
		if b.firstID >= q.Before {
			continue
		}
		ids, err := x.blockIDs(ctx, b.firstID)
		if err != nil {
			return nil, err
		}
		if len(ids) == 0 {
			continue
		}
		ids, err = b.positions.pick(ids)
		if err != nil {
			return nil, err
		}
		ids = slices.DeleteFunc(ids, func(id int64) bool { return id < q.From || id >= q.Before })
		newest = append(ids, newest...)
		slices.Sort(newest)
		newest = slices.Compact(newest)
		slices.Reverse(newest)
		newest = newest[:min(len(newest), q.Limit)]
	}
	return newest, nil
}

// eventsAmong reads events, newest first. It tests AnyOf again, so that no hash decides who may read one.
func (x Index) eventsAmong(ctx context.Context, ids []int64, q Query) (events []Event, err error) {
	err = x.DB.Read(ctx, func(t *engine.Tx) error {
		var args engine.Arguments
		query := `
			SELECT event_id, body
			FROM (SELECT id AS event_id, body FROM events WHERE ` + hasID(t, &args, ids) + `) AS walked`
		if len(q.AnyOf) > 0 {
			query += ` WHERE ` + termLookup(&args, q.AnyOf...).test()
		}
		events = engine.RowsOf(t, (*Event).fields, query+` ORDER BY event_id DESC`, args...)
		return nil
	})
	return events, err
}
