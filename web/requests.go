package web

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/url"
	"path"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/login"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/requests"
	"github.com/rolefob/rolefob/internal/seal"
	"github.com/rolefob/rolefob/templates"
)

const (
	// localTimeLayout is that of an HTML datetime-local field.
	localTimeLayout = "2006-01-02T15:04"
	// maxChoices is the most roles that the form lists. Of more, people find theirs in the picker.
	maxChoices = 8
	// A page of requests has this many, beside the live ones.
	requestsOnAPage  = 100
	requestsInAReply = 500
)

func (s *server) requestsPage(r *request) error {
	// Another site can link here, and must not put words in the audit trail.
	typed := api.Ask{Offer: r.Form.Get("offer"), Account: r.Form.Get("account")}
	return s.showRequests(r, templates.RequestsView{Typed: typed}, nil)
}

// showRequests shows the inbox, and the form with what was typed and why that failed.
func (s *server) showRequests(r *request, view templates.RequestsView, failure error) (err error) {
	query := requests.Query{Search: r.Form.Get("q"), Cursor: r.Form.Get("cursor"), Limit: requestsOnAPage}
	view.Requests, err = s.Requests.List(r.Context(), r.caller, query)
	if err != nil {
		return err
	}
	view.Search = query.Search
	view.IsOlder = query.Cursor != ""
	view.Offers, view.HasMoreOffers = s.choices(r, view.Typed)
	view.Key = string(seal.NewToken())
	view.Sight = s.sight(r)
	status := http.StatusOK
	if failure != nil {
		view.Problem = s.report(r, failure)
		status = view.Problem.Status
	}
	r.allowFetch()
	return s.pageStatus(r, status, "Requests", templates.Requests(view))
}

// choices lists all that the caller can ask for, if that is few, and else only what they have chosen.
func (s *server) choices(r *request, chosen api.Ask) (offers []api.Offer, hasMore bool) {
	for offer := range s.Requests.Requestable(r.caller, "") {
		if len(offers) == maxChoices {
			hasMore = true
			break
		}
		offers = append(offers, offer)
	}
	if !hasMore {
		return offers, false
	}
	if offer, found := s.Requests.RequestableOffer(r.caller, chosen.Offer, chosen.Account); found {
		return []api.Offer{offer}, true
	}
	return nil, true
}

// readStart reads a time in the browser's zone.
func readStart(form url.Values) (time.Time, error) {
	text := strings.TrimSpace(form.Get("start"))
	if text == "" {
		return time.Time{}, nil
	}
	zone, zoneErr := readZone(form)
	start, err := time.ParseInLocation(localTimeLayout, text, cmp.Or(zone, time.UTC))
	if err != nil || zoneErr != nil {
		return time.Time{}, problem.Invalid("start", "is not a date and a time in a known zone",
			"Write it like 2026-01-31T21:00, or leave it empty.")
	}
	if err := api.CheckLocalTime(start, localTimeLayout, text); err != nil {
		return time.Time{}, problem.Invalid("start", err.Error(), "Choose a time before or after the change.")
	}
	return start, nil
}

func (s *server) ask(r *request) error {
	form := r.PostForm
	seconds, durationErr := readDuration(form)
	start, startErr := readStart(form)
	account, offer := path.Split(form.Get("offer")) // as api.Offer.Typed writes it
	typed := api.Ask{
		Offer:           offer,
		Account:         cmp.Or(strings.TrimSuffix(account, "/"), form.Get("account")),
		Reason:          form.Get("reason"),
		DurationSeconds: seconds,
		Start:           start,
		BreakGlass:      form.Get("break_glass") != "",
	}
	again := templates.RequestsView{Typed: typed, TypedStart: form.Get("start")}
	if err := errors.Join(durationErr, startErr); err != nil {
		return s.showRequests(r, again, err)
	}

	made, err := s.Requests.Ask(r.Context(), r.caller, typed, form.Get("key"))
	if problem.NeedsSignIn(err) {
		return err
	}
	if err != nil {
		return s.showRequests(r, again, err)
	}
	return r.redirect("/requests/" + made.ID)
}

