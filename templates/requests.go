package templates

import (
	"cmp"
	"net/url"
	"slices"
	"strconv"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/problem"
)

// maxNews is how many of their requests a person sees above their roles.
const maxNews = 4

// RequestsView is the inbox, the form for asking, and the lists.
type RequestsView struct {
	Requests api.Requests
	// Search selects them, and IsOlder marks any page but the first.
	Search  string
	IsOlder bool
	// Offers are those to choose from. With HasMoreOffers, that is only the chosen one, if any.
	Offers        []api.Offer
	HasMoreOffers bool
	Typed         api.Ask
	// TypedStart is the start as it was typed, in the browser's zone.
	TypedStart string
	Problem    *problem.Problem
	// Key makes a double submit one request.
	Key   string
	Sight Sight
}

func (v RequestsView) those(keep func(api.Request) bool) []api.Request {
	return slices.DeleteFunc(slices.Clone(v.Requests.Requests), func(r api.Request) bool { return !keep(r) })
}

// inbox has the one that has waited longest first.
func (v RequestsView) inbox() []api.Request {
	waiting := v.those(func(r api.Request) bool { return r.CanDecide })
	slices.Reverse(waiting)
	return waiting
}

func (v RequestsView) own() []api.Request { return v.those(func(r api.Request) bool { return r.Own }) }

func (v RequestsView) othersLive() []api.Request {
	return v.those(func(r api.Request) bool { return !r.Own && !r.CanDecide && r.IsLive() })
}

func (v RequestsView) othersOver() []api.Request {
	return v.those(func(r api.Request) bool { return !r.Own && !r.IsLive() })
}

func (v RequestsView) isSearch() bool { return v.Search != "" || v.IsOlder }

func (v RequestsView) olderLink() string {
	return "/requests?" + url.Values{"q": {v.Search}, "cursor": {v.Requests.NextCursor}}.Encode()
}

// brief is as much of a reason as a list shows.
func brief(text string) string {
	const longest = 120
	if letters := []rune(text); len(letters) > longest {
		return string(letters[:longest]) + "…"
	}
	return text
}

func (v RequestsView) longest() (seconds int) {
	for _, o := range v.Offers {
		seconds = max(seconds, o.MaxDurationSeconds)
	}
	return seconds
}

func (v RequestsView) isChosen(o api.Offer) bool {
	isTyped := func(o api.Offer) bool {
		isInAccount := v.Typed.Account == o.AccountID || v.Typed.Account == o.AccountName
		return o.Name == v.Typed.Offer && (isInAccount || !o.NeedsAccount)
	}
	return o == v.Offers[max(0, slices.IndexFunc(v.Offers, isTyped))]
}

func (v RequestsView) chosenSeconds() int {
	return *cmp.Or(v.Typed.DurationSeconds, new(min(3600, v.longest())))
}

func (v RequestsView) mayBreakGlass() bool {
	return slices.ContainsFunc(v.Offers, func(o api.Offer) bool { return o.CanBreakGlass })
}

func whatItTakes(o api.Offer) string {
	switch {
	case !o.CanRequest:
		return "only by breaking glass"
	case o.Approvals == 0:
		return "by request, with no approval"
	}
	return "needs " + api.Count(o.Approvals, "approval")
}

// howToGet tells apart two offers of one role.
func howToGet(o api.Offer) string {
	if o.Scope != "" {
		return "scope " + o.Scope + ", " + whatItTakes(o)
	}
	return whatItTakes(o)
}

// RequestView is one request.
type RequestView struct {
	api.Request
	// Recent are the requester's others.
	Recent []api.Request
	// Extension is the ID of the live request that extends it.
	Extension string
	// MaxSeconds is the longest that it can be extended by.
	MaxSeconds  int
	TypedReason string
	Problem     *problem.Problem
	Key         string
	Sight       Sight
}

// heading stands between the requester, unless that is the reader, and the role.
func (v RequestView) heading() string {
	switch {
	case v.Own:
		return "Your request for"
	case v.State == api.Pending:
		return " asks for"
	}
	return " asked for"
}

// shorterChoices are the durations that an approver can choose beside the one asked for.
func (v RequestView) shorterChoices() []int {
	return slices.DeleteFunc(durations(v.DurationSeconds, nil), func(s int) bool { return s == v.DurationSeconds })
}

// againFields repeat the request, but never as break-glass, and to start at approval.
func (v RequestView) againFields() url.Values {
	return url.Values{
		"offer":    {v.Offer},
		"account":  {v.AccountID},
		"reason":   {v.Reason},
		"duration": {strconv.Itoa(v.DurationSeconds)},
		"key":      {v.Key},
	}
}

// length says how long a request is for, and what was asked for if that was more.
func length(r api.Request) string {
	if r.AskedSeconds > 0 {
		return span(r.DurationSeconds) + ", shortened from " + span(r.AskedSeconds)
	}
	return span(r.DurationSeconds)
}

func requestState(r api.Request, now time.Time) string {
	if r.IsOpen(now) {
		return "open"
	}
	return r.State
}

// othersRecent is for an approver's eyes. A person's own are on the Requests page.
func (v RequestView) othersRecent() []api.Request {
	if v.Own {
		return nil
	}
	return v.Recent
}
