package scim_test

import (
	"net/http"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/test/rig"
)

func TestALeaverIsRevokedOnceAndRestored(t *testing.T) {
	rig.OnBothDatabases(t, func(t *testing.T, r *rig.Rig) {
		c, sam := corp(r), r.SignIn("sam")
		hers := r.SignIn("alice").Credentials(rig.ReadOnly)
		bystanders := r.SignIn("audrey").Credentials(rig.ReadOnly)
		id := c.create("ALICE@example.com").ID
		for range 3 {
			c.patch(id, deactivate)
			r.Clock.Advance(time.Minute)
		}

		r.Restart()
		r.ApplyStops()
		rig.Equal(t, r.Working(hers, bystanders), []bool{false, true})
		made := revocations(sam)
		rig.Equal(t, len(made), 1)
		rig.Equal(t, made[0].By, "scim:corp")
		rig.Equal(t, made[0].Person, alice)

		r.Clock.Advance(48 * time.Hour)
		c.patch(id, deactivate)
		rig.Equal(t, r.Count("revocations"), 1)
		c.patch(id, `{"op":"add","path":"title","value":"Former"}`)
		read[user](t, c.call(http.MethodPut, "/Users/"+id, userJSON(alice)), http.StatusOK)
		rig.Equal(t, isSuspended(r, "alice"), true)

		c.patch(id, reactivate)
		rig.Equal(t, isSuspended(r, "alice"), false)
		events := rig.Summary(r.SignIn("audrey").Events("scim:corp"))
		rig.Equal(t, events, []string{"scim:corp revoke", "scim:corp revoke_lift"})
	})
}

func TestADeactivationThatCannotBeRecordedIsNotAnswered(t *testing.T) {
	r := rig.New(t)
	c := corp(r)
	id := c.create(alice).ID
	r.Exec(`CREATE TRIGGER full_disk BEFORE INSERT ON suspensions BEGIN SELECT RAISE(FAIL, 'disk full'); END`)
	rig.Equal(t, c.call(http.MethodPatch, "/Users/"+id, patchJSON(deactivate)).Status/100, 5)
	rig.Equal(t, c.get(id).Active, true)
}

func TestSCIMRestoresOnlyWhatItEnded(t *testing.T) {
	for _, adminFirst := range []bool{true, false} {
		r := rig.New(t)
		c, sam := corp(r), r.SignIn("sam")
		r.SignIn("alice")
		id := c.create(alice).ID
		if !adminFirst {
			c.patch(id, deactivate)
		}
		byAdmin := r.Revoke(sam, api.RevocationRequest{Person: alice, Suspend: true})
		c.patch(id, deactivate)

		c.patch(id, reactivate)
		rig.Equal(t, isSuspended(r, "alice"), true)
		c.patch(id, deactivate)
		sam.Delete("revocations/" + byAdmin.ID).Want(http.StatusOK)
		rig.Equal(t, isSuspended(r, "alice"), true)
		c.patch(id, reactivate)
		rig.Equal(t, isSuspended(r, "alice"), false)
	}
}

func TestALeaverIsKeptOutBeforeTheirFirstSignIn(t *testing.T) {
	r := rig.New(t)
	c := corp(r)
	c.create(alice, `"active":false`, `"title":"`+strings.Repeat("x", 20_000)+`"`)
	rig.Equal(t, isSuspended(r, "alice"), true)
	rig.Contains(t, revocations(r.SignIn("sam"))[0].Notes[0], "Nobody who has signed in matches")

	c.create("max@example.com")
	wantError(t, c.call(http.MethodPost, "/Users", userJSON("max@example.com")), http.StatusConflict, "uniqueness")
	rig.Equal(t, isSuspended(r, "max"), false)
	again := c.call(http.MethodPost, "/Users", userJSON("max@example.com", `"active":false`))
	wantError(t, again, http.StatusConflict, "uniqueness")
	rig.Equal(t, isSuspended(r, "max"), true)
}

func TestALeaverIsFoundByAnEarlierNameOrBySubject(t *testing.T) {
	r := rig.New(t)
	c := corp(r)
	hers, his := r.SignIn("alice"), r.SignIn("max")
	renamed := c.create(alice).ID
	c.patch(renamed, `{"op":"replace","path":"userName","value":"a.smith@example.com"}`)
	c.patch(renamed, deactivate)
	rig.WantSignedOut(hers)

	// An inactive user who comes to match someone ends their access too.
	other := c.create("m123", `"active":false`).ID
	his.Get("/api/v1/me").Want(http.StatusOK)
	subject := r.Response("max", "").FindElement(".//NameID").Text()
	c.patch(other, `{"op":"add","path":"externalId","value":"`+subject+`"}`)
	rig.WantSignedOut(his)
	rig.Equal(t, isSuspended(r, "max"), true)
}

