package templates

import (
	"cmp"
	"fmt"
	"net/url"
	"path"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/reports"
)

// ReportsView is the auditors' page.
type ReportsView struct {
	// Form has the period, and the search for a person, as they were typed.
	Form   url.Values
	Gaps   []string
	Weeks  []reports.Week
	Offers []api.OfferRights
	People []api.PersonRoles
	// HasMorePeople means that People has only the first.
	HasMorePeople bool
	Sight         Sight
}

// quarters links to the exports of the last quarter and of this one.
func (v ReportsView) quarters() []Link {
	now := v.Sight.Now.UTC()
	this := time.Date(now.Year(), now.Month()-(now.Month()-1)%3, 1, 0, 0, 0, 0, time.UTC)
	var links []Link
	for _, start := range []time.Time{this.AddDate(0, -3, 0), this} {
		query := url.Values{
			"since":  {start.Format(time.DateOnly)},
			"until":  {start.AddDate(0, 3, -1).Format(time.DateOnly)},
			"format": {"csv"},
		}
		links = append(links, Link{
			Text: fmt.Sprintf("Export %s to %s", start.Format("January"), start.AddDate(0, 2, 0).Format("January 2006")),
			URL:  "/api/v1/reports/requests?" + query.Encode(),
		})
	}
	return links
}

// bar is a week in the chart. Its measures are percentages of the chart's.
type bar struct {
	reports.Week
	x, width                string
	top, height             string
	glassTop, heightOfGlass string
}

func (b bar) String() string {
	return fmt.Sprintf("Week of %s: %s, %d by break-glass", b.Start.Format("2 Jan"), api.Count(b.All, "request"), b.BreakGlass)
}

func (v ReportsView) busiestWeek() (count int) {
	for _, week := range v.Weeks {
		count = max(count, week.All)
	}
	return count
}

func (v ReportsView) bars() []bar {
	percent := func(share float64) string { return fmt.Sprintf("%.2f%%", 100*share) }
	slot := 1 / float64(len(v.Weeks))
	most := float64(max(v.busiestWeek(), 1))
	bars := make([]bar, len(v.Weeks))
	for i, week := range v.Weeks {
		all := float64(week.All) / most
		glass := float64(week.BreakGlass) / most
		if week.BreakGlass > 0 {
			glass = max(glass, 0.02) // one among thousands must still show
		}
		bars[i] = bar{
			Week:          week,
			x:             percent((float64(i) + 0.15) * slot),
			width:         percent(0.7 * slot),
			top:           percent(1 - all),
			height:        percent(all),
			glassTop:      percent(1 - glass),
			heightOfGlass: percent(glass),
		}
	}
	return bars
}

func (v ReportsView) totals() string {
	all, glass := 0, 0
	for _, week := range v.Weeks {
		all += week.All
		glass += week.BreakGlass
	}
	return fmt.Sprintf("%s in %s, %d of them by break-glass", api.Count(all, "request"), api.Count(len(v.Weeks), "week"), glass)
}

// unusedRoles names, as account/name, those for which a person has had no session.
func unusedRoles(person api.PersonRoles) []string {
	var labels []string
	for _, role := range person.Roles {
		if role.LastUsed.IsZero() {
			labels = append(labels, cmp.Or(role.AccountName, role.AccountID)+"/"+path.Base(role.Role))
		}
	}
	return labels
}

func groupList(groups []string) string { return cmp.Or(strings.Join(groups, ", "), "nobody") }

// operatorList is groupList for the groups that count only for operators.
func operatorList(groups []string, o api.OfferRights) string {
	if len(groups) > 0 && len(o.AlsoIn) > 0 {
		return groupList(groups) + ", if also in " + strings.Join(o.AlsoIn, " or ")
	}
	return groupList(groups)
}

func approverList(o api.OfferRights) string {
	list := groupList(o.Approvers)
	if o.OperatorsApprove {
		list = operatorList(o.Approvers, o)
	}
	switch {
	case len(o.Askers) == 0:
		return "nobody"
	case o.Approvals == 0:
		return "no approval is needed"
	case o.Approvals > 1:
		list = fmt.Sprintf("%d people in %s", o.Approvals, list)
	}
	if o.HookMayApprove {
		list += ", or the hook"
	}
	return list
}
