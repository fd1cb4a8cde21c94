package requests_test

import (
	"fmt"
	"net/http"
	"net/url"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/demo"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/test/rig"
)

const paymentsProd = "217000000003"

func incidentIn(account string) api.Ask {
	return api.Ask{Offer: "incident", Account: account, Reason: "INC-7"}
}

func listed(b *rig.Browser, query string) api.Requests {
	return rig.JSON[api.Requests](b.Get("/api/v1/requests?" + query))
}

func TestAnOfferForManyAccountsIsAskedForAndApprovedInOne(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	ravi, olga := r.SignIn("ravi"), r.SignIn("olga")
	for account, want := range map[string]string{"": "is required", "prod": "not an account", "*": "not an account", "999999999999": "not an account"} {
		refusal := ravi.API("requests", incidentIn(account)).Problem(http.StatusBadRequest, problem.InvalidRequest, want)
		rig.Equal(t, refusal.Field, "account")
	}
	elsewhere := asking(time.Hour)
	elsewhere.Account = "staging"
	r.SignIn("alice").API("requests", elsewhere).Problem(http.StatusBadRequest, problem.InvalidRequest, "not an account")
	olga.API("requests", incidentIn(paymentsProd)).Problem(http.StatusForbidden, problem.Forbidden)

	hers, anothers := ask(ravi, incidentIn(" payments-prod ")), ask(ravi, incidentIn("maps-prod"))
	rig.Equal(t, hers.Role, demo.RoleARN(paymentsProd, "Incident"))
	rig.Equal(t, len(listed(olga, "own=true").Requests), 0)
	olga.Get("/").Want(http.StatusOK, "Go to the requests", `class="count">1<`)
	rig.Equal(t, len(listed(olga, "").Requests), 1)
	approving(olga, anothers).Problem(http.StatusNotFound, problem.NotFound)
	approving(r.SignIn("hana"), hers).Problem(http.StatusNotFound, problem.NotFound)

	approve(olga, hers)
	rig.Equal(t, ravi.Credentials(api.Intent{Role: "payments-prod/Incident"}).AccountID, paymentsProd)
	ravi.API("credentials", api.Intent{Role: "maps-prod/Incident"}).Problem(http.StatusForbidden, problem.Forbidden, "waiting")
	ravi.API("credentials", api.Intent{Role: "maps-prod/Incident", Request: hers.ID}).Problem(http.StatusForbidden, problem.Forbidden)
	ravi.API("credentials", api.Intent{Role: demo.RoleARN("217000000000", "Incident")}).
		Problem(http.StatusForbidden, problem.Forbidden, "offer=incident&account=217000000000")
}

func TestWhoMayAskAndBreakGlassCanDifferByAccount(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) {
		r.Offer("incident").Requests.From = []string{"{account_id}-devs"}
		r.Offer("incident").Requests.BreakGlass = []string{"pager-{account_id}"}
		r.Person("ravi").Groups = []string{paymentsProd + "-devs", "pager-200000000003", demo.Prod + "-devs", "{account_id}-devs"}
	})
	ravi := r.SignIn("ravi")
	offers := rig.JSON[api.Roles](ravi.Get("/api/v1/roles")).Requestable
	rig.Equal(t, len(offers), 2)
	rig.Equal(t, offers[0].AccountName == "analytics-prod" && offers[0].CanBreakGlass && !offers[0].CanRequest, true)
	rig.Equal(t, offers[1].AccountName == "payments-prod" && !offers[1].CanBreakGlass && offers[1].CanRequest, true)

	glass := incidentIn(paymentsProd)
	glass.BreakGlass = true
	ravi.API("requests", glass).Problem(http.StatusForbidden, problem.Forbidden)
	ravi.API("requests", incidentIn("maps-prod")).Problem(http.StatusForbidden, problem.Forbidden)
	page := ravi.Get("/requests").Want(http.StatusOK, `value="`+paymentsProd+`/incident"`)
	page.Submit(url.Values{"offer": {paymentsProd + "/incident"}, "reason": {"INC-1"}}).Want(http.StatusOK, "pending")
}

