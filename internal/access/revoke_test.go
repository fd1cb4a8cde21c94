package access_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/sts"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/demo"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/sandbox"
	"github.com/rolefob/rolefob/internal/test/rig"
)

var (
	ofAlice      = api.RevocationRequest{Person: "alice@example.com", Reason: "INC-9"}
	suspendAlice = api.RevocationRequest{Person: "alice@example.com", Reason: "INC-9", Suspend: true}
	maxsRole     = api.Intent{Role: "search-dev/Developer"}
)

func grantTo(operator *rig.Browser, offer, recipient string) api.Grant {
	request := rig.GrantRequest(offer, "code")
	request.Recipient = recipient
	return rig.JSON[api.Grant](operator.API("grants", request))
}

func claim(r *rig.Rig, g api.Grant) api.Session {
	return rig.JSON[api.Session](r.Browser("").API("claims", rig.ClaimOf(g)))
}

// chainFrom assumes a role with a session, as its holder can without rolefob.
func chainFrom(r *rig.Rig, s api.Session) api.Session {
	next := demo.RoleARN(demo.Dev, "Next")
	r.AWS.PutRole(next, demo.Trust("AWS", s.RoleARN, "sts:AssumeRole", "{}"), time.Hour)
	out, err := r.STS(s).AssumeRole(r.T.Context(), &sts.AssumeRoleInput{RoleArn: &next, RoleSessionName: new("other")})
	rig.Must(r.T, err)
	keys := out.Credentials
	return api.Session{
		AccessKeyID:     *keys.AccessKeyId,
		SecretAccessKey: *keys.SecretAccessKey,
		SessionToken:    *keys.SessionToken,
	}
}

func TestRevokingAPersonEndsAllOfTheirsAndNobodyElses(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	alice := r.SignIn("alice")
	terminal := r.Terminal(r.TerminalLogin(alice))
	own := terminal.Credentials(rig.ReadOnly)
	chained := terminal.Credentials(api.Intent{Role: "prod/Release"})
	byHand := chainFrom(r, own)
	console := alice.Get("/console?role=dev/Developer").Want(http.StatusOK).URL.String()
	hana := r.SignIn("hana")
	claimed := claim(r, grantTo(hana, "fix-staging", "Alice@example.com"))
	pending := grantTo(hana, "fetch-report", "alice@example.com")
	forNoor := r.Issue(hana, "read-logs", "code")
	uncollected, _ := rig.ToTerminal(alice, rig.AuthorizeURL(""))
	maxs := r.SignIn("max")
	others := []api.Session{maxs.Credentials(maxsRole), r.SignIn("audrey").Credentials(rig.ReadOnly)}

	sam := r.SignIn("sam")
	preview := rig.JSON[api.Revocation](sam.API("revocations/preview", ofAlice))
	rig.Equal(t, preview.Forecast(), "This ends 2 logins, cancels 1 pending grant and stops 4 sessions.")
	terminal.Get("/api/v1/me").Want(http.StatusOK)

	made := r.Revoke(sam, api.RevocationRequest{Person: " ALICE@example.com "})
	rig.Equal(t, made.Forecast(), preview.Forecast())
	rig.Equal(t, made.State, api.Pending)
	rig.Equal(t, sam.Revocation(made).State, api.Applied)
	rig.Equal(t, len(made.AlsoHits), 0)
	rig.WantSignedOut(alice)
	rig.WantSignedOut(terminal)
	rig.Equal(t, r.Count("hubs"), 0)
	rig.Equal(t, r.Redeem(rig.CodeForm(uncollected.Get("code"), "")).Error, "invalid_grant")
	rig.Equal(t, r.Working(own, chained, byHand, claimed), []bool{false, false, false, false})
	r.Browser("").Get(console).Want(http.StatusForbidden, "service control policy")
	r.Browser("").API("claims", rig.ClaimOf(pending)).Problem(http.StatusGone, problem.Gone, "revoked")

	rig.Equal(t, r.Working(append(others, maxs.Credentials(maxsRole), claim(r, forNoor))...), []bool{true, true, true, true})
	r.Clock.Advance(time.Second)
	again := r.SignIn("alice")
	rig.Equal(t, r.Working(again.Credentials(rig.ReadOnly)), []bool{true})

	recorded := sam.Events(made.ID)[1]
	rig.Equal(t, recorded.Person, "sam@example.com")
	rig.Equal(t, recorded.Target, ofAlice.Person)
	rig.Equal(t, recorded.Reason, "INC-9")
	rig.Equal(t, recorded.TargetProvider, "corp")
	rig.Lacks(t, again.Get("/api/v1/audit").Body, "INC-9")
	rig.Equal(t, rig.Summary(hana.Events(pending.ID))[1], "sam grant_cancel")
}

