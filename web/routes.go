package web

import (
	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/static"
)

// audience says whose requests a route takes.
type audience int

const (
	// anyone ignores logins.
	anyone audience = iota
	// maybeSignedIn uses a login if there is one.
	maybeSignedIn
	// signedIn needs one. A page without it goes through the identity provider.
	signedIn
)

type route struct {
	pattern  string
	audience audience
	handle   func(*request) error
}

const (
	acsRoute    = "POST /saml/acs"
	healthRoute = "GET /healthz"
	readyRoute  = "GET /readyz"
)

func (s *server) routes() []route {
	return []route{
		{"GET /{$}", signedIn, s.picker},
		{"POST /favourites", signedIn, s.favourite},
		{"GET /credentials", signedIn, s.intentForm},
		{"POST /credentials", signedIn, s.credentials},
		{"GET /console", signedIn, s.console},
		{"POST /console", signedIn, s.console},

		{"GET /login", maybeSignedIn, s.signIn},
		{"GET /saml/metadata", anyone, s.samlMetadata},
		{acsRoute, maybeSignedIn, s.acs},
		{"GET /oidc/callback", maybeSignedIn, s.oidcCallback},
		{"GET /resume/{attempt}", maybeSignedIn, s.resume},
		{"POST /logout", maybeSignedIn, s.signOut},
		{"GET /signed-out", anyone, s.signedOutPage},
		{"GET /logins", signedIn, s.loginsPage},
		{"POST /logins", signedIn, s.endLogin},

		{"GET /terminal", maybeSignedIn, s.installPage},
		{"GET /terminal/{name}", anyone, s.downloadClient},
		{"GET " + api.AuthorizePath, signedIn, s.askAboutTerminal},
		{"POST " + api.AuthorizePath, signedIn, s.decideTerminal},
		{"POST " + api.DevicePath, anyone, s.startDevice},
		{"POST " + api.TokenPath, anyone, s.token},
		{"GET /device", signedIn, s.deviceForm},
		{"POST /device", signedIn, s.device},

		{"GET /helpdesk", signedIn, s.helpdeskPage},
		{"POST /helpdesk", signedIn, s.issueGrant},
		{"GET /helpdesk/{id}", signedIn, s.grantPage},
		{"POST /helpdesk/{id}/cancel", signedIn, s.cancelGrant},
		{"GET /claim/{token}", maybeSignedIn, s.invitationPage},
		{"POST /claim/{token}", maybeSignedIn, s.claim},
		{"POST /claim/{token}/console", maybeSignedIn, s.claimedConsole},
		{"GET /audit", signedIn, s.auditPage},

		{"GET /requests", signedIn, s.requestsPage},
		{"POST /requests", signedIn, s.ask},
		{"GET /requests/{id}", signedIn, s.requestPage},
		{"POST /requests/{id}/approve", signedIn, s.approve},
		{"POST /requests/{id}/deny", signedIn, s.deny},
		{"POST /requests/{id}/end", signedIn, s.endRequest},
		{"POST /requests/{id}/extend", signedIn, s.extend},
		{"GET /reports", signedIn, s.reportsPage},

		{"GET /access", signedIn, s.accessPage},
		{"GET /access/revoke", signedIn, s.askAboutRevoking},
		{"POST /revocations", signedIn, s.revoke},
		{"GET /revocations/{id}", signedIn, s.revocationPage},
		{"POST /revocations/{id}/lift", signedIn, s.lift},

		{"GET /api/v1/me", signedIn, s.apiMe},
		{"GET /api/v1/roles", signedIn, s.apiRoles},
		{"POST /api/v1/credentials", signedIn, jsonInAndOut(s.Broker.Credentials)},
		{"POST /api/v1/console", signedIn, jsonInAndOut(s.Broker.Console)},
		{"POST /api/v1/logout", signedIn, s.apiSignOut},
		{"POST /api/v1/grants", signedIn, s.apiIssueGrant},
		{"GET /api/v1/grants", signedIn, s.apiGrants},
		{"GET /api/v1/grants/{id}", signedIn, jsonByID(s.Helpdesk.Grant)},
		{"DELETE /api/v1/grants/{id}", signedIn, jsonByID(s.Helpdesk.Cancel)},
		{"POST /api/v1/claims", maybeSignedIn, jsonInAndOut(s.Helpdesk.Claim)},
		{"POST /api/v1/claims/preview", anyone, jsonInAndOut(s.apiInvitation)},
		{"POST /api/v1/claims/console", maybeSignedIn, jsonInAndOut(s.apiClaimedConsole)},
		{"GET /api/v1/audit", signedIn, s.apiAudit},
		{"GET /api/v1/offers", signedIn, s.apiOffers},
		{"POST /api/v1/requests", signedIn, s.apiAsk},
		{"GET /api/v1/requests", signedIn, s.apiRequests},
		{"GET /api/v1/requests/{id}", signedIn, jsonByID(s.Requests.Get)},
		{"POST /api/v1/requests/{id}/approve", signedIn, jsonToID(s.Requests.Approve)},
		{"POST /api/v1/requests/{id}/deny", signedIn, jsonToID(s.Requests.Deny)},
		{"POST /api/v1/requests/{id}/extend", signedIn, s.apiExtend},
		{"DELETE /api/v1/requests/{id}", signedIn, jsonByID(s.Access.EndRequest)},
		{"GET /api/v1/reports/requests", signedIn, s.apiRequestReport},
		{"GET /api/v1/reports/entitlements", signedIn, s.apiEntitlements},
		{"GET /api/v1/access", signedIn, s.apiAccess},
		{"POST /api/v1/revocations", signedIn, jsonInAndOut(s.Access.Revoke)},
		{"POST /api/v1/revocations/preview", signedIn, jsonInAndOut(s.Access.Preview)},
		{"GET /api/v1/revocations", signedIn, s.apiRevocations},
		{"GET /api/v1/revocations/{id}", signedIn, jsonByID(s.Access.Revocation)},
		{"DELETE /api/v1/revocations/{id}", signedIn, jsonByID(s.Access.Lift)},

		{"GET /scim/v2/{provider}/Users", anyone, s.asSCIMClient(listSCIMUsers)},
		{"POST /scim/v2/{provider}/Users", anyone, s.asSCIMClient(createSCIMUser)},
		{"GET /scim/v2/{provider}/Users/{id}", anyone, s.asSCIMClient(getSCIMUser)},
		{"PUT /scim/v2/{provider}/Users/{id}", anyone, s.asSCIMClient(replaceSCIMUser)},
		{"PATCH /scim/v2/{provider}/Users/{id}", anyone, s.asSCIMClient(patchSCIMUser)},
		{"DELETE /scim/v2/{provider}/Users/{id}", anyone, s.asSCIMClient(deleteSCIMUser)},
		{"GET /scim/v2/{provider}/ServiceProviderConfig", anyone, s.asSCIMClient(scimFeatures)},
		{"/scim/v2/{provider}/", anyone, s.asSCIMClient(scimNotFound)},

		{healthRoute, anyone, healthy},
		{readyRoute, anyone, s.ready},
		{"GET /static/{name}", anyone, asset},
		{"/", anyone, notFound},
	}
}

func notFound(*request) error {
	return problem.New(problem.NotFound,
		"rolefob has nothing at this address for this method.",
		"Check the link, or start from the home page.")
}

func healthy(r *request) error { return r.send("text/plain; charset=utf-8", []byte("ok\n")) }

func (s *server) ready(r *request) error {
	if err := s.Ready(r.Context()); err != nil {
		return err
	}
	return healthy(r)
}

func asset(r *request) error {
	file, ok := static.Find(r.PathValue("name"))
	if !ok {
		return notFound(r)
	}
	r.w.Header().Set("Cache-Control", "public, max-age=31536000, immutable")
	return r.sendCompressed(file.ContentType, file.Body)
}
