package scim_test

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/test/rig"
)

// The requests are those of Okta's SCIM 2.0 specification test, in its order.
func TestOktasSpecificationTest(t *testing.T) {
	rig.OnBothDatabases(t, func(t *testing.T, r *rig.Rig) {
		okta := corp(r)
		first := okta.create(alice)
		okta.create("max@example.com")

		one := okta.list("count=1&startIndex=1")
		rig.Equal(t, one.Schemas, []string{"urn:ietf:params:scim:api:messages:2.0:ListResponse"})
		rig.Equal(t, one.TotalResults, 2)
		rig.Equal(t, one.StartIndex, 1)
		rig.Equal(t, one.ItemsPerPage, 1)
		rig.Equal(t, okta.get(one.Resources[0].ID), one.Resources[0])
		okta.call(http.MethodGet, "/Users?filter="+url.QueryEscape(`userName eq "absent@example.com"`), "").
			Want(http.StatusOK, `"Resources":[]`, `"totalResults":0`)
		wantError(t, okta.call(http.MethodGet, "/Users/010101001010101011001010101011", ""), http.StatusNotFound, "")

		const name = "Runscope.New@example.com"
		body := userJSON(name, `"name":{"givenName":"Run","familyName":"Scope"}`, `"active":true`, `"groups":[]`)
		rig.Equal(t, okta.filter(`userName eq "`+name+`"`).TotalResults, 0)
		page := okta.call(http.MethodPost, "/Users", body)
		made := read[user](t, page, http.StatusCreated)
		rig.Equal(t, page.Header.Get("Location"), r.URL+"/scim/v2/corp/Users/"+made.ID)
		rig.Equal(t, made.UserName, name)
		rig.Equal(t, made.Name.FamilyName, "Scope")
		rig.Equal(t, made.Schemas, []string{core})
		rig.Equal(t, okta.get(made.ID), made)
		wantError(t, okta.call(http.MethodPost, "/Users", body), http.StatusConflict, "uniqueness", name)
		rig.Equal(t, okta.filter(`userName eq "`+strings.ToUpper(name)+`"`).Resources, []user{made})

		wantError(t, okta.call(http.MethodGet, "/Groups", ""), http.StatusNotFound, "", "only /Users")
		stranger := newClient(r, "corp", "not-the-token-at-all")
		wantError(t, stranger.call(http.MethodGet, "/Users/"+first.ID, ""), http.StatusUnauthorized, "")
		wantError(t, okta.call(http.MethodGet, "/Users/00919288221112222", ""), http.StatusNotFound, "")
	})
}

