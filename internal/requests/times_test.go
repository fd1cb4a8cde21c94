package requests_test

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/test/rig"
)

func extending(b *rig.Browser, made api.Request, d time.Duration) *rig.Page {
	return b.API("requests/"+made.ID+"/extend", api.Extension{DurationSeconds: new(int(d.Seconds()))})
}

func extendByAnHour(b *rig.Browser, made api.Request) api.Request {
	return rig.JSON[api.Request](extending(b, made, time.Hour))
}

func planned(r *rig.Rig, in, d time.Duration) api.Request {
	later := asking(d)
	later.Start = r.Clock.Now().Add(in)
	return ask(r.SignIn("alice"), later)
}

func TestAnExtensionStartsWhenItsWindowEndsAndIsDecidedLikeAnyOther(t *testing.T) {
	rig.OnBothDatabases(t, func(t *testing.T, r *rig.Rig) {
		alice, hana := r.SignIn("alice"), r.SignIn("hana")
		first := ask(alice, asking(time.Hour))
		extending(alice, first, time.Hour).Problem(http.StatusForbidden, problem.Forbidden, "still pending")
		first = approve(hana, first)
		extending(hana, first, time.Hour).Problem(http.StatusForbidden, problem.Forbidden, "Only its requester")
		extending(r.SignIn("max"), first, time.Hour).Want(http.StatusNotFound)
		extending(alice, first, 5*time.Hour).Problem(http.StatusBadRequest, problem.InvalidRequest, "4 hours")

		statuses := rig.Race(4, func(int) int { return extending(alice, first, 20*time.Minute).Status })
		rig.Equal(t, statuses, map[int]int{http.StatusOK: 1, http.StatusGone: 3})
		second := listed(alice, "q=pending").Requests[0]
		rig.Equal(t, second.Extends, first.ID)
		rig.Equal(t, second.Reason, first.Reason)
		rig.Equal(t, second.Start, first.End)
		alice.Get("/requests/"+first.ID).Want(http.StatusOK, "Extended by", second.ID)
		hana.Get("/requests").Want(http.StatusOK, "an extension")
		rig.Equal(t, listed(alice, "q=open").Requests[0].ID, first.ID)

		r.Clock.Advance(time.Hour + 4*time.Minute)
		alice = r.SignIn("alice")
		wantNoWindow(alice, "waiting for approval")
		extending(alice, first, time.Hour).Problem(http.StatusGone, problem.Gone, "expired")
		approve(r.SignIn("hana"), second)
		rig.Equal(t, alice.Credentials(elevated).Until, first.End.Add(20*time.Minute))
	})
}

func TestThePageExtendsOnceHoweverOftenItIsSent(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	made := window(r, time.Hour)
	alice := r.SignIn("alice")
	rig.Lacks(t, alice.Get("/requests/"+made.ID).Want(http.StatusOK, "/extend").Body, "Ask again")
	form := url.Values{"key": {"k"}, "duration": {"900"}, "reason": {"INC-8"}}
	sent := alice.Post("/requests/"+made.ID+"/extend", form).Want(http.StatusOK, "Extends", "INC-8", "15 minutes")
	rig.Equal(t, alice.Post("/requests/"+made.ID+"/extend", form).URL, sent.URL)
}

func TestEndingAWindowEndsItsExtensions(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	alice, hana := r.SignIn("alice"), r.SignIn("hana")
	first := window(r, time.Hour)
	second := approve(hana, extendByAnHour(alice, first))
	third := approve(hana, extendByAnHour(alice, second))
	hana.Delete("requests/" + first.ID).Want(http.StatusOK)

	r.Clock.Advance(150 * time.Minute)
	alice = r.SignIn("alice")
	wantNoWindow(alice)
	rig.Equal(t, current(alice, third).ClosedBecause, "The window that it extends was ended.")
}

func TestRevokingAnApproverEndsEveryExtensionOfTheirWindowThoughNobodyLooks(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	ravi, sam := r.SignIn("ravi"), r.SignIn("sam")
	planned := incidentIn(paymentsProd)
	planned.Start = r.Clock.Now().Add(time.Hour)
	first := approve(r.SignIn("olga"), ask(ravi, planned))
	second := approve(sam, extendByAnHour(ravi, first))
	third := approve(sam, extendByAnHour(ravi, second))
	sam.API("revocations", `{"person": "olga@example.com", "reason": "left"}`).Want(http.StatusOK)

	for r.Clock.Now().Before(third.Start) {
		r.Clock.Advance(5 * time.Minute)
		r.Server.Sweep(t.Context())
	}
	rig.Equal(t, current(r.SignIn("ravi"), third).ClosedBecause, "The window that it extends was ended.")
}

