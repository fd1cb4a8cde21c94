package web

import (
	"bytes"
	"net/http"

	"github.com/a-h/templ"

	"github.com/rolefob/rolefob/templates"
)

const htmlType = "text/html; charset=utf-8"

func (s *server) page(r *request, title string, content templ.Component) error {
	return s.pageStatus(r, http.StatusOK, title, content)
}

func (s *server) pageStatus(r *request, status int, title string, content templ.Component) error {
	body := templ.GetBuffer()
	defer templ.ReleaseBuffer(body)
	if err := s.render(r, body, title, content); err != nil {
		return err
	}
	return r.sendStatus(status, htmlType, body.Bytes())
}

// pageCompressed is for a long page that holds no secret.
func (s *server) pageCompressed(r *request, title string, content templ.Component) error {
	body := templ.GetBuffer()
	defer templ.ReleaseBuffer(body)
	if err := s.render(r, body, title, content); err != nil {
		return err
	}
	return r.sendCompressed(htmlType, body.Bytes())
}

// allowFetch lets the page's script ask rolefob for more.
func (r *request) allowFetch() {
	r.w.Header().Set("Content-Security-Policy", csp+"; connect-src 'self'")
}

// render puts content in the frame that every page has.
func (s *server) render(r *request, body *bytes.Buffer, title string, content templ.Component) error {
	frame := templates.Frame{Title: title, Demo: s.Demo, Path: r.URL.Path}
	if r.caller.Person != nil {
		frame.Person = r.caller.Person.Name
		menu := s.Logins.Menu(r.caller)
		frame.Operator = menu.Helpdesk
		frame.Access = menu.Access
		frame.Reports = menu.Reports
		frame.Requests = s.Requests.AreTaken() && (menu.Helpdesk || menu.Access || s.Requests.IsRelevantTo(r.caller))
		frame.Waiting, _ = s.Requests.Waiting(r.Context(), r.caller) // an error page must do without
	}
	return templates.Page(frame, content).Render(r.Context(), body)
}

// leave sends the browser to another site. Chromium holds every redirect that
// follows a form to that form's CSP, ours or the identity provider's, and we
// cannot know where the other site will redirect to. So wherever a form may have
// led here, a page moves on by itself instead.
func (s *server) leave(r *request, where, to string) error {
	if !r.mayFollowForm() {
		return r.redirect(to)
	}
	return s.page(r, "Going to "+where, templates.Leaving(where, to, nil))
}

func (r *request) mayFollowForm() bool {
	if r.resumed {
		return r.isBrowser()
	}
	fromOurPage := r.Header.Get("Sec-Fetch-Site") == "same-origin" && r.URL.Path != "/login"
	return r.Method == http.MethodPost || fromOurPage
}