func TestRevokingAnOperatorCancelsWhatTheyIssued(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	hana := r.SignIn("hana")
	pending := r.Issue(hana, "fix-staging", "code")
	passedOn := claim(r, r.Issue(hana, "read-logs", "code"))
	serversGrant := r.Issue(hana, "fix-staging", "code")
	ofServer := claim(r, serversGrant)

	made := r.Revoke(r.SignIn("sam"), api.RevocationRequest{Person: "hana@example.com"})
	r.Browser("").API("claims", rig.ClaimOf(pending)).Problem(http.StatusGone, problem.Gone)
	rig.Equal(t, r.Working(passedOn, ofServer), []bool{false, true})
	rig.Contains(t, strings.Join(made.Notes, "\n"), serversGrant.ID+", which they issued")
}

func TestASuspensionHoldsUntilItIsLifted(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	alice := r.SignIn("alice")
	stolen := alice.Credentials(rig.ReadOnly)
	sam := r.SignIn("sam")
	made := rig.JSON[api.Revocation](sam.API("revocations", suspendAlice))
	r.Clock.Advance(time.Minute)
	escaped := chainFrom(r, stolen) // before AWS has the Deny
	r.ApplyStops()
	rig.Equal(t, r.Working(stolen, escaped), []bool{false, false})

	alice.Get("/login?idp=corp").Want(http.StatusForbidden, "suspended")
	for name, edit := range map[string]string{".//NameID": "a-new-subject", ".//Attribute[2]/AttributeValue": "renamed"} {
		r.Browser("").PostResponse(r.Response("alice", "", rig.Set(name, "", edit))).Want(http.StatusForbidden, "suspended")
	}
	request := rig.GrantRequest("fix-staging", "code")
	request.Recipient = "Alice@example.com"
	r.SignIn("hana").API("grants", request).Problem(http.StatusForbidden, problem.Forbidden, "suspended")
	sam.Get("/access?q=alice").Want(http.StatusOK, "suspended", "stopped")

	r.Clock.Advance(200 * 24 * time.Hour)
	r.Server.Sweep(t.Context())
	alice.Get("/login?idp=corp").Want(http.StatusForbidden, "suspended")
	sam = r.SignIn("sam")
	for range 2 {
		rig.Equal(t, rig.JSON[api.Revocation](sam.Delete("revocations/"+made.ID)).State, api.Lifted)
	}
	rig.Equal(t, rig.Summary(sam.Events(made.ID)), []string{"sam revoke", " stop_applied", "sam revoke_lift"})
	r.SignIn("alice")
	r.Server.Sweep(t.Context())
	rig.Equal(t, r.Count("revocations"), 0)
}