func (s *server) requestPage(r *request) error { return s.showRequest(r, nil) }

func (s *server) showRequest(r *request, failure error) error {
	details, err := s.Requests.Details(r.Context(), r.caller, r.PathValue("id"))
	if err != nil {
		return err
	}
	view := templates.RequestView{
		Request:     details.Request,
		Recent:      details.Recent,
		Extension:   details.Extension,
		Key:         string(seal.NewToken()),
		Sight:       s.sight(r),
		TypedReason: r.PostForm.Get("reason"),
	}
	offer, _ := s.Requests.RequestableOffer(r.caller, view.Offer, view.AccountID)
	view.MaxSeconds = offer.MaxDurationSeconds
	status := http.StatusOK
	if failure != nil {
		view.Problem = s.report(r, failure)
		status = view.Problem.Status
	}
	r.allowFetch()
	return s.pageStatus(r, status, view.Requester+" asks for "+view.Label(), templates.Request(view))
}

// afterChange shows how the request stands now, which is also the answer to a lost race.
func (s *server) afterChange(r *request, err error) error {
	if problem.NeedsSignIn(err) {
		return err
	}
	if err != nil {
		return s.showRequest(r, err)
	}
	return r.redirect("/requests/" + url.PathEscape(r.PathValue("id")))
}

func (s *server) approve(r *request) error {
	seconds, err := readDuration(r.PostForm)
	if err == nil {
		_, err = s.Requests.Approve(r.Context(), r.caller, r.PathValue("id"), api.Approval{DurationSeconds: seconds})
	}
	return s.afterChange(r, err)
}

func (s *server) deny(r *request) error {
	_, err := s.Requests.Deny(r.Context(), r.caller, r.PathValue("id"), api.Denial{Reason: r.PostForm.Get("reason")})
	return s.afterChange(r, err)
}

func (s *server) extend(r *request) error {
	seconds, err := readDuration(r.PostForm)
	if err != nil {
		return s.afterChange(r, err)
	}
	in := api.Extension{DurationSeconds: seconds, Reason: r.PostForm.Get("reason")}
	made, err := s.Requests.Extend(r.Context(), r.caller, r.PathValue("id"), in, r.PostForm.Get("key"))
	if err != nil {
		return s.afterChange(r, err)
	}
	return r.redirect("/requests/" + made.ID)
}

func (s *server) endRequest(r *request) error {
	_, err := s.Access.EndRequest(r.Context(), r.caller, r.PathValue("id"))
	return s.afterChange(r, err)
}

func (s *server) apiOffers(r *request) error {
	offers, err := s.Requests.Offers(r.Context(), r.caller, r.Form.Get("account"))
	if err != nil {
		return err
	}
	return reply(r, api.Offers{Offers: offers})
}

func (s *server) apiAsk(r *request) error {
	ask, err := readJSON[api.Ask](r)
	if err != nil {
		return err
	}
	made, err := s.Requests.Ask(r.Context(), r.caller, ask, r.Header.Get("Idempotency-Key"))
	if err != nil {
		return err
	}
	return reply(r, made)
}

func (s *server) apiExtend(r *request) error {
	extend := func(ctx context.Context, c *login.Caller, id string, in api.Extension) (api.Request, error) {
		return s.Requests.Extend(ctx, c, id, in, r.Header.Get("Idempotency-Key"))
	}
	return jsonToID(extend)(r)
}

func (s *server) apiRequests(r *request) error {
	query := requests.Query{Search: r.Form.Get("q"), Cursor: r.Form.Get("cursor"), Limit: requestsInAReply}
	query.OnlyOwn = r.Form.Get("own") == "true"
	page, err := s.Requests.List(r.Context(), r.caller, query)
	if err != nil {
		return err
	}
	return reply(r, page)
}