func TestApproversOnlyApproveAndOperatorsThenDoNot(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) {
		offerOf(r).Requests.Approvers = []string{"leads"}
		r.Person("noor").Groups = []string{"leads"}
		r.OIDC.People[0].Groups = []string{"leads"}
	})
	noor, hana := r.SignIn("noor"), r.SignIn("hana")
	made := ask(r.SignIn("alice"), asking(time.Hour))
	approving(hana, made).Want(http.StatusNotFound)
	approving(r.SignIn("carlos"), made).Want(http.StatusNotFound)
	approve(noor, made)

	for _, offer := range []string{"prod-admin", "fix-staging"} {
		noor.API("grants", rig.GrantRequest(offer, "sso")).Want(http.StatusForbidden)
	}
	for _, offer := range []string{"prod-admin", "incident"} {
		hana.API("grants", rig.GrantRequest(offer, "sso")).Problem(http.StatusForbidden, problem.Forbidden, "only by request")
	}

	offerOf(r).Operators = []string{"helpdesk"}
	r.Restart()
	r.Issue(hana, "prod-admin", "sso")
	rig.Equal(t, current(noor, made).State, api.Approved)

	offerOf(r).Requests.Approvers = []string{"helpdesk"}
	r.Restart()
	rig.Contains(t, current(hana, made).ClosedBecause, "no longer one of its approvers")
}

func TestAnOfferWithAStarIsNeverAGrant(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) { r.Offer("incident").Requests = &config.Requests{Approvals: new(0)} })
	r.SignIn("hana").API("grants", rig.GrantRequest("incident", "sso")).Problem(http.StatusForbidden, problem.Forbidden, "only by request")
}

func TestAnAccountThatLeavesTheFileOrStopsMatchingEndsItsRequests(t *testing.T) {
	t.Parallel()
	for _, next := range []string{
		`{"Id": "012345678901", "Name": "lab-prod", "State": "SUSPENDED"}`,
		`{"Id": "012345678901", "Name": "lab-archive"}`,
		`{"Id": "012345678902", "Name": "lab-prod"}`,
	} {
		file := filepath.Join(t.TempDir(), "accounts.json")
		r := rig.New(t, func(r *rig.Rig) { r.Config.AccountsFile = file })
		export := func(account string) {
			rig.WriteFile(t, file, `{"Accounts": [`+account+`]}`+strings.Repeat(" ", len(r.Log.String())))
			r.Server.RefreshAccounts(t.Context())
		}
		const first = `{"Id": "012345678901", "Name": "lab-prod"}`
		export(first)
		ravi := r.SignIn("ravi")
		open := approve(r.SignIn("sam"), ask(ravi, incidentIn("lab-prod")))
		pending := ask(ravi, incidentIn("lab-prod"))

		export(next)
		export(first)
		for _, made := range []api.Request{open, pending} {
			rig.Equal(t, current(ravi, made).ClosedBecause, "Its offer is no longer for that account.")
		}
	}
}

func TestAColourDoesNotKeepAnAccountThatHasLeftTheFile(t *testing.T) {
	t.Parallel()
	file := filepath.Join(t.TempDir(), "accounts.json")
	r := rig.New(t, func(r *rig.Rig) {
		r.Config.AccountsFile = file
		r.Config.Accounts["012345678901"] = config.Account{Color: "red"}
		r.Offer("incident").Accounts = nil
	})
	rig.WriteFile(t, file, `{"Accounts": [{"Id": "012345678901", "Name": "lab-prod"}]}`)
	r.Server.RefreshAccounts(t.Context())
	ravi := r.SignIn("ravi")
	inLeaver := approve(r.SignIn("sam"), ask(ravi, incidentIn("lab-prod")))
	inNamed := approve(r.SignIn("sam"), ask(ravi, incidentIn(paymentsProd)))

	rig.WriteFile(t, file, `{"Accounts": [{"Id": "012345678902", "Name": "another"}]}`)
	r.Server.RefreshAccounts(t.Context())
	rig.Equal(t, current(ravi, inLeaver).ClosedBecause, "Its offer is no longer for that account.")
	rig.Equal(t, current(ravi, inNamed).State, api.Approved)
}