func TestOneKeyOrGrantIsStoppedAloneOrSaysWhatElseItHits(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	alice := r.SignIn("alice")
	earlier := alice.Credentials(rig.ReadOnly)
	r.Clock.Advance(time.Minute)
	leaked := alice.Credentials(rig.ReadOnly)
	twin := alice.Credentials(api.Intent{Role: rig.ReadOnly.Role, Reason: "private"})
	elsewhere := alice.Credentials(api.Intent{Role: "dev/Developer"})

	made := r.Revoke(alice, api.RevocationRequest{AccessKeyID: leaked.AccessKeyID})
	r.Clock.Advance(time.Second)
	later := alice.Credentials(rig.ReadOnly)
	rig.Equal(t, r.Working(leaked, twin, earlier, elsewhere, later), []bool{false, false, true, true, true})
	rig.Equal(t, made.AlsoHits[0].AccessKeyID, twin.AccessKeyID)
	rig.Equal(t, made.AlsoHits[0].Reason, "")
	rig.Equal(t, len(made.AlsoHits), 1)
	rig.Equal(t, made.LoginsEnded, 0)

	for _, offer := range []string{"read-logs", "fix-staging", "fetch-report"} {
		hana := r.SignIn("hana")
		other := claim(r, r.Issue(hana, offer, "code"))
		r.Clock.Advance(time.Minute)
		g := r.Issue(hana, offer, "code")
		reopen := rig.ClaimOf(g)
		reopen.Retry = strings.Repeat("r", 32)
		session := rig.JSON[api.Session](r.Browser("").API("claims", reopen))

		made := r.Revoke(hana, api.RevocationRequest{Grant: g.ID})
		rig.Equal(t, r.Working(session, other), []bool{false, true})
		r.Browser("").API("claims/console", reopen).Problem(http.StatusGone, problem.Gone)
		hana.Get("/helpdesk/"+g.ID).Want(http.StatusOK, "/revocations/"+made.ID)
		rig.Equal(t, r.Revoke(hana, api.RevocationRequest{Grant: r.Issue(hana, offer, "code").ID}).GrantsCancelled, 1)
	}
}

func TestAGrantIsFollowedByItsOwnSourceIdentity(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) { r.Offer("fix-staging").DenyChaining = false })
	g := r.Issue(r.SignIn("hana"), "fix-staging", "code")
	onward := chainFrom(r, claim(r, g))
	made := r.Revoke(r.SignIn("sam"), api.RevocationRequest{Grant: g.ID})

	// The chained session has shed the deadline, and may outlive it.
	r.Clock.Advance(30 * time.Minute)
	r.ApplyStops()
	rig.Equal(t, r.Working(onward), []bool{false})
	rig.Equal(t, len(made.Notes), 0)
}

func TestWhoMayRevokeWhat(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	alice := r.SignIn("alice")
	key := alice.Credentials(rig.ReadOnly).AccessKeyID
	hana := r.SignIn("hana")
	pending := r.Issue(hana, "fix-staging", "code")
	claimed := r.Issue(hana, "fix-staging", "code")
	claim(r, claimed)

	for _, name := range []string{"audrey", "carlos"} {
		b := r.SignIn(name)
		for _, request := range []api.RevocationRequest{
			ofAlice,
			{Person: b.Login, Suspend: true},
			{Person: b.Login, IdentityProvider: "other"},
			{AccessKeyID: key},
			{AccessKeyID: "ASIAUNKNOWN"},
			{Grant: pending.ID},
			{Grant: claimed.ID},
		} {
			request.Reason = "why not"
			b.API("revocations", request).Problem(http.StatusForbidden, problem.Forbidden, "only your own")
			b.API("revocations/preview", request).Problem(http.StatusForbidden, problem.Forbidden)
		}
		rig.Equal(t, b.Events("")[0].Outcome, api.OutcomeRefused)
	}
	rig.Equal(t, r.Count("revocations"), 0)

	made := r.Revoke(r.SignIn("noor"), api.RevocationRequest{Grant: claimed.ID})
	hana.Get("/api/v1/access").Problem(http.StatusForbidden, problem.Forbidden)
	hana.Get("/api/v1/revocations/"+made.ID).Problem(http.StatusNotFound, problem.NotFound)
	rig.Equal(t, len(rig.JSON[api.Revocations](hana.Get("/api/v1/revocations")).Revocations), 0)
	audrey := r.SignIn("audrey")
	rig.Equal(t, audrey.Revocation(made).By, "noor@example.com")
	rig.Lacks(t, audrey.Get("/access?q=alice").Want(http.StatusOK, key).Body, "/access/revoke")
	for _, b := range []*rig.Browser{audrey, r.SignIn("noor")} {
		b.Delete("revocations/"+made.ID).Problem(http.StatusForbidden, problem.Forbidden, "Only an admin")
	}

	rig.Equal(t, r.Revoke(alice, ofAlice).LoginsEnded, 1)
	rig.WantSignedOut(alice)
}

