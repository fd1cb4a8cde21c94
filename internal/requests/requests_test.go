package requests_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/beevik/etree"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/demo"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/sandbox"
	"github.com/rolefob/rolefob/internal/test/rig"
)

var elevated = api.Intent{Role: "prod/Elevated"}

func offerOf(r *rig.Rig) *config.Offer { return r.Offer("prod-admin") }

// twoApprovals also makes Audrey and Max approvers, beside Hana.
func twoApprovals(r *rig.Rig) {
	offerOf(r).Requests.Approvals = new(2)
	for _, name := range []string{"audrey", "max"} {
		r.Person(name).Groups = append(r.Person(name).Groups, "helpdesk")
	}
}

func asking(d time.Duration) api.Ask {
	return api.Ask{Offer: "prod-admin", Reason: "INC-7", DurationSeconds: new(int(d.Seconds()))}
}

func ask(b *rig.Browser, in api.Ask) api.Request { return rig.JSON[api.Request](b.API("requests", in)) }

func approving(b *rig.Browser, made api.Request) *rig.Page {
	return b.API("requests/"+made.ID+"/approve", "")
}

func approve(b *rig.Browser, made api.Request) api.Request {
	return rig.JSON[api.Request](approving(b, made))
}

func denying(b *rig.Browser, made api.Request) *rig.Page {
	return b.API("requests/"+made.ID+"/deny", api.Denial{Reason: "not today"})
}

func current(b *rig.Browser, made api.Request) api.Request {
	return rig.JSON[api.Request](b.Get("/api/v1/requests/" + made.ID))
}

// window has Alice ask, and Hana approve.
func window(r *rig.Rig, d time.Duration) api.Request {
	return approve(r.SignIn("hana"), ask(r.SignIn("alice"), asking(d)))
}

func wantNoWindow(b *rig.Browser, texts ...string) {
	b.API("credentials", elevated).Problem(http.StatusForbidden, problem.Forbidden, texts...)
}

func TestFromAskingToTheEndOfTheWindow(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	alice := r.SignIn("alice")
	wantNoWindow(alice, "rolefob request prod-admin", "/requests?offer=prod-admin")
	alice.Get("/").Want(http.StatusOK, "Ask for prod/Elevated", "needs 1 approval")
	made := ask(alice, asking(2*time.Hour))
	wantNoWindow(alice, "waiting for approval")

	r.Clock.Advance(time.Hour)
	hana := r.SignIn("hana")
	hana.Get("/").Want(http.StatusOK, `class="count">1<`)
	hana.Get("/requests/" + made.ID + "/approve").Want(http.StatusNotFound)
	hana.API("requests/"+made.ID+"/approve", `{"duration_seconds":7201}`).Problem(http.StatusBadRequest, problem.InvalidRequest)
	hana.Get("/requests/"+made.ID).Submit(url.Values{"duration": {"1800"}}).Want(http.StatusOK, "End it now")
	made = current(alice, made)
	rig.Equal(t, made.State, api.Approved)
	rig.Equal(t, made.Start.Format(time.RFC3339), r.At(0))
	rig.Equal(t, made.End.Format(time.RFC3339), r.At(30*time.Minute))
	rig.Equal(t, made.Approvers[0], "hana@example.com")

	alice.API("credentials", elevated).Problem(http.StatusUnauthorized, problem.Reauthenticate)
	alice.Get("/console?role=prod/Elevated").Want(http.StatusOK, "rolefob:request:"+made.ID)
	rig.Lacks(t, alice.Get("/").Want(http.StatusOK, "Credentials for prod/Elevated").Body, "Ask for prod/Elevated")
	session := alice.Credentials(elevated)
	issued, _ := r.AWS.Session(session.AccessKeyID)
	rig.Equal(t, issued.SourceIdentity, "alice@example.com")
	rig.Equal(t, session.Request, made.ID)
	rig.Equal(t, session.Expiration, made.End)
	rig.Equal(t, session.Until, made.End)

	r.Clock.Advance(29 * time.Minute)
	alice = r.SignIn("alice")
	last := alice.Credentials(elevated)
	rig.Equal(t, r.LastSTS().Get("DurationSeconds"), "900")
	rig.Equal(t, r.Working(last), []bool{true})
	r.Clock.Advance(time.Minute + time.Second)
	rig.Equal(t, r.Working(session, last), []bool{false, false})
	wantNoWindow(alice)

	for range 2 {
		r.Server.Sweep(t.Context())
	}
	steps := "alice request_ask,hana request_approve,alice console,alice credentials,alice credentials, request_expire"
	rig.Contains(t, strings.Join(rig.Summary(hana.Events(made.ID)), ","), "hana request_approve,hana request_approve") // one refused
	rig.Equal(t, strings.Join(rig.Summary(alice.Events(made.ID)), ","), steps)
	again := alice.Get("/requests/"+made.ID).Want(http.StatusOK, "expired")
	rig.Equal(t, again.Submit(nil).Want(http.StatusOK, "pending", "INC-7").URL, again.Submit(nil).URL)
}

