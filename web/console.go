package web

import (
	"net/http"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/templates"
)

func (s *server) console(r *request) error {
	if r.Method == http.MethodHead || strings.Contains(r.Header.Get("Sec-Purpose"), "prefetch") {
		return problem.New(problem.Forbidden,
			"A console link is opened only on request, not ahead of one.",
			"Open the link.")
	}
	intent, err := readIntent(r)
	// A link's own policy is shown before it is used, as another site may have written it.
	hasPolicy := intent.Policy != "" || len(intent.PolicyARNs) > 0
	if r.Method == http.MethodGet && hasPolicy {
		return s.intentForm(r)
	}
	if err != nil {
		return s.askAgain(r, intent, err)
	}
	console, err := s.Broker.Console(r.Context(), r.caller, intent)
	if err != nil {
		return s.askAgain(r, intent, err)
	}

	// If a person chose a duration and will not get it, stop to say so.
	isPerson := r.Method == http.MethodPost || r.isBrowser()
	if isPerson && intent.DurationSeconds != nil && len(console.Notes) > 0 {
		console.Notes = append(console.Notes, "The session ends at "+console.Expiration.UTC().Format(time.RFC3339)+".")
		return s.page(r, "Going to the AWS console", templates.Leaving("the AWS console", console.URL, console.Notes))
	}
	return s.leave(r, "the AWS console", console.URL)
}