func TestAnAdminsChangesNeedARecentSignInOrAStepUp(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) { r.Config.IdentityProviders[0].StepUp = &config.StepUp{} })
	r.SignIn("alice")
	sam := r.SignIn("sam")
	made := r.Revoke(sam, ofAlice)
	r.Clock.Advance(6 * time.Minute)
	sam.API("revocations", ofAlice).Want(http.StatusUnauthorized, `"step_up":"needed"`)
	sam.Delete("revocations/"+made.ID).Want(http.StatusUnauthorized, `"step_up":"needed"`)

	question := sam.Get("/access/revoke?person=alice@example.com&suspend=1&reason=planted")
	rig.Lacks(t, question.Want(http.StatusOK, "Revoke the access of alice@example.com at corp?").Body, "planted", "checked")
	question.Submit(url.Values{"suspend": {"1"}}).Want(http.StatusBadRequest, "reason", "checked")
	done := question.Submit(url.Values{"reason": {"left"}, "suspend": {"1"}})
	done.Want(http.StatusOK, "Suspended them.").Submit(nil).Want(http.StatusOK, "It has been lifted")
}

func TestARequestThatCannotBeMeantIsRefused(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	r.WithClaims(sandbox.Claims{"email": "alice@example.com"})
	namesake := r.SignIn("carlos")
	theirs := namesake.Credentials(rig.Contractor)
	own := r.SignIn("alice").Credentials(rig.ReadOnly)
	sam := r.SignIn("sam")
	for body, want := range map[string]string{
		`"person":" "`:                                 "one of person",
		`"identity_provider":"corp"`:                   "one of person",
		`"person":"alice@example.com"`:                 "Name one of corp, partners",
		`"person":"a","grant":"b"`:                     "cannot be combined",
		`"identity_provider":"corp","grant":"b"`:       "cannot be combined",
		`"access_key_id":"a","grant":"b"`:              "cannot be combined",
		`"grant":"b","suspend":true`:                   "only a person",
		`"person":"sam@example.com","suspend":true`:    "cannot suspend yourself",
		`"person":"sam@example.com","reason":"\u0020"`: "is required",
	} {
		sam.API("revocations", `{"reason":"r",`+body+`}`).Problem(http.StatusBadRequest, problem.InvalidRequest, want)
	}
	sam.API("revocations/preview", `{"reason":"r"}`).Problem(http.StatusBadRequest, problem.InvalidRequest, "one of person")
	sam.Get("/api/v1/revocations/nothing").Problem(http.StatusNotFound, problem.NotFound)
	for _, body := range []string{
		`"person":"alice"`, `"person":"sam@example.com","identity_provider":"partners"`, `"grant":"x"`, `"access_key_id":"x"`,
	} {
		sam.API("revocations", `{"reason":"r",`+body+`}`).Problem(http.StatusNotFound, problem.NotFound)
	}

	made := r.Revoke(sam, api.RevocationRequest{Person: "alice@example.com", IdentityProvider: "corp", Suspend: true})
	rig.Contains(t, strings.Join(made.Notes, " "), "the same name")
	rig.Equal(t, r.Working(own, theirs, namesake.Credentials(rig.Contractor)), []bool{false, true, true})
	r.SignIn("carlos")
}