func TestAWindowCanStartLaterAndOverlapAnother(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	later := asking(time.Hour)
	later.Start = r.Clock.Now().Add(30 * time.Minute)
	second := approve(r.SignIn("hana"), ask(r.SignIn("alice"), later))
	wantNoWindow(r.SignIn("alice"), "opens at "+r.At(30*time.Minute))
	first := window(r, time.Hour)

	r.Clock.Advance(30 * time.Minute)
	alice := r.SignIn("alice")
	ofSecond := alice.Credentials(elevated)
	ofFirst := alice.Credentials(api.Intent{Role: elevated.Role, Request: first.ID})
	rig.Equal(t, ofFirst.Request, first.ID)
	rig.Equal(t, ofSecond.Request, second.ID)
	alice.API("credentials", api.Intent{Role: "prod/ReadOnly", Request: first.ID}).Problem(http.StatusForbidden, problem.Forbidden)

	ended := rig.JSON[api.Request](alice.Delete("requests/" + second.ID))
	r.ApplyStops()
	rig.Equal(t, r.Working(ofSecond, ofFirst, alice.Credentials(elevated)), []bool{false, true, true})
	rig.Equal(t, alice.Revocation(api.Revocation{ID: ended.Revocation}).State, api.Applied)
	alice.Delete("requests/"+second.ID).Problem(http.StatusGone, problem.Gone, "already ended")
}

func TestAWindowOutlastsTheHourThatAServersRoleAllows(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	r.Hook("sts", func(w http.ResponseWriter, call rig.Call) bool {
		if call.Get("DurationSeconds") == "3600" {
			return false
		}
		const text = "The requested DurationSeconds exceeds the 1 hour session limit for roles assumed by role chaining."
		sandbox.WriteError(w, http.StatusBadRequest, "ValidationError", text)
		return true
	})
	window(r, 4*time.Hour)
	for range 2 {
		session := r.SignIn("alice").Credentials(api.Intent{Role: elevated.Role, DurationSeconds: new(4 * 3600)})
		rig.Equal(t, session.Expiration.Sub(r.Clock.Now()), time.Hour)
		r.Clock.Advance(2 * time.Hour)
	}
}

