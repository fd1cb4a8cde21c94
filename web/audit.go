package web

import (
	"io"
	"iter"
	"net/url"
	"strconv"
	"strings"
	"time"
	_ "time/tzdata" // a container may have no zone files

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/audit"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/util/sheet"
	"github.com/rolefob/rolefob/templates"
)

const (
	auditPageSize    = 100
	maxAuditPageSize = 1000
)

func readAuditQuery(form url.Values) (audit.Query, error) {
	limit, err := readAuditLimit(form)
	if err != nil {
		return audit.Query{}, err
	}
	since, err := readAuditTime(form, "since", 0)
	if err != nil {
		return audit.Query{}, err
	}
	until, err := readAuditTime(form, "until", 1)
	if err != nil {
		return audit.Query{}, err
	}
	return audit.Query{
		Filter: audit.Filter{
			Person:  form.Get("person"),
			Role:    form.Get("role"),
			Account: form.Get("account"),
			Action:  api.Action(form.Get("action")),
			Outcome: form.Get("outcome"),
		},
		Text:   form.Get("q"),
		Since:  since,
		Until:  until,
		Cursor: form.Get("cursor"),
		Limit:  limit,
	}, nil
}

func readAuditLimit(form url.Values) (int, error) {
	if !form.Has("limit") {
		return auditPageSize, nil
	}
	limit, _ := strconv.Atoi(form.Get("limit")) // what is no number is out of range
	if limit < 1 || limit > maxAuditPageSize {
		return 0, problem.Invalid("limit", "must be from 1 to 1000", "Page with cursor, or export with format=jsonl.")
	}
	return limit, nil
}

// readAuditTime reads a time, or a date. A date means the midnight, in the form's
// zone, that is daysLater after its start.
func readAuditTime(form url.Values, field string, daysLater int) (time.Time, error) {
	text := strings.TrimSpace(form.Get(field))
	if text == "" {
		return time.Time{}, nil
	}
	if day, err := time.Parse(time.DateOnly, text); err == nil {
		zone, err := readZone(form)
		if err != nil {
			return time.Time{}, err
		}
		return startOfDay(day.AddDate(0, 0, daysLater), zone), nil
	}
	// An unescaped + in a query arrives as a space.
	t, err := time.Parse(time.RFC3339, strings.ReplaceAll(text, " ", "+"))
	if err != nil {
		return time.Time{}, problem.Invalid(field, "is not a date or an RFC 3339 time",
			"Write it like 2026-01-31 or 2026-01-31T09:00:00Z.")
	}
	return t, nil
}

// readZone reads the zone in which a form's times were typed. Where no script has named it, it is UTC.
func readZone(form url.Values) (*time.Location, error) {
	zone, err := time.LoadLocation(strings.TrimSpace(form.Get("zone")))
	if err != nil || zone == time.Local { // "Local" would be the server's
		return nil, problem.Invalid("zone", "is not a time zone", "Write it like Europe/Paris or UTC.")
	}
	return zone, nil
}

func startOfDay(day time.Time, zone *time.Location) time.Time {
	start := time.Date(day.Year(), day.Month(), day.Day(), 0, 0, 0, 0, zone)
	if start.Day() != day.Day() {
		// The clocks skipped midnight, and the day began when they changed.
		_, start = start.ZoneBounds()
	}
	return start
}

func (s *server) auditPage(r *request) error {
	query, err := readAuditQuery(r.Form)
	if err != nil {
		return err
	}
	viewer, err := s.Logins.Viewer(r.Context(), r.caller)
	if err != nil {
		return err
	}
	events, err := s.Trail.Search(r.Context(), viewer, query)
	if err != nil {
		return err
	}
	return s.page(r, "Audit", templates.Audit(templates.AuditView{
		Rows:       s.auditRows(events.Events),
		NextCursor: events.NextCursor,
		Auditor:    viewer.Auditor,
		Sight:      s.sight(r),
		Form:       r.Form,
		Actions:    audit.Actions,
		Outcomes:   audit.Outcomes,
	}))
}

func (s *server) auditRows(events []api.Event) []templates.AuditRow {
	rows := make([]templates.AuditRow, len(events))
	for i, e := range events {
		place := audit.PlaceOf(e)
		rows[i] = templates.AuditRow{
			Event:    e,
			Account:  s.account(place.Account, s.Config.Account(place.Account).Name),
			RoleName: place.Role,
		}
	}
	return rows
}

func (s *server) apiAudit(r *request) error {
	query, err := readAuditQuery(r.Form)
	if err != nil {
		return err
	}
	if format := r.Form.Get("format"); format != "" && format != "json" {
		return s.exportTrail(r, query, format)
	}
	events, err := s.searchTrail(r, query)
	if err != nil {
		return err
	}
	return reply(r, events)
}

func (s *server) exportTrail(r *request, query audit.Query, format string) error {
	if format != "csv" && format != "jsonl" {
		return problem.Invalid("format", "must be json, jsonl or csv", "Choose one of those.")
	}
	query.Limit = maxAuditPageSize
	first, err := s.searchTrail(r, query)
	if err != nil {
		return err
	}
	events := s.eventsFrom(r, query, first)
	d := download{what: query.String(), name: "audit", format: format}
	d.contentType = "application/x-ndjson"
	d.write = func(w io.Writer) error { return writeJSONItems(w, events, "") }
	if format == "csv" {
		d.contentType = sheet.ContentType
		d.write = func(w io.Writer) error { return sheet.Write(w, audit.Columns, events) }
	}
	return s.export(r, d)
}

// eventsFrom lists a page, and all that follow it.
func (s *server) eventsFrom(r *request, query audit.Query, first api.Events) iter.Seq2[api.Event, error] {
	return func(yield func(api.Event, error) bool) {
		for page := first; ; {
			for _, event := range page.Events {
				s.Trail.NameAccount(&event) // which an earlier release did not
				if !yield(event, nil) {
					return
				}
			}
			if page.NextCursor == "" {
				return
			}
			query.Cursor = page.NextCursor
			var err error
			page, err = s.searchTrail(r, query)
			if err != nil {
				yield(api.Event{}, err)
				return
			}
		}
	}
}

// searchTrail asks afresh what the caller may read, so a long export stops when that does.
func (s *server) searchTrail(r *request, query audit.Query) (api.Events, error) {
	viewer, err := s.Logins.Viewer(r.Context(), r.caller)
	if err != nil {
		return api.Events{}, err
	}
	return s.Trail.Search(r.Context(), viewer, query)
}