func TestSomeoneWhoWasOnlySentAGrantCanBeRevoked(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	hana := r.SignIn("hana")
	sam := r.SignIn("sam")
	session := claim(r, grantTo(hana, "fix-staging", "vendor"))
	grantTo(hana, "fix-staging", "visitor")
	r.Revoke(sam, api.RevocationRequest{Person: "Vendor"})
	rig.Equal(t, r.Working(session), []bool{false})
	rig.Equal(t, r.Revoke(sam, api.RevocationRequest{Person: "visitor"}).GrantsCancelled, 1)

	subject := rig.JSON[api.Me](r.SignIn("alice").Get("/api/v1/me")).Subject
	grantTo(hana, "fix-staging", subject)
	rig.Equal(t, r.Revoke(sam, ofAlice).GrantsCancelled, 1)
}

func TestAChainThatRenewsItselfIsStoppedLongAfterItsFirstSession(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	session := r.SignIn("alice").Credentials(rig.ReadOnly)
	for range 17 {
		r.Clock.Advance(50 * time.Minute)
		session = chainFrom(r, session)
		session.RoleARN = demo.RoleARN(demo.Dev, "Next")
	}
	made := r.Revoke(r.SignIn("sam"), ofAlice)
	r.Clock.Advance(59 * time.Minute)
	r.ApplyStops()
	rig.Equal(t, len(made.Sessions), 0)
	rig.Equal(t, r.Working(session)[0], false)
}

func TestARecipientCannotStopTheirOperatorsSession(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	hana := r.SignIn("hana")
	hanas := hana.Credentials(api.Intent{Role: "prod/Support"})
	g := r.Issue(hana, "read-logs", "code")
	claim(r, g)
	noor := r.SignIn("noor")
	ofGrant := api.RevocationRequest{Grant: g.ID, Reason: "r"}
	noor.API("revocations", ofGrant).Problem(http.StatusForbidden, problem.Forbidden, "someone else's session")

	// Nor does that keep her from ending the rest.
	ofAll := r.Revoke(noor, api.RevocationRequest{Person: noor.Login})
	rig.WantSignedOut(noor)
	rig.Contains(t, strings.Join(ofAll.Notes, " "), "Only an admin can stop this session")
	rig.Equal(t, ofAll.State, api.Failed)
	rig.Equal(t, ofAll.Sessions[0].StopState, api.Failed)
	rig.Equal(t, r.Working(hanas), []bool{true})
	rig.Contains(t, strings.Join(rig.Summary(r.SignIn("sam").Events(ofAll.ID)), ","), "stop_failed")
	rig.Equal(t, len(r.Revoke(hana, api.RevocationRequest{Grant: g.ID}).AlsoHits), 1)
}

func TestARevocationSaysWhatItCannotTellApartOrReach(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	r.SignIn("max").Credentials(maxsRole)
	r.Browser("").PostResponse(r.Response("max", "", rig.Set(".//NameID", "", "another")))
	made := r.Revoke(r.SignIn("sam"), api.RevocationRequest{Person: "max@example.com", Suspend: true})
	rig.Contains(t, strings.Join(made.Notes, " "), "2 accounts", "no source identity of their own", "is not stopped")
}

func TestRevokingSomeoneSparesARoleThatAnotherOperatorPassedOn(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	r.SignIn("alice").Credentials(rig.ReadOnly)
	noors := claim(r, r.Issue(r.SignIn("hana"), "read-logs", "code"))
	made := r.Revoke(r.SignIn("sam"), ofAlice)
	rig.Equal(t, len(made.Sessions), 1)
	rig.Equal(t, r.Working(noors), []bool{true})
	rig.Lacks(t, strings.Join(made.Notes, " "), "the same name")
}

func TestASessionFromAfterARevocationIsNotShownAsStopped(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	r.SignIn("alice").Credentials(rig.ReadOnly)
	r.Revoke(r.SignIn("sam"), ofAlice)
	r.Clock.Advance(time.Minute)
	later := r.SignIn("alice").Credentials(rig.ReadOnly)

	newest := rig.JSON[api.Access](r.SignIn("sam").Get("/api/v1/access")).Sessions[0]
	rig.Equal(t, newest.AccessKeyID, later.AccessKeyID)
	rig.Equal(t, newest.Revocation, "")
}
