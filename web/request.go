package web

import (
	"crypto/rand"
	"log/slog"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/login"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/seal"
)

// Content security policies. The first lets a form post anywhere.
const (
	cspAnyForm = "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; " +
		"base-uri 'none'; frame-ancestors 'none'"
	csp = cspAnyForm + "; form-action 'self'"
)

// request is one exchange.
type request struct {
	*http.Request
	w      *statusWriter
	caller *login.Caller
	// resumed means that the request is being replayed after a trip through the
	// identity provider.
	resumed bool
	// provider is the identity provider that a sign-in for this request must use.
	provider string
	// anyPerson lets the request complete for whoever signs in.
	anyPerson bool
	// isProbe means that "unavailable" is one of the answers that the caller expects.
	isProbe bool
}

type statusWriter struct {
	http.ResponseWriter
	status int
}

func (w *statusWriter) WriteHeader(status int) {
	w.status = status
	w.ResponseWriter.WriteHeader(status)
}

func (w *statusWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }

func (r *request) isAPI() bool {
	return r.takesJSON() || r.URL.Path == api.TokenPath || r.URL.Path == api.DevicePath
}

func (r *request) takesJSON() bool { return strings.HasPrefix(r.URL.Path, "/api/") || r.isSCIM() }

// mayTravel reports whether a trip may be made to cure err. A request gets one. It
// gets a second only for a step-up that the first did not ask for, so it never loops.
func (r *request) mayTravel(err error) bool {
	return !r.resumed || problem.StepUpOf(err) == problem.StepUpNeeded
}

func (r *request) isBrowser() bool { return r.Header.Get("Sec-Fetch-Site") != "" }

// serve is the way in for every request.
func (s *server) serve(rt route, w http.ResponseWriter, req *http.Request) {
	// A replay has passed the checks below already, as the request that resumes it.
	if outer, ok := req.Context().Value(resumedKey{}).(*request); ok {
		r := &request{Request: req, w: outer.w, caller: outer.caller, resumed: true}
		s.finish(r, rt.handle(r))
		return
	}

	start := time.Now()
	r := &request{
		Request: req,
		w:       &statusWriter{ResponseWriter: w, status: http.StatusOK},
		caller:  &login.Caller{Address: s.address(req), Reference: rand.Text()[:12]},
		isProbe: rt.pattern == readyRoute,
	}
	s.setHeaders(r)
	s.finish(r, s.checkAndHandle(rt, r))
	s.observe(rt, r, time.Since(start))
}

func (s *server) setHeaders(r *request) {
	h := r.w.Header()
	h.Set("Content-Security-Policy", csp)
	h.Set("Cache-Control", "no-store")
	h.Set("Referrer-Policy", "no-referrer")
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("X-Frame-Options", "DENY")
	h.Set("X-Request-Id", r.caller.Reference)
	if s.cookies.secure {
		h.Set("Strict-Transport-Security", "max-age=31536000")
	}
}

// checkAndHandle checks a request's origin, size, login and share, and then runs its handler.
func (s *server) checkAndHandle(rt route, r *request) error {
	if rt.pattern == healthRoute { // a busy replica is still alive
		return rt.handle(r)
	}
	if err := s.checkOrigin(rt, r); err != nil {
		return err
	}

	limit := int64(maxBody)
	if rt.pattern == acsRoute || r.isSCIM() { // a deactivation may come with all of a user's groups
		limit = maxACSBody
	}
	release, err := s.load.readBody(r, limit)
	defer release()
	if err != nil {
		return err
	}
	if err := r.readForm(); err != nil {
		return err
	}

	if err := s.checkLogin(rt, r); err != nil {
		return err
	}
	leave, err := s.load.admit(r)
	if err != nil {
		return err
	}
	defer leave()
	if err := s.tellOfStops(r); err != nil {
		return err
	}
	return rt.handle(r)
}

// checkOrigin refuses a post from another site, except at the ACS, which is there
// to take one.
func (s *server) checkOrigin(rt route, r *request) error {
	if rt.pattern != acsRoute && s.origin.Check(r.Request) != nil {
		return problem.New(problem.Forbidden,
			"The request came from another website.",
			"Open rolefob itself and try there. If you were signing in, your administrator should set the ACS URL "+
				"at the identity provider to exactly "+s.Config.URL+"/saml/acs.")
	}
	return nil
}

func (r *request) readForm() error {
	if r.takesJSON() && r.Method != http.MethodGet {
		return nil
	}
	if r.ParseForm() != nil {
		return problem.New(problem.InvalidRequest,
			"The request's form or query is not encoded correctly.",
			"Percent-encode each value, and try again.")
	}
	r.Body = http.NoBody // frees it while the request queues
	return nil
}

// checkLogin finds the caller's login, and refuses a request that lacks one that
// its route needs.
func (s *server) checkLogin(rt route, r *request) error {
	if rt.audience == anyone {
		return nil
	}
	token, kind := s.presentedToken(r)
	err := s.Logins.Authenticate(r.Context(), r.caller, token, kind)
	if rt.audience == maybeSignedIn && problem.Is(err, problem.Unauthenticated) {
		return nil
	}
	return err
}

// presentedToken takes a terminal's token at the API only, and otherwise the cookie.
func (s *server) presentedToken(r *request) (token seal.Token, kind string) {
	scheme, bearer, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if r.isAPI() && strings.EqualFold(scheme, "Bearer") {
		return seal.Token(bearer), login.Terminal
	}
	return seal.Token(s.cookies.get(r, loginCookie)), login.Browser
}

// observe counts a finished request, and logs all but probes and assets.
func (s *server) observe(rt route, r *request, took time.Duration) {
	s.Metrics.Requests.WithLabelValues(rt.pattern, strconv.Itoa(r.w.status)).Inc()
	if rt.audience == anyone && r.Method == http.MethodGet && !r.isSCIM() {
		return
	}
	s.Log.LogAttrs(r.Context(), slog.LevelInfo, "request",
		slog.String("request_id", r.caller.Reference),
		slog.String("route", rt.pattern), // not the path: claim links and codes travel in URLs
		slog.Int("status", r.w.status),
		slog.String("address", r.caller.Address),
		slog.Int64("ms", took.Milliseconds()))
}
