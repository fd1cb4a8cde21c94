package templates

import (
	"cmp"
	"fmt"
	"net/url"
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

func (v ReportsView) chart() Chart {
	c := Chart{Unit: "week", Legend: "The foot of a bar, in red, is break-glass."}
	all, glass := 0, 0
	for _, week := range v.Weeks {
		all += week.All
		glass += week.BreakGlass
		c.Bars = append(c.Bars, Bar{
			Start: week.Start,
			All:   week.All,
			Part:  week.BreakGlass,
			Text: fmt.Sprintf("Week of %s: %s, %d by break-glass",
				week.Start.Format(chartDate), api.Count(week.All, "request"), week.BreakGlass),
		})
	}
	c.Summary = fmt.Sprintf("%s in %s, %d of them by break-glass",
		api.Count(all, "request"), api.Count(len(v.Weeks), "week"), glass)
	return c
}

// maxUnusedShown is how many of a person's unused roles the page names.
const maxUnusedShown = 8

// unusedRoles lists those for which a person has had no session, production first.
func (v ReportsView) unusedRoles(holder api.PersonRoles) []api.RoleUse {
	var inProduction, others []api.RoleUse
	for _, role := range holder.Roles {
		switch {
		case !role.LastUsed.IsZero():
		case v.Sight.Account(role.AccountID, role.AccountName).Production:
			inProduction = append(inProduction, role)
		default:
			others = append(others, role)
		}
	}
	return append(inProduction, others...)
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