// The requests are those of Entra's tutorial on a SCIM endpoint, in its order.
func TestEntrasUserOperations(t *testing.T) {
	rig.OnBothDatabases(t, func(t *testing.T, r *rig.Rig) {
		entra := corp(r)
		rig.Equal(t, entra.filter(`userName eq "a3d1c9c4-70b1-4d0f-9a55-0e0ae2b2c0de"`).TotalResults, 0)
		made := entra.create("Test_User_ab64", `"externalId":"0a21f0f2"`, `"active":true`, `"roles":[]`,
			`"emails":[{"primary":true,"type":"work","value":"Test_fd0e@testuser.com"}]`,
			`"meta":{"resourceType":"User"}`, `"name":{"familyName":"family","givenName":"given"}`,
			`"`+entraExt+`":{"department":"Sales"}`)
		rig.Equal(t, made.Schemas, []string{core, entraExt})
		for _, filter := range []string{
			`userName eq "Test_User_ab64"`,
			`externalId eq "0a21f0f2"`,
			`emails[type eq "work"].value eq "test_fd0e@testuser.com"`,
			`id eq "` + made.ID + `" and ` + core + `:userName EQ "test_user_ab64"`,
		} {
			rig.Equal(t, entra.filter(filter).Resources, []user{made})
		}
		rig.Equal(t, entra.filter(`externalId eq "0A21F0F2"`).TotalResults, 0)
		rig.Equal(t, entra.filter(`userName eq "other" and userName eq "Test_User_ab64"`).TotalResults, 0)
		rig.Equal(t, entra.filter(`userName eq ""`).TotalResults, 0)

		changed := entra.patch(made.ID,
			`{"op":"Replace","path":"emails[type eq \"work\"].value","value":"updated@testuser.com"}`,
			`{"op":"Add","path":"emails[type eq \"home\"].value","value":"home@testuser.com"}`,
			`{"op":"Replace","path":"name.familyName","value":"updated"}`,
			`{"op":"Add","path":"`+entraExt+`:manager","value":"bare-string"}`)
		rig.Equal(t, fmt.Sprint(changed.Emails), "[{work updated@testuser.com} {home home@testuser.com}]")
		rig.Equal(t, fmt.Sprint(changed.Name), "{given updated}")
		changed = entra.patch(made.ID,
			`{"op":"replace","value":{"name.givenName":"flagged","userName":"renamed@testuser.com"}}`,
			`{"op":"Remove","path":"emails[type eq \"home\"].value"}`,
			`{"op":"add","path":"emails","value":[{"type":"other","value":"o@testuser.com"}]}`,
			`{"op":"add","path":"emails","value":[{"type":"other","value":"o@testuser.com"}]}`)
		rig.Equal(t, fmt.Sprint(changed.Name), "{flagged updated}")
		rig.Equal(t, fmt.Sprint(changed.Emails), "[{work updated@testuser.com} {other o@testuser.com}]")
		entra.call(http.MethodGet, "/Users/"+made.ID, "").Want(http.StatusOK, `{"department":"Sales","manager":"bare-string"}`)

		rig.Equal(t, entra.patch(made.ID, `{"op":"Replace","path":"active","value":"False"}`).Active, false)
		rig.Equal(t, entra.filter(`userName eq "renamed@testuser.com"`).TotalResults, 1)
		entra.call(http.MethodDelete, "/Users/"+made.ID, "").Want(http.StatusNoContent)
		wantError(t, entra.call(http.MethodGet, "/Users/"+made.ID, ""), http.StatusNotFound, "")
		wantError(t, entra.call(http.MethodDelete, "/Users/"+made.ID, ""), http.StatusNotFound, "")
		rig.Equal(t, entra.list("").TotalResults, 0)
	})
}

func TestADeactivationInAnyDialectEndsAccess(t *testing.T) {
	type request struct{ method, body string }
	patch := func(operations ...string) request { return request{http.MethodPatch, patchJSON(operations...)} }
	put := func(name string, more ...string) request { return request{http.MethodPut, userJSON(name, more...)} }
	huge := `"` + strings.Repeat("x", 20_000) + `"`
	tooMany := strings.Repeat(`{"op":"add","path":"title","value":"x"},`, 300) + deactivate

	r := rig.New(t)
	c := corp(r)
	c.create("taken@example.com")
	for dialect, request := range map[string]request{
		"Okta's custom apps":      put("$NAME", `"active":false`, `"groups":[`+huge+`]`),
		"Okta's templates":        patch(`{"op":"replace","value":{"active":false}}`),
		"Entra":                   patch(`{"op":"Replace","path":"active","value":"False"}`),
		"Entra with its flag":     patch(deactivate),
		"Entra's Add":             patch(`{"op":"Add","path":"active","value":[{"value":"false"}]}`),
		"Entra's soft deletion":   patch(`{"op":"Replace","path":"userName","value":"0123abcd$NAME"}`, deactivate),
		"DELETE":                  {method: http.MethodDelete},
		"a full path":             patch(`{"op":"replace","path":"` + core + `:Active","value":0}`),
		"within the schema":       patch(`{"op":"replace","value":{"` + core + `":{"ACTIVE":false}}}`),
		"a removal":               patch(`{"op":"remove","path":"active"}`),
		"an unknown verb":         patch(`{"op":"set","path":"active","value":false}`),
		"one operation, unlisted": {http.MethodPatch, `{"operations":` + deactivate + `}`},
		"SCIM 1.1":                {http.MethodPatch, `{"active":false}`},
		"a BOM":                   {http.MethodPatch, "\ufeff" + patchJSON(deactivate)},
		"beside nonsense":         patch(`7`, `{"op":"move"}`, `{"op":"add","path":"a[b gt 1]"}`, deactivate, `null`),
		"beside too much":         patch(`{"op":"add","path":"title","value":`+huge+`}`, deactivate),
		"beside too many":         patch(tooMany),
		"with a name that's used": put("taken@example.com", `"active":false`),
		"with no name":            {http.MethodPut, `{"active":"false"}`},
	} {
		t.Log(dialect)
		name := r.Hire("alice", 1)[0]
		browser := r.SignIn(name)
		session := browser.Credentials(rig.ReadOnly)
		id := c.create(browser.Login).ID

		page := c.call(request.method, "/Users/"+id, strings.ReplaceAll(request.body, "$NAME", browser.Login))
		if request.method != http.MethodDelete {
			rig.Equal(t, read[user](t, page, http.StatusOK).Active, false)
		}
		rig.WantSignedOut(browser)
		rig.Equal(t, isSuspended(r, name), true)
		r.Clock.Advance(2 * time.Second)
		r.ApplyStops()
		rig.Equal(t, r.Working(session), []bool{false})
	}
	rig.Equal(t, isSuspended(r, "alice"), false)
}

