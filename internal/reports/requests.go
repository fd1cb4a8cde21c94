package reports

import (
	"cmp"
	"context"
	"iter"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/audit"
	"github.com/rolefob/rolefob/internal/requests"
	"github.com/rolefob/rolefob/internal/store"
	"github.com/rolefob/rolefob/internal/util/sheet"
)

// maxWeeks is the most that are counted.
const maxWeeks = 53

// Period is from Since until just before Until. Either may be zero, and is then no bound.
type Period struct{ Since, Until time.Time }

// String describes the period for the trail.
func (p Period) String() string {
	return "from " + cmp.Or(sheet.Time(p.Since), "the start") + " until " + cmp.Or(sheet.Time(p.Until), "now")
}

// RequestColumns are those of the report as CSV. A new one goes last.
var RequestColumns = []sheet.Column[api.Request]{
	{Name: "id", Cell: func(r api.Request) string { return r.ID }},
	{Name: "requester", Cell: func(r api.Request) string { return r.Requester }},
	{Name: "identity_provider", Cell: func(r api.Request) string { return r.IdentityProvider }},
	{Name: "offer", Cell: func(r api.Request) string { return r.Offer }},
	{Name: "role", Cell: func(r api.Request) string { return r.Role }},
	{Name: "account_id", Cell: func(r api.Request) string { return r.AccountID }},
	{Name: "account_name", Cell: func(r api.Request) string { return r.AccountName }},
	{Name: "scope", Cell: func(r api.Request) string { return r.Scope }},
	{Name: "reason", Cell: func(r api.Request) string { return r.Reason }},
	{Name: "break_glass", Cell: func(r api.Request) string { return strconv.FormatBool(r.BreakGlass) }},
	{Name: "extends", Cell: func(r api.Request) string { return r.Extends }},
	{Name: "duration_seconds", Cell: func(r api.Request) string { return strconv.Itoa(r.DurationSeconds) }},
	{Name: "asked_seconds", Cell: func(r api.Request) string {
		return strconv.Itoa(cmp.Or(r.AskedSeconds, r.DurationSeconds))
	}},
	{Name: "approvals_needed", Cell: func(r api.Request) string { return strconv.Itoa(r.ApprovalsNeeded) }},
	{Name: "approvers", Cell: func(r api.Request) string { return strings.Join(r.Approvers, "; ") }},
	{Name: "hook", Cell: func(r api.Request) string { return r.Hook.Decision }},
	{Name: "hook_reason", Cell: func(r api.Request) string { return r.Hook.Reason }},
	{Name: "created", Cell: func(r api.Request) string { return sheet.Time(r.Created) }},
	{Name: "lapses", Cell: func(r api.Request) string { return sheet.Time(r.Lapses) }},
	{Name: "decided", Cell: func(r api.Request) string { return sheet.Time(r.Decided) }},
	{Name: "start", Cell: func(r api.Request) string { return sheet.Time(r.Start) }},
	{Name: "end", Cell: func(r api.Request) string { return sheet.Time(r.End) }},
	{Name: "state", Cell: func(r api.Request) string { return r.State }},
	{Name: "closed", Cell: func(r api.Request) string { return sheet.Time(r.Closed) }},
	{Name: "closed_by", Cell: func(r api.Request) string { return r.ClosedBy }},
	{Name: "closed_because", Cell: func(r api.Request) string { return r.ClosedBecause }},
	{Name: "revocation", Cell: func(r api.Request) string { return r.Revocation }},
}

// Requests lists those that were made in a period, newest first, each as it stands now.
func (r Reader) Requests(ctx context.Context, p Period) iter.Seq2[api.Request, error] {
	query := store.RequestQuery{Since: p.Since, Before: store.Place{Created: p.Until}}
	return func(yield func(api.Request, error) bool) {
		for row, err := range r.s.Store.Requests(ctx, query) {
			var record *requests.Record
			if err == nil {
				record, err = requests.Read(row, r.s.Now())
			}
			if err != nil {
				yield(api.Request{}, err)
				return
			}
			if !yield(record.Request, nil) {
				return
			}
		}
	}
}

// Gaps says why some of a period's requests may be missing, so that a short report does not pass for proof.
func (r Reader) Gaps(ctx context.Context, p Period) ([]string, error) {
	gaps := []string{}
	if keep := r.s.Config.Audit.Retention; keep > 0 && p.Since.Before(r.s.Now().Add(-keep)) {
		gaps = append(gaps, "audit.retention has deleted what was over more than "+api.Span(keep)+" ago.")
	}

	first, err := r.s.Store.FirstRequestTime(ctx)
	if err != nil {
		return nil, err
	}
	// Whatever was asked for later than this has outlived the oldest that is kept.
	if safe := first.Add(requests.LongestLife); !first.IsZero() && (p.Until.IsZero() || safe.Before(p.Until)) {
		p.Until = safe
	}
	for _, action := range []api.Action{api.ActionRequest, api.ActionBreakGlass} {
		isMissing, err := r.isAnyMissing(ctx, action, p)
		if err != nil {
			return nil, err
		}
		if isMissing {
			return append(gaps, "Some requests of this period are only in the audit trail, "+
				"since earlier releases deleted a request 30 days after it was over."), nil
		}
	}
	return gaps, nil
}

// isAnyMissing reports whether the trail has a request that was made in that way, and is not kept.
func (r Reader) isAnyMissing(ctx context.Context, action api.Action, p Period) (bool, error) {
	filter := audit.Filter{Action: action, Outcome: api.OutcomeOK}
	query := audit.Query{Filter: filter, Since: p.Since, Until: p.Until, Limit: 1000}
	for {
		page, err := r.s.Trail.Search(ctx, audit.Viewer{Auditor: true}, query)
		if err != nil {
			return false, err
		}
		var ids []string
		for _, event := range page.Events {
			ids = append(ids, event.Request)
		}
		kept, err := r.s.Store.CountRequestsAmong(ctx, ids)
		if err != nil || kept < len(ids) || page.NextCursor == "" {
			return kept < len(ids), err
		}
		query.Cursor = page.NextCursor
	}
}

// Week counts the requests of one, as far as it is in the period.
type Week struct {
	// Start is its Monday.
	Start time.Time
	store.RequestCount
}

// Weeks returns the last of a period up to now, oldest first, as they run in a time zone.
func (r Reader) Weeks(ctx context.Context, p Period, zone *time.Location) ([]Week, error) {
	end := r.s.Now().Add(time.Millisecond)
	if !p.Until.IsZero() && p.Until.Before(end) {
		end = p.Until
	}
	var weeks []Week
	for len(weeks) < maxWeeks && end.After(p.Since) {
		monday := mondayOf(end.Add(-time.Nanosecond).In(zone))
		start := slices.MaxFunc([]time.Time{monday, p.Since}, time.Time.Compare)
		count, err := r.s.Store.CountRequestsBetween(ctx, start, end)
		if err != nil {
			return nil, err
		}
		weeks = append(weeks, Week{Start: monday, RequestCount: count})
		end = monday
	}
	slices.Reverse(weeks)
	return weeks, nil
}

func mondayOf(t time.Time) time.Time {
	daysSince := (int(t.Weekday()) + 6) % 7
	return time.Date(t.Year(), t.Month(), t.Day()-daysSince, 0, 0, 0, 0, t.Location())
}
