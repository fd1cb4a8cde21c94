package eventindex

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/rolefob/rolefob/internal/store/internal/engine"
)

// packBatch is how many rows a statement adds to a block, or marks as packed.
const packBatch = 128

// Pack puts keyed events in blocks, the oldest first, until too few are left to fill
// one. facets returns what a search may ask of an event besides its terms. Replicas may
// pack at the same time.
func (x Index) Pack(ctx context.Context, facets func(Event) []string) error {
	for {
		events, err := x.eventsToPack(ctx)
		if err != nil {
			return err
		}
		if len(events) == 0 {
			return x.deleteEmptyBlocks(ctx)
		}
		parts, err := x.partsOf(ctx, events, facets)
		if err != nil {
			return err
		}
		err = x.DB.Write(ctx, func(t *engine.Tx) error {
			addBlock(t, events, parts)
			return nil
		})
		if err != nil {
			return err
		}
		if err := x.markPacked(ctx, events[0].ID); err != nil {
			return err
		}
	}
}

// eventsToPack returns the next block's events, or none if it is not due. Packed events count
// towards it, so that one which came late, from a slow clock, gets a small block at once.
func (x Index) eventsToPack(ctx context.Context) ([]Event, error) {
	const query = `
		SELECT id, body
		FROM events
		WHERE keyed = 1 AND id <= (
			SELECT id
			FROM events
			WHERE id >= (SELECT MIN(id) FROM events WHERE keyed = 1)
			ORDER BY id
			LIMIT 1 OFFSET $1
		)
		ORDER BY id`
	return engine.QueryAll(ctx, x.DB, (*Event).fields, query, EventsInBlock-1)
}

// partsOf returns the parts of a block of these events.
func (x Index) partsOf(ctx context.Context, events []Event, facets func(Event) []string) ([][]byte, error) {
	positions := map[string][]uint16{}
	var position uint16
	for batch := range slices.Chunk(events, packBatch) {
		terms, err := x.termsBetween(ctx, batch[0].ID, batch[len(batch)-1].ID)
		if err != nil {
			return nil, err
		}
		for _, e := range batch {
			for _, text := range slices.Concat(terms[e.ID], facets(e)) {
				positions[text] = append(positions[text], position)
			}
			position++
		}
	}

	parts := make([][]byte, blockParts)
	for text, list := range positions {
		l := labelOf(text)
		parts[l.part()] = l.appendTo(parts[l.part()], list)
	}
	return parts, nil
}

// termsBetween returns the terms of each event from one ID to another.
func (x Index) termsBetween(ctx context.Context, first, last int64) (map[int64][]string, error) {
	const query = `
		SELECT event_id, term
		FROM event_terms
		WHERE event_id >= $1 AND event_id <= $2`
	type row struct {
		id   int64
		term string
	}
	rows, err := engine.QueryAll(ctx, x.DB, func(r *row) []any { return []any{&r.id, &r.term} }, query, first, last)
	terms := map[int64][]string{}
	for _, r := range rows {
		terms[r.id] = append(terms[r.id], r.term)
	}
	return terms, err
}

// addBlock stores a block, unless one starts at the same event. If another replica has just taken
// its number, nothing is stored or marked, and Pack comes to the same events again.
func addBlock(t *engine.Tx, events []Event, parts [][]byte) {
	const claim = `
		INSERT INTO event_blocks (first_id, last_id, number, ids)
		VALUES ($1, $2, $3, $4)
		ON CONFLICT DO NOTHING`
	number := t.Count(`SELECT COALESCE(MAX(number) + 1, 0) FROM event_blocks`)
	first := events[0].ID
	last := events[len(events)-1].ID
	if t.Exec(claim, first, last, number, encodeIDs(events)) == 0 {
		return
	}

	const insert = `INSERT INTO event_block_parts (id, first_id, last_id, labels) VALUES `
	for start := 0; start < blockParts; start += packBatch {
		args := engine.Arguments{first, last}
		var rows []string
		for part := start; part < start+packBatch; part++ {
			stored := blockPart{firstID: first, lastID: last, labels: parts[part]}.encode()
			args = append(args, rowOfPart(part, number), stored)
			rows = append(rows, "($"+strconv.Itoa(len(args)-1)+", $1, $2, $"+strconv.Itoa(len(args))+")")
		}
		t.Exec(insert+strings.Join(rows, ", "), args...)
	}
}

// markPacked marks the events of a stored block, in short transactions. Its first event
// is marked last, so whoever packs next comes to the same block, and finishes the work.
func (x Index) markPacked(ctx context.Context, firstID int64) error {
	ids, err := x.blockIDs(ctx, firstID)
	if err != nil {
		return err
	}
	slices.Reverse(ids)
	for batch := range slices.Chunk(ids, packBatch) {
		err := x.DB.Write(ctx, func(t *engine.Tx) error {
			var args engine.Arguments
			// The order keeps two replicas from each locking a row that the other waits for.
			chosen := `SELECT id FROM events WHERE ` + hasID(t, &args, batch) + ` ORDER BY id`
			t.Exec(`UPDATE events SET keyed = 2 WHERE id IN (`+chosen+t.LockClause("FOR UPDATE")+`)`, args...)
			return nil
		})
		if err := errors.Join(err, ctx.Err()); err != nil {
			return err
		}
	}
	return nil
}

// blockIDs returns the IDs of a block's events, oldest first, or none if it has been deleted.
func (x Index) blockIDs(ctx context.Context, firstID int64) ([]int64, error) {
	stored, err := engine.QueryValue[[]byte](ctx, x.DB, `SELECT ids FROM event_blocks WHERE first_id = $1`, firstID)
	if err != nil && !errors.Is(err, engine.ErrNotFound) {
		return nil, err
	}
	return decodeIDs(stored)
}

// hasID returns the SQL that holds of the events with these IDs.
func hasID(t *engine.Tx, args *engine.Arguments, ids []int64) string {
	texts := make([]string, len(ids))
	for i, id := range ids {
		texts[i] = strconv.FormatInt(id, 10)
	}
	return `id IN (SELECT CAST(value AS BIGINT) FROM ` + string(t.AddList(args, texts)) + `)`
}

// deleteEmptyBlocks deletes the blocks whose events have all passed their retention.
func (x Index) deleteEmptyBlocks(ctx context.Context) error {
	const query = `
		SELECT first_id
		FROM event_blocks
		WHERE last_id < COALESCE((SELECT MIN(id) FROM events), last_id + 1)`
	empty, err := engine.QueryAll(ctx, x.DB, engine.Whole[int64], query)
	if err != nil {
		return err
	}
	for _, firstID := range empty {
		err := x.DB.Write(ctx, func(t *engine.Tx) error {
			t.Exec(`DELETE FROM event_blocks WHERE first_id = $1`, firstID)
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}