func TestAnAccountsOtherApproverReadsItsTrailAndNoOtherAccounts(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) {
		for i := range 600 { // more than SQLite joins in one statement
			r.Person("olga").Groups = append(r.Person("olga").Groups, fmt.Sprintf("aws-9%011d-owners", i))
		}
	})
	ravi, olga := r.SignIn("ravi"), r.SignIn("olga")
	hers := approve(r.SignIn("sam"), ask(ravi, incidentIn(paymentsProd)))
	ravi.Credentials(api.Intent{Role: "payments-prod/Incident"})
	anothers := ask(ravi, api.Ask{Offer: "incident", Account: "maps-prod", Reason: "INC-8 like " + hers.ID})

	rig.Equal(t, rig.Summary(olga.Events(hers.ID)), []string{"ravi request_ask", "sam request_approve", "ravi credentials"})
	rig.Equal(t, len(olga.Events(anothers.ID)), 0)
	rig.Equal(t, len(olga.Events("")), 4) // with her own sign-in
	rig.Equal(t, len(r.SignIn("hana").Events(hers.ID)), 0)

	r.Offer("incident").Role = hers.Role
	r.Restart()
	olga.Get("/api/v1/requests/" + anothers.ID).Want(http.StatusNotFound)
	rig.Equal(t, len(olga.Events(anothers.ID)), 0)
	rig.Equal(t, len(olga.Events(hers.ID)), 3)
}

func TestRequestableRolesAreFoundLikeAnyOther(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) { r.Person("max").Groups = []string{"sre"} })
	maxs := r.SignIn("max")
	found := maxs.Get("/?q=payments-prod").Body
	rig.Equal(t, strings.Count(found, "<li>"), 6)
	before, after := strings.Index(found, "for payments-prod/Developer"), strings.Index(found, "for payments-prod/Operator")
	rig.Contains(t, found[before:after], "Ask for payments-prod/Incident")

	maxs.Post("/favourites", url.Values{"add": {demo.RoleARN(paymentsProd, "Incident")}}).
		Want(http.StatusOK, "Favourites", "Unfavourite payments-prod/Incident")
	maxs.Post("/favourites", url.Values{"add": {demo.RoleARN(demo.Prod, "Incident")}}).Want(http.StatusForbidden)

	rig.Lacks(t, maxs.Get("/requests?offer=incident").Want(http.StatusOK, "Find the role").Body, `type="radio"`)
	form := maxs.Get("/requests?offer=incident&account=payments-prod")
	rig.Equal(t, strings.Count(form.Body, `type="radio"`), 1)
	typed := url.Values{"offer": {paymentsProd + "/incident"}, "reason": {"INC-1"}, "duration": {"4d"}}
	form.Submit(typed).Want(http.StatusBadRequest, "3 days", `value="INC-1"`, "payments-prod")
}

func TestTheRequesterSeesTheDecisionInThePicker(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	alice := r.SignIn("alice")
	made := ask(alice, asking(time.Hour))
	alice.Get("/").Want(http.StatusOK, `data-waiting="`+made.ID)
	denying(r.SignIn("hana"), made).Want(http.StatusOK)
	alice.Get("/").Want(http.StatusOK, "Your request for prod/Elevated", "denied", "not today")

	r.Clock.Advance(time.Minute)
	alice.Delete("requests/" + ask(alice, asking(time.Hour)).ID).Want(http.StatusOK)
	rig.Lacks(t, alice.Get("/").Body, "Your request for")

	r.Clock.Advance(time.Minute)
	ask(alice, asking(time.Hour))
	r.Clock.Advance(27 * time.Hour)
	r.SignIn("alice").Get("/").Want(http.StatusOK, "lapsed")
	r.Clock.Advance(time.Hour)
	rig.Lacks(t, r.SignIn("alice").Get("/").Body, "Your request for")
}

func TestOpenWindowsDoNotHideALaterDecision(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	ravi := r.SignIn("ravi")
	made := ask(ravi, incidentIn(paymentsProd))
	for _, account := range []string{"maps-dev", "maps-test", "maps-staging", "payments-dev"} {
		r.Clock.Advance(time.Second)
		ask(ravi, incidentIn(account))
	}
	rig.Lacks(t, ravi.Get("/").Body, "/requests/"+made.ID)

	r.Clock.Advance(time.Second)
	denying(r.SignIn("olga"), made).Want(http.StatusOK)
	ravi.Get("/").Want(http.StatusOK, "not today")
}