func TestWhatIsNotUnderstoodIsRefusedAndChangesNothing(t *testing.T) {
	c := corp(rig.New(t))
	made := c.create(alice)
	c.create("max@example.com")
	rename := `{"op":"replace","path":"userName","value":"other@example.com"}`
	for _, bad := range []struct{ body, kind, says string }{
		{`[]`, "invalidSyntax", "not a JSON object"},
		{`{"userName":"other@example.com"}`, "invalidSyntax", "no Operations"},
		{patchJSON(rename, `{"op":"move","path":"active","value":true}`), "invalidSyntax", `"move"`},
		{patchJSON(rename, `{"op":"add","path":"a[b gt 1]"}`), "invalidPath", "a[b gt 1]"},
		{patchJSON(rename, `{"op":"add","value":3}`), "invalidValue", "needs an object"},
		{patchJSON(rename, `{"op":"add","path":"active","value":"perhaps"}`), "invalidValue", "true or false"},
		{patchJSON(`{"op":"remove","path":"userName"}`), "invalidValue", "userName is required"},
		{patchJSON(strings.Repeat(rename+",", 200) + rename), "invalidValue", "may change 200"},
		{patchJSON(`{"op":"add","path":"externalId","value":"` + strings.Repeat("x", 513) + `"}`), "invalidValue", "512"},
		{patchJSON(`{"op":"add","path":"title","value":"` + strings.Repeat("x", 17<<10) + `"}`), "invalidValue", "16 KiB"},
	} {
		wantError(t, c.call(http.MethodPatch, "/Users/"+made.ID, bad.body), http.StatusBadRequest, bad.kind, bad.says)
	}
	wantError(t, c.call(http.MethodPut, "/Users/"+made.ID, userJSON("MAX@example.com")), http.StatusConflict, "uniqueness")
	wantError(t, c.call(http.MethodPost, "/Users", `{"active":false}`), http.StatusBadRequest, "invalidValue", "userName")
	rig.Equal(t, c.get(made.ID), made)

	for _, filter := range []string{`userName co "a"`, `title eq "a"`, `id eq "a" or id eq "b"`, `id eq "a" and `, `id eq "\x"`} {
		page := c.call(http.MethodGet, "/Users?filter="+url.QueryEscape(filter), "")
		wantError(t, page, http.StatusBadRequest, "invalidFilter", "Compare userName")
	}
}

func TestPagesKeepTheirOrderAndHaveALimit(t *testing.T) {
	rig.OnBothDatabases(t, func(t *testing.T, r *rig.Rig) {
		r.Fill(250, "scim_users", `'u' || i, 'corp', 'n' || i, '', '', i % 2, 0, i, i, '{}'`)
		c := corp(r)
		rig.Equal(t, c.list("").ItemsPerPage, 100)
		rig.Equal(t, c.list("count=1000&startIndex=-4").ItemsPerPage, 200)
		rig.Equal(t, c.list("count=-1").ItemsPerPage, 0)
		last := c.list("startIndex=249")
		rig.Equal(t, last.TotalResults, 250)
		rig.Equal(t, last.Resources, []user{
			{Schemas: []string{core}, ID: "u249", Active: true},
			{Schemas: []string{core}, ID: "u250", Active: false},
		})
		c.call(http.MethodGet, "/ServiceProviderConfig", "").Want(http.StatusOK, `"maxResults":200`)
	})
}