func TestNobodyApprovesTheirOwnAndOnePersonCountsOnce(t *testing.T) {
	t.Parallel()
	r := rig.New(t, twoApprovals, func(r *rig.Rig) {
		offerOf(r).Providers = nil
		r.Config.IdentityProviders[1].Operators = []string{"contractors"}
	})
	underAnotherSubject := func(name string, edits ...func(*etree.Element)) *rig.Browser {
		b := r.Browser("")
		b.PostResponse(r.Response(name, "", append(edits, rig.Set(".//NameID", "", "another"+name))...))
		return b
	}
	maxs := r.SignIn("max")
	made := ask(maxs, asking(time.Hour))
	renamed := r.Browser("")
	renamed.PostResponse(r.Response("max", "", rig.Set(".//Attribute[2]/AttributeValue", "", "maximilian")))
	for _, b := range []*rig.Browser{maxs, r.Terminal(r.TerminalLogin(maxs)), underAnotherSubject("max"), renamed} {
		approving(b, made).Problem(http.StatusForbidden, problem.Forbidden, "their own")
	}
	for _, name := range []string{"carlos", "alice"} {
		approving(r.SignIn(name), made).Problem(http.StatusNotFound, problem.NotFound)
		rig.Equal(t, len(rig.JSON[api.Requests](r.SignIn(name).Get("/api/v1/requests")).Requests), 0)
	}
	approving(r.SignIn("sam"), made).Problem(http.StatusForbidden, problem.Forbidden, "Only the approvers")

	hana := r.SignIn("hana")
	rig.Equal(t, approve(hana, made).State, api.Pending)
	for _, b := range []*rig.Browser{hana, underAnotherSubject("hana")} {
		approving(b, made).Problem(http.StatusForbidden, problem.Forbidden, "counts once")
	}
	page := hana.Get("/requests/"+made.ID).Want(http.StatusOK, made.ID+"/deny")
	rig.Lacks(t, page.Body, made.ID+"/approve")
	wantNoWindow(maxs)
	hana.Delete("requests/"+made.ID).Problem(http.StatusForbidden, problem.Forbidden)
	hana.API("grants", rig.GrantRequest("prod-admin", "sso")).Problem(http.StatusForbidden, problem.Forbidden, "more than one")
	rig.Lacks(t, hana.Get("/api/v1/offers").Body+hana.Get("/helpdesk").Body, "prod-admin")
	rig.Equal(t, approve(r.SignIn("audrey"), made).State, api.Approved)
	maxs.Credentials(elevated)
	rig.Equal(t, rig.JSON[api.Request](hana.Delete("requests/"+made.ID)).ClosedBy, "hana@example.com")
}

func TestARequestIsDeniedWithAReasonOrLapses(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	alice := r.SignIn("alice")
	denied := ask(alice, asking(time.Hour))
	ignored := ask(alice, asking(time.Hour))
	hana := r.SignIn("hana")
	hana.API("requests/"+denied.ID+"/deny", "").Problem(http.StatusBadRequest, problem.InvalidRequest, "reason")
	denying(hana, denied).Want(http.StatusOK)
	approving(hana, denied).Problem(http.StatusGone, problem.Gone, "already denied")
	alice.Get("/requests/"+denied.ID).Want(http.StatusOK, "not today")
	hana.Get("/requests/"+ignored.ID).Want(http.StatusOK, "Their other recent requests", denied.ID)

	r.Clock.Advance(4 * time.Hour)
	approving(r.SignIn("hana"), ignored).Problem(http.StatusGone, problem.Gone, "already lapsed")
	r.Server.Sweep(t.Context())
	rig.Equal(t, alice.Events(ignored.ID)[0].Action, api.ActionLapse)
}