func TestEveryListCanBeSearchedAndIsCompleteForThirtyDays(t *testing.T) {
	rig.OnBothDatabases(t, func(t *testing.T, r *rig.Rig) {
		ravi := r.SignIn("ravi")
		oldest := ask(ravi, api.Ask{Offer: "incident", Account: paymentsProd, Reason: "the Needle, with no ticket"})
		r.Clock.Advance(time.Minute)
		ask(ravi, api.Ask{Offer: "incident", Account: "maps-prod", Reason: "hay"})
		// The copies are as an earlier release wrote them, with no offer or account beside the details.
		r.Exec(`WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 700)
			INSERT INTO requests (id, requester_id, state, created, expires, details)
			SELECT 'copy' || i, requester_id, state, created + i / 7, expires, replace(details, id, 'copy' || i)
			FROM n, requests WHERE id <> '` + oldest.ID + `'`)

		for name, want := range map[string]int{"ravi": 702, "audrey": 702, "olga": 1, "hana": 0} {
			b := r.SignIn(name)
			seen := map[string]bool{}
			for page := listed(b, ""); ; page = listed(b, "cursor="+page.NextCursor) {
				for _, request := range page.Requests {
					seen[request.ID] = true
				}
				if page.NextCursor == "" {
					break
				}
			}
			rig.Equal(t, len(seen), want)
			rig.Equal(t, len(listed(b, "q=needle+PAYMENTS+denied").Requests), min(want, 1))
		}
		ravi.Get("/requests").Want(http.StatusOK, "Older requests")
		ravi.Get("/requests?q=needle").Want(http.StatusOK, oldest.ID)
		ravi.Get("/api/v1/requests?cursor=x").Problem(http.StatusBadRequest, problem.InvalidRequest, "cursor")

		r.Clock.Advance(30 * 24 * time.Hour)
		rig.Equal(t, len(listed(r.SignIn("olga"), "").Requests), 1)
		r.Clock.Advance(4 * time.Hour)
		rig.Equal(t, len(listed(r.SignIn("olga"), "").Requests), 0)
	})
}

func TestThousandsOfRequestableRolesHideNeitherHeldOnesNorFavourites(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) {
		for i := range 2000 {
			r.Config.Accounts[fmt.Sprintf("3%011d", i)] = config.Account{Name: fmt.Sprintf("a%04d-dev", i)}
		}
		r.Person("alice").Groups = []string{"sre"}
	})
	alice := r.SignIn("alice")
	last := demo.RoleARN("300000001999", "Incident")
	home := alice.Post("/favourites", url.Values{"add": {last}})
	home.Want(http.StatusOK, "Console for staging/Developer", "Unfavourite a1999-dev/Incident", "leaves out 2030 more")
	rig.Equal(t, strings.Count(home.Body, "Ask for "), 51)

	found := alice.Get("/?q=a1998").Want(http.StatusOK, "Ask for a1998-dev/Incident")
	rig.Lacks(t, found.Body, "leaves out", "a1997")
}

func TestAnApproverSeesARequestersOtherRequestsOnlyInTheirOwnAccounts(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	ravi, olga := r.SignIn("ravi"), r.SignIn("olga")
	hers, anothers := ask(ravi, incidentIn(paymentsProd)), ask(ravi, incidentIn("maps-prod"))
	rig.Lacks(t, olga.Get("/requests/"+hers.ID).Want(http.StatusOK).Body, anothers.ID, "other recent requests")
}

func TestAnOfferThatDropsAProviderDropsItsApprovers(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	made := ask(r.SignIn("ravi"), incidentIn(paymentsProd))
	r.Offer("incident").Providers = []string{"partners"}
	r.Restart()
	olga := r.SignIn("olga")
	olga.Get("/api/v1/requests/" + made.ID).Want(http.StatusNotFound)
	rig.Equal(t, len(olga.Events(made.ID)), 0)
}

func TestNobodyAsksAtAProviderWhereNobodyCouldApprove(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) {
		offerOf(r).Providers = nil
		offerOf(r).Requests.From = []string{"contractors"}
	})
	r.SignIn("carlos").API("requests", asking(time.Hour)).Problem(http.StatusForbidden, problem.Forbidden)
}

func TestThePickerPutsADenialAndAnOpenWindowBeforeRequestsThatWait(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	ravi := r.SignIn("ravi")
	denied := ask(ravi, api.Ask{Offer: "incident", Account: "mail-dev", Reason: "no ticket"})
	open := ask(ravi, incidentIn("maps-dev"))
	r.Clock.Advance(time.Minute)
	for range 5 {
		ask(ravi, incidentIn(paymentsProd))
	}
	news, _, _ := strings.Cut(ravi.Get("/").Body, `id="filter"`)
	rig.Contains(t, news, denied.ID, open.ID, "And 3 others")
}