func TestWhoeverHasALeaversEarlierNameNowIsSpared(t *testing.T) {
	r := rig.New(t)
	c := corp(r)
	hers := r.SignIn("alice")
	former := c.create(alice).ID
	c.patch(former, `{"op":"replace","path":"userName","value":"a.smith@example.com"}`)
	c.create(alice)
	c.patch(former, deactivate)
	hers.Get("/api/v1/me").Want(http.StatusOK)
}

func TestSomeoneWhoIsHiredAgainGetsIn(t *testing.T) {
	rig.OnBothDatabases(t, func(t *testing.T, r *rig.Rig) {
		c := corp(r)
		r.SignIn("alice")
		id := c.create(alice, `"title":"Engineer"`).ID
		c.patch(id, `{"op":"Replace","path":"userName","value":"0123abcd`+alice+`"}`, deactivate)
		c.call(http.MethodDelete, "/Users/"+id, "").Want(http.StatusNoContent)
		rig.Equal(t, r.Count(`scim_users WHERE attributes LIKE '%Engineer%'`), 0)
		r.Clock.Advance(400 * 24 * time.Hour)
		r.Server.Sweep(t.Context())
		rig.Equal(t, isSuspended(r, "alice"), true)

		c.create(alice)
		rig.Equal(t, isSuspended(r, "alice"), false)
		rig.Equal(t, r.Count("scim_users"), 1)
	})
}

func TestANewUserWithALeaversOldNameLetsOnlyThatNameIn(t *testing.T) {
	rig.OnBothDatabases(t, func(t *testing.T, r *rig.Rig) {
		c := corp(r)
		hers := r.SignIn("alice").Credentials(rig.ReadOnly)
		id := c.create("max@example.com").ID
		c.patch(id, `{"op":"replace","path":"userName","value":"`+alice+`"}`)
		c.call(http.MethodDelete, "/Users/"+id, "").Want(http.StatusNoContent)
		rig.Equal(t, isSuspended(r, "max"), true)

		c.create("max@example.com")
		r.ApplyStops()
		rig.Equal(t, isSuspended(r, "max"), false)
		rig.Equal(t, isSuspended(r, "alice"), true)
		rig.Equal(t, r.Working(hers), []bool{false})
		rig.Contains(t, r.SignIn("sam").Events("scim:corp")[0].Reason, "Only for the name max@example.com")
	})
}

func TestWhoeverIsGivenALeaversNameGetsIn(t *testing.T) {
	for way, give := range map[string]func(client){
		"created":   func(c client) { c.create(alice, `"externalId":"new"`) },
		"activated": func(c client) { c.patch(c.create(alice, `"active":false`).ID, reactivate) },
		"renamed":   func(c client) { c.patch(c.create("a2").ID, `{"op":"add","path":"userName","value":"`+alice+`"}`) },
	} {
		t.Run(way, func(t *testing.T) {
			r := rig.New(t)
			c := corp(r)
			old := r.SignIn("alice").Credentials(rig.ReadOnly)
			id := c.create(alice, `"externalId":"old"`).ID
			c.patch(id, `{"op":"Replace","path":"userName","value":"0123abcd`+alice+`"}`, deactivate)

			give(c)
			r.ApplyStops()
			rig.Equal(t, r.Working(old), []bool{false})
			successor := r.SignIn("alice")
			c.call(http.MethodDelete, "/Users/"+id, "").Want(http.StatusNoContent)
			successor.Get("/api/v1/me").Want(http.StatusOK)
		})
	}
}

func TestAnExternalIDHoldsBeforeAnySignInAndWhileItIsChanged(t *testing.T) {
	r := rig.New(t)
	c := corp(r)
	subjectOf := func(name string) string {
		return `"externalId":"` + r.Response(name, "").FindElement(".//NameID").Text() + `"`
	}
	c.create("m123", subjectOf("max"), `"active":false`)
	rig.Equal(t, isSuspended(r, "max"), true)

	hers := r.SignIn("alice")
	c.patch(c.create("a123", subjectOf("alice")).ID, `{"op":"replace","path":"externalId","value":"x"}`, deactivate)
	rig.WantSignedOut(hers)
}

const (
	partnersToken = "partners-token-0123456789"
	nextToken     = "the-next-token-0123456789"
)

