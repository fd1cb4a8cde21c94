package web

import (
	"encoding/json"
	"net/http"
	"net/url"
	"strings"

	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/templates"
)

const (
	// maxNext is the longest URL that rides in a cookie, while the database takes no more.
	maxNext = 500
	// maxWaiting is the largest request that the database keeps.
	maxWaiting = 24 << 10
)

// waitingRequest is an HTTP request that waits for a sign-in. Its JSON is a
// stored format.
type waitingRequest struct {
	Method string     `json:"method"`
	URL    string     `json:"url"`
	Form   url.Values `json:"form,omitempty"`
}

// bounce sends the browser through the identity provider to cure a refusal, and
// arranges for the request to complete on its return.
func (s *server) bounce(r *request, refusal error) error {
	waiting := waitingRequest{Method: r.Method, URL: r.URL.RequestURI(), Form: r.PostForm}
	if provider := s.providerFor(r); provider != "" {
		return s.startTrip(r, provider, waiting, problem.StepUpOf(refusal) != "")
	}
	if r.Method != http.MethodGet {
		return s.chooser(r, "/")
	}
	return s.chooser(r, waiting.URL)
}

// providerFor returns where the caller should sign in, or nothing if they must choose.
func (s *server) providerFor(r *request) string {
	if r.provider != "" {
		return r.provider
	}
	if r.caller.Person != nil {
		return r.caller.Person.Provider
	}
	// The home page always offers the choice.
	last, _ := s.cookies.lastPerson(r)
	if _, configured := s.Config.Provider(last); configured && r.URL.Path != "/" {
		return last
	}
	return s.onlyProvider()
}

func (s *server) onlyProvider() string {
	if all := s.Config.IdentityProviders; len(all) == 1 {
		return all[0].Name
	}
	return ""
}

func (s *server) chooser(r *request, next string) error {
	var choices []templates.Link
	for _, provider := range s.Config.IdentityProviders {
		query := url.Values{"idp": {provider.Name}}
		if next != "/" {
			query.Set("next", next)
		}
		choices = append(choices, templates.Link{Text: provider.Label, URL: "/login?" + query.Encode()})
	}
	return s.page(r, "Sign in", templates.Chooser(choices, s.Demo))
}

// startTrip remembers the attempt in a cookie, and sends the browser on its way.
func (s *server) startTrip(r *request, provider string, waiting waitingRequest, stepUp bool) error {
	start, err := s.Providers.Start(r.Context(), provider, stepUp)
	if err != nil {
		return err
	}
	a := attempt{Attempt: start.Attempt, Started: s.Now().UnixMilli()}
	if configured, _ := s.Config.Provider(provider); configured.SAML != nil {
		a.Login = r.caller.Token
	}
	if err := s.keepForReturn(r, &a, waiting); err != nil {
		return err
	}
	if err := s.cookies.addAttempt(r, a, s.Now()); err != nil {
		return err
	}

	if start.Form == nil {
		return s.leave(r, "your identity provider", start.URL)
	}
	r.w.Header().Set("Content-Security-Policy", cspAnyForm) // the provider may redirect anywhere
	return s.page(r, "Going to your identity provider", templates.PostToProvider(start.URL, start.Form))
}

// keepForReturn gives the attempt a URL to come back to, or else a kept request.
// With neither, the sign-in ends at the home page.
func (s *server) keepForReturn(r *request, a *attempt, waiting waitingRequest) error {
	owner := ""
	if !isForAnyone(r, waiting) {
		owner = s.likelyPerson(r)
		if owner == "" { // a form must not complete for whoever comes next
			return nil
		}
	}
	mayRide := owner == "" && waiting.Method != http.MethodPost && len(waiting.URL) <= maxNext
	if mayRide && a.hasRoomFor(waiting.URL) {
		a.Next = waiting.URL
		return nil
	}

	data, err := json.Marshal(waiting)
	if err != nil {
		return err
	}
	if len(data) > maxWaiting {
		return problem.New(problem.TooLarge,
			"The request is too large to keep while you sign in.",
			"Sign in in another tab, then go back and send it again.")
	}
	a.Waiting, err = s.Logins.KeepWaiting(r.Context(), owner, data)
	if a.Waiting == "" && mayRide { // so that a flood of strangers loses nobody their link
		a.Next = waiting.URL
	}
	return err
}

// isForAnyone reports whether a request may complete for whoever signs in. A page
// may, and so may a console link that no login has opened.
func isForAnyone(r *request, waiting waitingRequest) bool {
	if r.anyPerson {
		return true
	}
	if waiting.Method == http.MethodPost {
		return false
	}
	return r.caller.Person == nil || !strings.HasPrefix(waiting.URL, "/console")
}

// likelyPerson returns the ID of who is signed in here, or was until their login ran out.
func (s *server) likelyPerson(r *request) string {
	if r.caller.Person != nil {
		return r.caller.Person.ID()
	}
	_, personID := s.cookies.lastPerson(r)
	return personID
}