func TestWhatCannotBeAskedIsRefused(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	alice := r.SignIn("alice")
	for fields, want := range map[string]string{
		`"offer":"none"`:                        "no offer",
		`"reason":" "`:                          "is required",
		`"duration_seconds":0`:                  "from 1 to 14400",
		`"duration_seconds":14401`:              "from 1 to 14400",
		`"start":"tonight"`:                     "RFC 3339",
		`"start":"` + r.At(-time.Hour) + `"`:    "in the past",
		`"start":"` + r.At(800*time.Hour) + `"`: "30 days",
	} {
		body := `{"offer":"prod-admin","reason":"r",` + fields + `}`
		alice.API("requests", body).Problem(http.StatusBadRequest, problem.InvalidRequest, want)
	}
	alice.API("requests", api.Ask{Offer: "fix-staging", Reason: "r"}).Problem(http.StatusForbidden, problem.Forbidden)
	r.OIDC.People[0].Groups = []string{"engineering", "oncall"}
	for _, name := range []string{"noor", "carlos"} {
		for _, breakGlass := range []bool{false, true} {
			in := api.Ask{Offer: "prod-admin", Reason: "r", BreakGlass: breakGlass}
			r.SignIn(name).API("requests", in).Problem(http.StatusForbidden, problem.Forbidden)
		}
	}
	rig.Equal(t, alice.Events("")[0].Outcome, api.OutcomeRefused)

	form := url.Values{"offer": {"prod-admin"}, "reason": {"kept"}, "start": {"soon"}}
	alice.Post("/requests", form).Want(http.StatusBadRequest, "kept")
	tokyo := r.Clock.Now().Add(10 * time.Hour).UTC().Truncate(time.Minute)
	form.Set("start", tokyo.Format("2006-01-02T15:04"))
	form.Set("zone", "Asia/Tokyo")
	alice.Post("/requests", form).Want(http.StatusOK, tokyo.Add(-9*time.Hour).Format(time.RFC3339))

	statuses := rig.Race(8, func(int) int { return alice.API("requests", asking(time.Hour)).Status })
	rig.Equal(t, statuses, map[int]int{http.StatusOK: 4, http.StatusTooManyRequests: 4})
}

func TestBreakGlassOpensAtOnceAndIsMarkedEverywhere(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	emergency := api.Ask{Offer: "prod-admin", Reason: "the site is down", BreakGlass: true}
	r.SignIn("alice").API("requests", emergency).Problem(http.StatusForbidden, problem.Forbidden, "break glass")
	maxs := r.SignIn("max")
	r.Clock.Advance(6 * time.Minute)
	maxs.API("requests", emergency).Problem(http.StatusUnauthorized, problem.Reauthenticate)
	maxs = r.SignIn("max")
	later := emergency
	later.Start = r.Clock.Now().Add(time.Hour)
	maxs.API("requests", later).Problem(http.StatusBadRequest, problem.InvalidRequest, "at once")

	made := ask(maxs, emergency)
	issued, _ := r.AWS.Session(maxs.Credentials(elevated).AccessKeyID)
	rig.Equal(t, issued.Tags["rolefob:break-glass"], "true")
	for _, e := range maxs.Events(made.ID) {
		rig.Equal(t, e.BreakGlass, true)
	}
	maxs.Get("/").Want(http.StatusOK, "Break-glass")
	maxs.Get("/logins").Want(http.StatusOK, "Break-glass")
	for _, path := range []string{"/requests", "/requests/" + made.ID, "/access", "/audit"} {
		r.SignIn("sam").Get(path).Want(http.StatusOK, "Break-glass")
	}

	ordinary := approve(r.SignIn("hana"), ask(maxs, asking(time.Minute)))
	r.Person("max").Groups = []string{"engineering"}
	rig.Equal(t, r.SignIn("max").Credentials(elevated).Request, ordinary.ID)
	r.Clock.Advance(time.Minute)
	wantNoWindow(r.SignIn("max"), "no longer in a group")
}

func TestApprovingNeedsAStepUpWhereTheProviderHasOne(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) { r.Config.IdentityProviders[0].StepUp = &config.StepUp{} })
	hana := r.SignIn("hana")
	r.Clock.Advance(time.Hour)
	made := ask(r.SignIn("alice"), asking(time.Hour))
	approving(hana, made).Want(http.StatusUnauthorized, `"step_up":"needed"`)
	hana.Post("/requests/"+made.ID+"/approve", nil).Want(http.StatusOK, "End it now")
}

