package scim_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/scim"
	"github.com/rolefob/rolefob/internal/test/rig"
)

const (
	alice    = "alice@example.com"
	core     = "urn:ietf:params:scim:schemas:core:2.0:User"
	entraExt = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User"

	deactivate = `{"op":"replace","path":"active","value":false}`
	reactivate = `{"op":"replace","path":"active","value":true}`
)

// client is an identity provider's SCIM client.
type client struct {
	*rig.Rig
	browser  *rig.Browser
	provider string
}

func newClient(r *rig.Rig, provider, token string) client {
	r.Secret(token)
	b := r.Browser("")
	b.Header.Set("Authorization", "Bearer "+token)
	return client{Rig: r, browser: b, provider: provider}
}

func corp(r *rig.Rig) client { return newClient(r, "corp", r.Directory.Token) }

func (c client) call(method, path, body string) *rig.Page {
	return c.browser.Do(method, "/scim/v2/"+c.provider+path, scim.ContentType+"; charset=utf-8", body)
}

type user struct {
	Schemas    []string
	ID         string
	UserName   string
	ExternalID string
	Active     bool
	Name       struct{ GivenName, FamilyName string }
	Emails     []struct{ Type, Value string }
}

type list struct {
	Schemas      []string
	TotalResults int
	StartIndex   int
	ItemsPerPage int
	Resources    []user
}

func read[T any](t testing.TB, p *rig.Page, status int) (v T) {
	t.Helper()
	p.Want(status)
	rig.Equal(t, p.Header.Get("Content-Type"), scim.ContentType)
	rig.Must(t, json.Unmarshal([]byte(p.Body), &v))
	return v
}

func wantError(t testing.TB, p *rig.Page, status int, kind string, texts ...string) {
	t.Helper()
	e := read[scim.Error](t, p, status)
	rig.Equal(t, e.Schemas, []string{"urn:ietf:params:scim:api:messages:2.0:Error"})
	rig.Equal(t, e.Status, fmt.Sprint(status))
	rig.Equal(t, e.Type, kind)
	rig.Contains(t, e.Detail, texts...)
}

// userJSON takes more attributes as JSON's members.
func userJSON(name string, more ...string) string {
	members := append([]string{fmt.Sprintf(`"schemas":[%q],"userName":%q`, core, name)}, more...)
	return "{" + strings.Join(members, ",") + "}"
}

func patchJSON(operations ...string) string {
	const start = `{"schemas":["urn:ietf:params:scim:api:messages:2.0:PatchOp"],"Operations":[`
	return start + strings.Join(operations, ",") + "]}"
}

func (c client) create(name string, more ...string) user {
	c.T.Helper()
	return read[user](c.T, c.call(http.MethodPost, "/Users", userJSON(name, more...)), http.StatusCreated)
}

func (c client) get(id string) user {
	c.T.Helper()
	return read[user](c.T, c.call(http.MethodGet, "/Users/"+id, ""), http.StatusOK)
}

func (c client) patch(id string, operations ...string) user {
	c.T.Helper()
	return read[user](c.T, c.call(http.MethodPatch, "/Users/"+id, patchJSON(operations...)), http.StatusOK)
}

func (c client) list(query string) list {
	c.T.Helper()
	return read[list](c.T, c.call(http.MethodGet, "/Users?"+query, ""), http.StatusOK)
}

func (c client) filter(text string) list {
	c.T.Helper()
	return c.list("filter=" + url.QueryEscape(text) + "&startIndex=1&count=100")
}

// isSuspended tries a sign-in.
func isSuspended(r *rig.Rig, name string) bool {
	r.T.Helper()
	b, provider := r.Browser(name), "corp"
	if strings.HasSuffix(b.Login, ".org") {
		provider = "partners"
	}
	page := b.Get("/login?idp=" + provider)
	if page.Status == http.StatusOK {
		return false
	}
	page.Want(http.StatusForbidden, "suspended")
	return true
}

func revocations(admin *rig.Browser) []api.Revocation {
	return rig.JSON[api.Revocations](admin.Get("/api/v1/revocations")).Revocations
}
