package web

import (
	"cmp"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/rolefob/rolefob/internal/identity"
	"github.com/rolefob/rolefob/internal/idp"
	"github.com/rolefob/rolefob/internal/login"
	"github.com/rolefob/rolefob/internal/problem"
)

func (s *server) signIn(r *request) error {
	next := r.Form.Get("next")
	if !isLocalURL(next) {
		next = "/"
	}
	provider := cmp.Or(r.Form.Get("idp"), s.onlyProvider())
	stepUp := r.Form.Has("step_up")
	if r.caller.Person != nil {
		stepUp = stepUp || s.Logins.CheckStepUpFor(r.Context(), r.caller, r.caller.Login.ID) != nil
		if stepUp {
			provider = cmp.Or(provider, r.caller.Person.Provider)
		}
	}
	if provider == "" {
		return s.chooser(r, next)
	}
	return s.startTrip(r, provider, waitingRequest{Method: http.MethodGet, URL: next}, stepUp)
}

// isLocalURL reports whether every browser reads the text as a path on this site.
func isLocalURL(text string) bool {
	_, err := url.ParseRequestURI(text)
	return err == nil &&
		strings.HasPrefix(text, "/") &&
		!strings.HasPrefix(text, "//") &&
		!strings.Contains(text, `\`)
}

func (s *server) samlMetadata(r *request) error {
	data, err := s.Providers.OurMetadata(r.Form.Get("idp"))
	if err != nil {
		return err
	}
	return r.send("application/samlmetadata+xml", data)
}

// acs takes a SAML identity provider's response.
func (s *server) acs(r *request) error {
	attempts := s.cookies.attempts(r, s.Now())
	asked := make([]idp.Attempt, len(attempts))
	for i, a := range attempts {
		asked[i] = a.Attempt
	}
	id, answered, err := s.Providers.FinishSAML(r.Context(), r.PostForm.Get("SAMLResponse"), asked)
	if err != nil {
		return s.Logins.RefuseSignIn(r.Context(), r.caller, idp.RefusedBy(err), err)
	}
	if answered != nil {
		return s.finishTrip(r, id, attempts[slices.Index(asked, *answered)])
	}
	a, err := s.takeUnsolicited(r, attempts, id.Person.Provider)
	if err != nil {
		return err
	}
	refusal := s.finishTrip(r, id, a)
	// Where the next reply lands must not tell a replay from any other refusal.
	if refusal != nil && a.ID != "" {
		return cmp.Or(s.Logins.ReturnAttempt(r.Context(), a.ID), refusal)
	}
	return refusal
}

// takeUnsolicited returns the newest attempt that waits for a reply to a login_url,
// which names no request. With none, as after an app tile, the attempt is empty.
func (s *server) takeUnsolicited(r *request, attempts []attempt, provider string) (attempt, error) {
	for _, a := range slices.Backward(attempts) {
		if !a.Unsolicited || a.Provider != provider {
			continue
		}
		first, err := s.Logins.TakeAttempt(r.Context(), a.ID)
		if err != nil {
			return attempt{}, err
		}
		if first {
			return a, nil
		}
	}
	return attempt{}, nil
}

// oidcCallback takes an OpenID Connect provider's reply.
func (s *server) oidcCallback(r *request) error {
	attempts := s.cookies.attempts(r, s.Now())
	i := slices.IndexFunc(attempts, func(a attempt) bool { return a.ID == r.Form.Get("state") })
	if i < 0 {
		return s.Logins.RefuseSignIn(r.Context(), r.caller, "", idp.ErrOtherBrowser())
	}
	a := attempts[i]
	id, err := s.Providers.FinishOIDC(r.Context(), a.Attempt, r.Form)
	if err != nil {
		return s.Logins.RefuseSignIn(r.Context(), r.caller, a.Provider, err)
	}
	return s.finishTrip(r, id, a)
}

// finishTrip signs the browser in with a verified identity, and sends it on to
// what the attempt was for.
func (s *server) finishTrip(r *request, id identity.Identity, a attempt) error {
	if r.caller.Person == nil {
		err := s.Logins.Authenticate(r.Context(), r.caller, a.Login, login.Browser)
		if err != nil && !problem.Is(err, problem.Unauthenticated) {
			return err
		}
	}
	if a.StepUp {
		id.Person.Authentication.AskedAt = s.Now()
	}
	token, err := s.Logins.SignIn(r.Context(), r.caller, id, browserName(r.UserAgent()))
	if err != nil {
		return err
	}
	if err := s.cookies.set(r, loginCookie, string(token), s.Config.SessionLifetime); err != nil {
		return err
	}
	if err := s.cookies.setLastPerson(r, &id.Person); err != nil {
		return err
	}

	// What the person asked rolefob for comes before a tile's RelayState.
	state := r.PostForm.Get("RelayState")
	askedForNothing := a.ID == "" || a.Unsolicited && a.Next == "/"
	if askedForNothing && state != "" && len(state) <= maxRelayState {
		return r.redirect("/resume/home?" + url.Values{"RelayState": {state}}.Encode())
	}
	if a.ID != "" {
		return r.redirect("/resume/" + a.handle())
	}
	// With a login_url, a browser that drops cookies would go round for ever;
	// resume explains instead.
	if provider, _ := s.Config.Provider(id.Person.Provider); provider.SAML.LoginURL != "" {
		return r.redirect("/resume/home")
	}
	return r.redirect("/")
}
