package web

import (
	"cmp"
	"io"
	"net/url"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/reports"
	"github.com/rolefob/rolefob/internal/util/sheet"
	"github.com/rolefob/rolefob/templates"
)

// maxPeopleShown is how many the Reports page has. A search or an export has the rest.
const maxPeopleShown = 50

func readPeriod(form url.Values) (reports.Period, error) {
	since, sinceErr := readAuditTime(form, "since", 0)
	until, untilErr := readAuditTime(form, "until", 1)
	if err := cmp.Or(sinceErr, untilErr); err != nil {
		return reports.Period{}, err
	}
	if !until.IsZero() && !until.After(since) {
		return reports.Period{}, problem.Invalid("until", "is before since", "Give the earlier date first.")
	}
	return reports.Period{Since: since, Until: until}, nil
}

func (s *server) reportsPage(r *request) error {
	reader, err := s.Reports.For(r.Context(), r.caller)
	if err != nil {
		return err
	}
	period, err := readPeriod(r.Form)
	if err != nil {
		return err
	}
	zone, err := readZone(r.Form)
	if err != nil {
		return err
	}
	view := templates.ReportsView{Form: r.Form, Offers: reader.Offers(), Sight: s.sight(r)}
	view.Gaps, err = reader.Gaps(r.Context(), period)
	if err != nil {
		return err
	}
	if period.Since.IsZero() { // the chart needs a start
		period.Since = cmp.Or(period.Until, s.Now()).AddDate(0, -3, 0)
	}
	view.Weeks, err = reader.Weeks(r.Context(), period, zone)
	if err != nil {
		return err
	}
	for person, err := range reader.People(r.Context(), r.Form.Get("person")) {
		if err != nil {
			return err
		}
		if len(view.People) == maxPeopleShown {
			view.HasMorePeople = true
			break
		}
		view.People = append(view.People, person)
	}
	return s.page(r, "Reports", templates.Reports(view))
}

// startReport refuses anyone but an auditor, and returns a download of the asked format that has yet to be written.
func (s *server) startReport(r *request, name string) (reports.Reader, download, error) {
	reader, err := s.Reports.For(r.Context(), r.caller)
	if err != nil {
		return reports.Reader{}, download{}, err
	}
	d := download{what: "the report of " + name, name: name, format: cmp.Or(r.Form.Get("format"), "json")}
	switch d.format {
	case "json":
		d.contentType = jsonType
	case "csv":
		d.contentType = sheet.ContentType
	default:
		return reports.Reader{}, download{}, problem.Invalid("format", "must be json or csv", "Choose one of those.")
	}
	return reader, d, nil
}

func (s *server) apiRequestReport(r *request) error {
	reader, d, err := s.startReport(r, "requests")
	if err != nil {
		return err
	}
	period, err := readPeriod(r.Form)
	if err != nil {
		return err
	}
	gaps, err := reader.Gaps(r.Context(), period)
	if err != nil {
		return err
	}
	rows := reader.Requests(r.Context(), period)
	d.what += " " + period.String()
	d.write = func(w io.Writer) error {
		if d.format == "csv" {
			return sheet.Write(w, reports.RequestColumns, rows)
		}
		return writeJSONEndingIn(w, api.RequestReport{Notes: gaps, Requests: []api.Request{}}, rows)
	}
	return s.export(r, d)
}

func (s *server) apiEntitlements(r *request) error {
	reader, d, err := s.startReport(r, "entitlements")
	if err != nil {
		return err
	}
	d.write = func(w io.Writer) error {
		if d.format == "csv" {
			return sheet.Write(w, reports.HoldingColumns, reader.Holdings(r.Context()))
		}
		start := api.Entitlements{Offers: reader.Offers(), People: []api.PersonRoles{}}
		return writeJSONEndingIn(w, start, reader.People(r.Context(), ""))
	}
	return s.export(r, d)
}
