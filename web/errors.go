package web

import (
	"log/slog"
	"net/http"
	"strconv"

	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/scim"
	"github.com/rolefob/rolefob/templates"
)

// finish is the one place where a handler's error becomes a response. A page that
// needs a sign-in gets one, once.
func (s *server) finish(r *request, err error) {
	if problem.NeedsSignIn(err) && !r.isAPI() {
		if r.mayTravel(err) {
			err = s.bounce(r, err)
		} else {
			err = errTripDidNotHelp(err)
		}
	}
	if err == nil {
		return
	}
	p := s.report(r, err)
	if err := s.sendProblem(r, p); err != nil {
		r.w.WriteHeader(p.Status)
	}
}

func (s *server) sendProblem(r *request, p *problem.Problem) error {
	if !r.isAPI() {
		return s.pageStatus(r, p.Status, p.Title, templates.Problem(p, s.Now()))
	}
	if p.Status == http.StatusUnauthorized {
		r.w.Header().Set("WWW-Authenticate", "Bearer")
	}
	if r.isSCIM() {
		return sendJSON(r, p.Status, scim.ContentType, scim.ErrorOf(p))
	}
	return sendJSON(r, p.Status, "application/problem+json", p)
}

// report readies an error to be shown: it gives it the request's reference, and
// logs it under that.
func (s *server) report(r *request, err error) *problem.Problem {
	p := problem.From(err)
	p.Reference = r.caller.Reference
	if p.RetryAfter > 0 || p.Status == http.StatusTooManyRequests {
		r.w.Header().Set("Retry-After", strconv.Itoa(max(1, p.RetryAfter)))
	}

	level := slog.LevelInfo
	// Not being ready is no failure in itself, as at a shutdown. Its reason has its own line.
	isAnswerToProbe := r.isProbe && p.Cause == nil
	if p.Status >= http.StatusInternalServerError && !isAnswerToProbe {
		level = slog.LevelError
	}
	attrs := []slog.Attr{
		slog.String("request_id", p.Reference),
		slog.String("code", string(p.Code)),
		slog.String("detail", p.Detail),
	}
	if p.Cause != nil {
		attrs = append(attrs, slog.Any("error", p.Cause))
	}
	s.Log.LogAttrs(r.Context(), level, "problem", attrs...)
	return p
}
