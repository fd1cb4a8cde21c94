package web

import (
	"net/http"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/seal"
	"github.com/rolefob/rolefob/templates"
)

func (s *server) helpdeskPage(r *request) error {
	return s.showHelpdesk(r, templates.HelpdeskView{}, nil)
}

// showHelpdesk shows the form with what was typed, and why that failed or needs a second look.
func (s *server) showHelpdesk(r *request, view templates.HelpdeskView, failure error) (err error) {
	view.Offers, err = s.Helpdesk.Offers(r.Context(), r.caller)
	if err != nil {
		return err
	}
	view.Grants, err = s.Helpdesk.Grants(r.Context(), r.caller)
	if err != nil {
		return err
	}
	view.Suggestions, err = s.Helpdesk.Suggestions(r.Context(), r.caller)
	if err != nil {
		return err
	}
	view.Key = string(seal.NewToken())
	view.Sight = s.sight(r)

	status := http.StatusOK
	if failure != nil {
		view.Problem = s.report(r, failure)
		status = view.Problem.Status
	}
	return s.pageStatus(r, status, "Helpdesk", templates.Helpdesk(view))
}

func (s *server) issueGrant(r *request) error {
	form := r.PostForm
	seconds, err := readDuration(form)
	typed := api.GrantRequest{
		Offer:           form.Get("offer"),
		Recipient:       form.Get("recipient"),
		Reason:          form.Get("reason"),
		Claim:           form.Get("claim"),
		DurationSeconds: seconds,
		MFACode:         form.Get("mfa_code"),
	}
	again := templates.HelpdeskView{Typed: typed, Warned: form.Get("warned")}
	if err != nil {
		return s.showHelpdesk(r, again, err)
	}
	again.Warning, err = s.Helpdesk.WarningFor(r.Context(), r.caller, typed)
	if err != nil {
		return err
	}
	if again.Warning != "" && again.Warned != typed.Recipient {
		again.Warned = typed.Recipient
		return s.showHelpdesk(r, again, nil)
	}

	grant, err := s.Helpdesk.Issue(r.Context(), r.caller, typed, form.Get("key"))
	if problem.NeedsSignIn(err) {
		return err
	}
	if err != nil {
		return s.showHelpdesk(r, again, err)
	}
	return s.showGrant(r, grant)
}

func (s *server) grantPage(r *request) error {
	grant, err := s.Helpdesk.Grant(r.Context(), r.caller, r.PathValue("id"))
	if err != nil {
		return err
	}
	return s.showGrant(r, grant)
}

func (s *server) showGrant(r *request, grant api.Grant) error {
	return s.page(r, "Grant for "+grant.Recipient, templates.Grant(grant, s.sight(r)))
}

func (s *server) cancelGrant(r *request) error {
	id := r.PathValue("id")
	_, err := s.Helpdesk.Cancel(r.Context(), r.caller, id)
	// Where it is too late, the grant's page says what is left to do.
	if err != nil && !problem.Is(err, problem.Gone) {
		return err
	}
	return r.redirect("/helpdesk/" + id)
}
