package eventindex

import (
	"cmp"
	"context"
	"maps"
	"math"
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
	if len(q.AnyOf) > 0 {
		used, err := x.usedTerms(ctx, q.AnyOf)
		if err != nil {
			return nil, err
		}
		if len(used) == 0 {
			return nil, nil // an empty AnyOf would keep every event
		}
		q.AnyOf = used
	}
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

// usedTerms leaves out the terms that no event has. An approver can have hundreds, and each would be
// looked for in every block.
func (x Index) usedTerms(ctx context.Context, terms []string) (used []string, err error) {
	err = x.DB.Read(ctx, func(t *engine.Tx) error {
		var args engine.Arguments
		query := `
			SELECT value
			FROM ` + string(t.AddList(&args, terms)) + `
			WHERE EXISTS (SELECT 1 FROM event_terms WHERE term = value)`
		used = engine.RowsOf(t, engine.Whole[string], query, args...)
		return nil
	})
	return used, err
}

// blockMatch is the events of one block that a search has yet to rule out.
type blockMatch struct {
	firstID, lastID int64
	positions       positionSet
	// meetingNeed gathers those that meet the need in hand.
	meetingNeed positionSet
}

func wholeBlock(part blockPart) *blockMatch {
	b := &blockMatch{firstID: part.firstID, lastID: part.lastID}
	for i := range b.positions {
		b.positions[i] = math.MaxUint64
	}
	return b
}

// narrow keeps the events that met the need in hand, and reports whether any did.
func (b *blockMatch) narrow() bool {
	b.positions.intersect(&b.meetingNeed)
	b.meetingNeed = positionSet{}
	return b.positions != positionSet{}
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
	blocks := map[int64]*blockMatch{} // by first ID
	for i, labels := range q.needs() {
		for _, l := range labels {
			parts, err := x.partsWith(ctx, l, q)
			if err != nil {
				return nil, err
			}
			for _, part := range parts {
				if i == 0 && blocks[part.firstID] == nil {
					blocks[part.firstID] = wholeBlock(part)
				}
				if b := blocks[part.firstID]; b != nil {
					if err := b.meetingNeed.addLabel(part.labels, l); err != nil {
						return nil, err
					}
				}
			}
		}
		maps.DeleteFunc(blocks, func(_ int64, b *blockMatch) bool { return !b.narrow() })
		if len(blocks) == 0 {
			break
		}
	}
	newestFirst := func(a, b *blockMatch) int { return cmp.Compare(b.lastID, a.lastID) }
	return slices.SortedFunc(maps.Values(blocks), newestFirst), nil
}

// partsWith returns, of each block in the query's range, the part where a label would be. The
// database joins them into one value, which is quicker to read than a row for each.
func (x Index) partsWith(ctx context.Context, l label, q Query) ([]blockPart, error) {
	const query = `
		SELECT string_agg(labels, NULL)
		FROM event_block_parts
		WHERE id >= $1 AND id < $2 AND last_id >= $3 AND first_id < $4`
	firstRow := rowOfPart(l.part(), 0)
	stored, err := engine.QueryValue[[]byte](ctx, x.DB, query, firstRow, firstRow+blockNumbers, q.From, q.Before)
	if err != nil {
		return nil, err
	}
	return decodeParts(stored)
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
