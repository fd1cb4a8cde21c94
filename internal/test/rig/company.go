package rig

import (
	"fmt"
	"maps"
	"net/http"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/sandbox"
)

// ReadOnly is a role of Alice's and Audrey's, and Contractor is Carlos's.
var (
	ReadOnly   = api.Intent{Role: "prod/ReadOnly"}
	Contractor = api.Intent{Role: "dev/Contractor"}
)

// At writes the time that lies d ahead of the rig's clock.
func (r *Rig) At(d time.Duration) string { return r.Clock.Now().Add(d).UTC().Format(time.RFC3339) }

// WithClaims puts claims in every ID token from now on.
func (r *Rig) WithClaims(more sandbox.Claims) {
	r.OIDC.Edit = func(claims sandbox.Claims) { maps.Copy(claims, more) }
}

// WantSignedOut ends the test if the browser has a login.
func WantSignedOut(b *Browser) {
	b.rig.T.Helper()
	b.Get("/api/v1/me").Problem(http.StatusUnauthorized, problem.Unauthenticated)
}

// GrantRequest asks for a grant for Noor.
func GrantRequest(offer, claim string) api.GrantRequest {
	return api.GrantRequest{Offer: offer, Claim: claim, Recipient: "Noor@example.com", Reason: "INC-42"}
}

// Issue has an operator issue a grant to Noor.
func (r *Rig) Issue(operator *Browser, offer, claim string) api.Grant {
	r.T.Helper()
	g := JSON[api.Grant](operator.API("grants", GrantRequest(offer, claim)))
	r.Secret(path.Base(g.URL))
	if g.Code != "" {
		r.Secret(g.Code)
	}
	return g
}

// ClaimOf is the request that claims a grant.
func ClaimOf(g api.Grant) api.ClaimRequest {
	return api.ClaimRequest{Token: path.Base(g.URL), Code: g.Code}
}

// Summary lists events oldest first, like "alice sign_in".
func Summary(events []api.Event) []string {
	var lines []string
	for _, e := range slices.Backward(events) {
		name, _, _ := strings.Cut(e.Person, "@")
		lines = append(lines, name+" "+string(e.Action))
	}
	return lines
}

// Hire adds people with the roles and groups of one of the demo's, and a source identity each
// if that one has one. It returns their first names.
func (r *Rig) Hire(like string, count int) []string {
	var names []string
	for range count {
		person := *r.Person(like)
		name := fmt.Sprint("employee", len(r.IdP.People))
		person.Login = name + "@example.com"
		if person.Attributes["SourceIdentity"] != nil {
			person.Attributes = map[string][]string{"SourceIdentity": {person.Login}}
		}
		r.IdP.People = append(r.IdP.People, person)
		names = append(names, name)
	}
	return names
}

// Elevated is the role of the demo's offer that takes requests.
var Elevated = api.Intent{Role: "prod/Elevated"}

// Window has someone ask for Elevated, and another approve.
func Window(requester, approver *Browser) api.Request {
	requester.rig.T.Helper()
	made := JSON[api.Request](requester.API("requests", api.Ask{Offer: "prod-admin", Reason: "INC-7"}))
	return JSON[api.Request](approver.API("requests/"+made.ID+"/approve", ""))
}