// withPartners gives that provider SCIM too, and two tokens.
func withPartners(r *rig.Rig) {
	rig.WriteFile(r.T, filepath.Join(filepath.Dir(r.ConfigFile), "partners.token"), partnersToken+"\r"+nextToken+" \r\n\r\n")
	const name = "  - name: partners\n"
	text := strings.Replace(rig.ReadFile(r.T, r.ConfigFile), name, name+"    scim: {token_file: partners.token}\n", 1)
	var err error
	r.Config, err = config.Load(rig.WriteFile(r.T, r.ConfigFile, text))
	rig.Must(r.T, err)
}

func TestATokenReachesOnlyItsOwnProvidersPeople(t *testing.T) {
	r := rig.New(t, withPartners)
	hers := r.SignIn("alice")
	id := corp(r).create(alice).ID
	partners := newClient(r, "partners", partnersToken)

	rig.Equal(t, partners.list("").TotalResults, 0)
	for _, method := range []string{http.MethodGet, http.MethodPut, http.MethodPatch, http.MethodDelete} {
		wantError(t, partners.call(method, "/Users/"+id, `{"active":false}`), http.StatusNotFound, "")
	}
	partners.create(alice, `"active":false`)
	hers.Get("/api/v1/me").Want(http.StatusOK)
	rig.Equal(t, isSuspended(r, "alice"), false)

	carlos := r.SignIn("carlos")
	newClient(r, "partners", nextToken).create(carlos.Login, `"active":false`)
	rig.WantSignedOut(carlos)

	for _, wrong := range []client{
		newClient(r, "corp", partnersToken),
		newClient(r, "nobody", partnersToken),
		newClient(r, "partners", partnersToken[:len(partnersToken)-1]),
		{Rig: r, provider: "corp", browser: r.SignIn("sam")},
	} {
		wantError(t, wrong.call(http.MethodGet, "/Users", ""), http.StatusUnauthorized, "", "scim.token_file")
	}
	partners.browser.Get("/api/v1/access").Want(http.StatusUnauthorized)
}

func TestAProviderWithoutSCIMTakesNoToken(t *testing.T) {
	r := rig.New(t)
	page := newClient(r, "partners", r.Directory.Token).call(http.MethodGet, "/Users", "")
	wantError(t, page, http.StatusUnauthorized, "")
}

func TestNoPasswordIsStored(t *testing.T) {
	r := rig.New(t)
	r.Secret("hunter2")
	c := corp(r)
	deep := strings.Repeat(`{"a":`, 9) + `{"password":"hunter2"}` + strings.Repeat(`}`, 9)
	id := c.create(alice, `"Password":"hunter2"`, `"`+entraExt+`":{"logins":[{"initialPassword":"hunter2"}]}`).ID
	rig.Equal(t, r.Count(`scim_users WHERE attributes LIKE '%hunter2%'`), 0)
	c.patch(id, `{"op":"replace","value":{"password":"hunter2"}}`, `{"op":"add","path":"`+core+`:password","value":"hunter2"}`,
		`{"op":"add","path":"deep","value":`+deep+`}`)
	rig.Equal(t, r.Count(`scim_users WHERE attributes LIKE '%hunter2%'`), 0)
}

func TestPeopleWhomSCIMWouldMissAreShown(t *testing.T) {
	r := rig.New(t)
	sam := r.SignIn("sam")
	for _, name := range []string{"alice", "max", "carlos"} {
		r.SignIn(name)
	}
	c := corp(r)
	c.create("Sam@example.com")
	c.create("m123", `"externalId":"`+r.Response("max", "").FindElement(".//NameID").Text()+`"`)

	missed := rig.JSON[api.Access](sam.Get("/api/v1/access")).NotInSCIM
	rig.Equal(t, missed, []api.PersonAt{{Person: alice, IdentityProvider: "corp"}})
	sam.Get("/access").Want(http.StatusOK, "People who match no SCIM user")
	c.create(alice)
	rig.Lacks(t, sam.Get("/access").Body, "People who match no SCIM user")
}

func TestAMetricGivesTheTimeSinceTheLastCall(t *testing.T) {
	const metric = `rolefob_scim_seconds_since_last_call{provider="corp"} `
	r := rig.New(t)
	r.Clock.Advance(time.Hour)
	newClient(r, "corp", "not-the-token-at-all").call(http.MethodGet, "/Users", "")
	r.Server.Sweep(t.Context())
	rig.Contains(t, r.Metrics(), metric+"3600\n")

	corp(r).list("")
	rig.Contains(t, r.Metrics(), metric+"0\n")
	r.Clock.Advance(2 * time.Minute)
	r.Restart()
	rig.Contains(t, r.Metrics(), metric+"120\n")
}