func TestAnExtensionOfBreakGlassNeedsApproval(t *testing.T) {
	t.Parallel()
	maxs := rig.New(t).SignIn("max")
	next := extendByAnHour(maxs, ask(maxs, api.Ask{Offer: "prod-admin", Reason: "fire", BreakGlass: true}))
	rig.Equal(t, next.State, api.Pending)
	rig.Equal(t, next.BreakGlass, false)
}

func TestAPlannedRequestWaitsUntilItsStartAndEndsAsPlanned(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	far := planned(r, 96*time.Hour, time.Hour)
	rig.Equal(t, far.Lapses, far.Start)

	late, tooLate := planned(r, 10*time.Minute, time.Hour), planned(r, time.Minute, 5*time.Minute)
	r.Clock.Advance(14 * time.Minute)
	hana := r.SignIn("hana")
	approving(hana, tooLate).Problem(http.StatusGone, problem.Gone, "lapsed")
	hana.API("requests/"+late.ID+"/approve", `{"duration_seconds":240}`).Problem(http.StatusBadRequest, problem.InvalidRequest, "over already")
	approved := approve(hana, late)
	rig.Equal(t, approved.Start.Format(time.RFC3339), r.At(0))
	rig.Equal(t, approved.End, late.Start.Add(time.Hour))

	past := asking(time.Minute)
	past.Start = r.Clock.Now().Add(-2 * time.Minute)
	r.SignIn("alice").API("requests", past).Problem(http.StatusBadRequest, problem.InvalidRequest, "over already")

	offerOf(r).Requests.Pending = 4 * time.Hour
	r.Restart()
	rig.Equal(t, planned(r, 96*time.Hour, time.Hour).Lapses.Format(time.RFC3339), r.At(4*time.Hour))
}

func TestATimeThatTheClocksSkipOrRepeatIsQueried(t *testing.T) {
	t.Parallel()
	alice := rig.New(t).SignIn("alice")
	for _, c := range []struct{ zone, start, want string }{
		{zone: "Europe/Paris", start: "2031-03-30T02:30", want: "does not exist"},
		{zone: "Europe/Paris", start: "2031-10-26T02:30", want: "comes twice"},
		{zone: "America/New_York", start: "2031-11-02T01:00", want: "comes twice"},
		{zone: "Australia/Lord_Howe", start: "2031-04-06T01:45", want: "comes twice"},
		{zone: "Europe/Paris", start: "2031-10-26T03:00", want: "more than 30 days away"},
		{zone: "Local", start: "2031-01-01T09:00", want: "known zone"},
	} {
		form := url.Values{"offer": {"prod-admin"}, "reason": {"INC-1"}, "zone": {c.zone}, "start": {c.start}}
		alice.Post("/requests", form).Want(http.StatusBadRequest, c.want, c.start)
	}
}

func TestAWindowOfDaysGivesShortSessionsAndSaysOnceThatItIsAboutToEnd(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	in := incidentIn("maps-dev")
	in.DurationSeconds = new(3 * 24 * 3600)
	made := ask(r.SignIn("ravi"), in)
	ignored := ask(r.SignIn("alice"), asking(time.Hour))
	notices := func(of api.Request) int {
		r.Server.Sweep(t.Context())
		return strings.Count(fmt.Sprint(rig.Summary(r.SignIn("audrey").Events(of.ID))), "request_expiring")
	}

	r.Clock.Advance(4*time.Hour - time.Minute)
	rig.Equal(t, notices(ignored), 0)
	r.Clock.Advance(66 * time.Hour)
	rig.Equal(t, r.SignIn("ravi").Credentials(api.Intent{Role: "maps-dev/Incident"}).Expiration.Format(time.RFC3339), r.At(time.Hour))
	r.Clock.Advance(110 * time.Minute)
	rig.Equal(t, notices(made), 0)
	r.Clock.Advance(2 * time.Minute)
	rig.Race(8, func(int) bool {
		r.Server.Sweep(t.Context())
		return true
	})
	rig.Equal(t, notices(made), 1)
	rig.Equal(t, notices(made), 1)
}
