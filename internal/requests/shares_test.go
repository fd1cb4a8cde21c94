package requests_test

import (
	"fmt"
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/test/rig"
)

func TestAWindowWhoseOfferWasRemovedStaysEndedWhenItIsPutBack(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	window(r, time.Hour)
	offers := r.Config.Helpdesk.Offers
	r.Config.Helpdesk.Offers = offers[:4]
	r.Restart()
	rig.Equal(t, len(rig.JSON[api.Access](r.SignIn("sam").Get("/api/v1/access")).Windows), 0)

	r.Config.Helpdesk.Offers = offers
	r.Restart()
	wantNoWindow(r.SignIn("alice"))
}

func TestOnePersonsRequestsAreBoundedAndHideNobodyElses(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	alice, maxs := r.SignIn("alice"), r.SignIn("max")
	earlier := ask(alice, asking(time.Hour))
	alice.Delete("requests/" + earlier.ID).Want(http.StatusOK)
	r.Clock.Advance(time.Minute)
	withdrawn := ask(maxs, asking(time.Hour))
	maxs.Delete("requests/" + withdrawn.ID).Want(http.StatusOK)
	repeat := func(prefix string) {
		r.Exec(fmt.Sprintf(`WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 499)
			INSERT INTO requests SELECT '%s' || i, requester_id, state, created, expires, details, offer, account_id
			FROM n, requests WHERE id = '%s'`, prefix, withdrawn.ID))
	}

	repeat("first")
	maxs.API("requests", asking(time.Hour)).Problem(http.StatusTooManyRequests, problem.RateLimited, "500 requests")
	emergency := api.Ask{Offer: "prod-admin", Reason: "fire", BreakGlass: true}
	ask(maxs, emergency)
	repeat("second")
	maxs.API("requests", emergency).Problem(http.StatusTooManyRequests, problem.RateLimited, "1000 requests")
	seen := rig.JSON[api.Requests](r.SignIn("audrey").Get("/api/v1/requests")).Requests
	rig.Equal(t, slices.ContainsFunc(seen, func(other api.Request) bool { return other.ID == earlier.ID }), true)

	r.Clock.Advance(24 * time.Hour)
	ask(r.SignIn("max"), asking(time.Hour))
}
