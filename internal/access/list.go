package access

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/store"
)

const pageSize = 200

// Query asks for a page of revocations.
type Query struct {
	// Search is an ID, or part of what was revoked or of whose that was.
	Search string
	// Cursor is the NextCursor of the page before.
	Cursor string
}

// list returns a page of one author's, or with no ID of everyone's. The first page has all
// that are open, so that no number of later ones can hide one.
func (l *Ledger) list(ctx context.Context, q Query, authorID string) (api.Revocations, error) {
	after, err := store.ReadCursor(q.Cursor)
	if err != nil {
		return api.Revocations{}, err
	}
	filter := store.RevocationFilter{AuthorID: authorID, Search: strings.ToLower(strings.TrimSpace(q.Search))}
	page := api.Revocations{Revocations: []api.Revocation{}}
	var rows []store.Revocation
	err = l.Store.Read(ctx, func(tx *store.Tx) error {
		rows = tx.OtherRevocations(filter, l.Now(), after, pageSize+1)
		if len(rows) > pageSize {
			rows = rows[:pageSize]
			last := rows[pageSize-1]
			page.NextCursor = store.Place{Created: last.Created, ID: last.ID}.Cursor()
		}
		if q.Cursor == "" {
			rows = append(rows, tx.OpenRevocations(filter, l.Now())...)
		}
		return nil
	})
	if err != nil {
		return api.Revocations{}, err
	}

	slices.SortFunc(rows, func(a, b store.Revocation) int {
		return cmp.Or(b.Created.Compare(a.Created), strings.Compare(b.ID, a.ID))
	})
	for _, row := range rows {
		r, err := l.show(row)
		if err != nil {
			return api.Revocations{}, err
		}
		// The store cannot search those that an older release wrote.
		if r.ID == filter.Search || strings.Contains(targetOf(r)+"\n"+strings.ToLower(r.Holder()), filter.Search) {
			page.Revocations = append(page.Revocations, r)
		}
	}
	return page, nil
}