func TestAWindowsScopeCannotBeWidened(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) {
		offerOf(r).Requests.Approvals = new(0)
		r.Config.Roles = []config.Rule{{Match: "*", RequireReason: true}}
	})
	alice := r.SignIn("alice")
	ask(alice, asking(time.Hour))
	narrowed := api.Intent{Role: elevated.Role, Scope: "reports-bucket"}
	alice.Credentials(narrowed)
	rig.Lacks(t, r.LastSTS().Get("Policy"), `"Effect":"Allow","Action":"*"`)
	full := `{"Statement":{"Effect":"Allow","Action":"*","Resource":"` + strings.Repeat("x", 1950) + `"}}`
	alice.API("credentials", api.Intent{Role: elevated.Role, Policy: api.Policy(full)}).Want(http.StatusBadRequest, "deadline")

	offerOf(r).Scope = "logs-only"
	r.Restart()
	ask(alice, asking(time.Hour))
	alice.API("credentials", narrowed).Problem(http.StatusBadRequest, problem.InvalidRequest, "takes no other")
	rig.Equal(t, alice.Credentials(elevated).Scope, "logs-only")
	rig.Contains(t, r.LastSTS().Get("PolicyArns.member.1.arn"), "CloudWatchLogs")
}

func TestAChangeOfConfigEndsAWindowThatItWouldNotOpen(t *testing.T) {
	t.Parallel()
	for name, edit := range map[string]func(*rig.Rig){
		"no requests":      func(r *rig.Rig) { offerOf(r).Requests = nil },
		"other providers":  func(r *rig.Rig) { offerOf(r).Providers = []string{"partners"} },
		"another role":     func(r *rig.Rig) { offerOf(r).Role = demo.RoleARN(demo.Staging, "Guest") },
		"a scope":          func(r *rig.Rig) { offerOf(r).Scope = "logs-only" },
		"shorter":          func(r *rig.Rig) { offerOf(r).MaxDuration = 30 * time.Minute },
		"more approvals":   func(r *rig.Rig) { offerOf(r).Requests.Approvals = new(2) },
		"other approvers":  func(r *rig.Rig) { offerOf(r).Operators = []string{"leads"} },
		"other requesters": func(r *rig.Rig) { offerOf(r).Requests.From = []string{"sre"} },
	} {
		t.Run(name, func(t *testing.T) {
			r := rig.New(t)
			made := window(r, time.Hour)
			edit(r)
			r.Restart()
			alice := r.SignIn("alice")
			wantNoWindow(alice)
			rig.Equal(t, current(alice, made).State == api.Ended, name != "other requesters")
		})
	}
}

func TestRevokingAPersonEndsTheirWindowsAndTakesBackTheirApprovals(t *testing.T) {
	t.Parallel()
	r := rig.New(t, twoApprovals)
	open := approve(r.SignIn("audrey"), window(r, time.Hour))
	waiting := window(r, time.Hour)
	session := r.SignIn("alice").Credentials(elevated)
	sam := r.SignIn("sam")
	tomorrow := asking(time.Hour)
	tomorrow.Start = r.Clock.Now().Add(24 * time.Hour)
	r.Clock.Advance(time.Second)
	planted := approve(r.SignIn("audrey"), approve(r.SignIn("hana"), ask(r.SignIn("max"), tomorrow)))
	rig.Equal(t, rig.JSON[api.Access](sam.Get("/api/v1/access?q=elevated")).Windows[0].ID, open.ID)

	ofHana := r.Revoke(sam, api.RevocationRequest{Person: "hana@example.com"})
	rig.Contains(t, strings.Join(ofHana.Notes, " "), open.ID+", which they approved")
	rig.Equal(t, current(sam, planted).State, api.Ended)
	rig.Equal(t, approve(r.SignIn("audrey"), waiting).Approvers, []string{"audrey@example.com"})

	rig.Equal(t, r.Revoke(sam, api.RevocationRequest{Person: "alice@example.com"}).RequestsEnded, 2)
	rig.Equal(t, r.Working(session), []bool{false})
	wantNoWindow(r.SignIn("alice"))
	rig.Equal(t, current(sam, waiting).State, api.Ended)
}
