package web

import (
	"net/http"
	"net/url"
	"strings"

	"github.com/rolefob/rolefob/internal/access"
	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/login"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/templates"
)

// daysOfUse is how many the Access page charts.
const daysOfUse = 14

func (s *server) accessPage(r *request) error {
	search := r.Form.Get("q")
	overview, err := s.Access.Overview(r.Context(), r.caller, search)
	if err != nil {
		return err
	}
	query := readRevocationQuery(r.Form)
	revocations, err := s.Access.Revocations(r.Context(), r.caller, query)
	if err != nil {
		return err
	}
	view := templates.AccessView{
		Access:      overview.Access,
		Search:      search,
		Revocations: revocations,
		IsOlder:     query.Cursor != "",
		Sight:       s.sight(r),
	}
	if search == "" && !view.IsOlder {
		counts, err := s.Trail.SessionsByDay(r.Context(), daysOfUse)
		if err != nil {
			return err
		}
		view.Use = templates.SessionsByDay(counts, s.Now().UTC())
	}
	for _, provider := range s.Config.IdentityProviders {
		view.Providers = append(view.Providers, provider.Name)
	}
	for _, person := range overview.People {
		view.AddPerson(person.Name, person.Provider)
	}
	return s.page(r, "Access", templates.Access(view))
}

func readRevocationQuery(form url.Values) access.Query {
	return access.Query{Search: form.Get("q"), Cursor: form.Get("cursor")}
}

func (s *server) sight(r *request) templates.Sight {
	menu := s.Logins.Menu(r.caller)
	return templates.Sight{
		Admin:   menu.Admin,
		Access:  menu.Access,
		Account: s.account,
		Region:  s.Config.RegionOf,
		Now:     s.Now(),
	}
}

func readRevocationRequest(form url.Values) api.RevocationRequest {
	return api.RevocationRequest{
		Reason:           form.Get("reason"),
		Person:           form.Get("person"),
		IdentityProvider: form.Get("identity_provider"),
		Suspend:          form.Get("suspend") != "",
		Grant:            form.Get("grant"),
		AccessKeyID:      form.Get("access_key_id"),
	}
}

func (s *server) askAboutRevoking(r *request) error {
	request := readRevocationRequest(r.Form)
	// Another site can link here, and must not fill in the answers.
	request.Reason = ""
	request.Suspend = false
	return s.showPreview(r, request, nil)
}

// showPreview shows a revocation's effect above its form, with what was typed and why that failed.
func (s *server) showPreview(r *request, typed api.RevocationRequest, failure error) error {
	plain := typed
	plain.Suspend = false
	preview, err := s.Access.Preview(r.Context(), r.caller, plain)
	// Someone who has yet to sign in can only be suspended.
	isUnseen := problem.Is(err, problem.NotFound) && typed.Person != "" && typed.IdentityProvider != ""
	if isUnseen {
		plain.Suspend = true
		preview, err = s.Access.Preview(r.Context(), r.caller, plain)
	}
	if err != nil {
		return err
	}
	preview.Suspend = typed.Suspend
	view := templates.RevocationView{Revocation: preview, Sight: s.sight(r), IsUnseen: isUnseen}
	view.IsOwn = preview.IdentityProvider == r.caller.Person.Provider && r.caller.Person.IsCalled(preview.Person)
	status := http.StatusOK
	if failure != nil {
		view.Problem = s.report(r, failure)
		status = view.Problem.Status
	}
	return s.pageStatus(r, status, "Revoke "+preview.Target(), templates.Revoke(view))
}

func (s *server) revoke(r *request) error {
	typed := readRevocationRequest(r.PostForm)
	revocation, err := s.Access.Revoke(r.Context(), r.caller, typed)
	if problem.Is(err, problem.InvalidRequest) {
		return s.showPreview(r, typed, err)
	}
	if err != nil {
		return err
	}
	return r.redirect("/revocations/" + revocation.ID)
}

func (s *server) revocationPage(r *request) error {
	revocation, err := s.Access.Revocation(r.Context(), r.caller, r.PathValue("id"))
	if err != nil {
		return err
	}
	view := templates.RevocationView{Revocation: revocation, Sight: s.sight(r)}
	return s.page(r, "Revocation of "+revocation.Target(), templates.Revocation(view))
}

func (s *server) lift(r *request) error {
	revocation, err := s.Access.Lift(r.Context(), r.caller, r.PathValue("id"))
	if err != nil {
		return err
	}
	return r.redirect("/revocations/" + revocation.ID)
}

func (s *server) apiAccess(r *request) error {
	overview, err := s.Access.Overview(r.Context(), r.caller, r.Form.Get("q"))
	if err != nil {
		return err
	}
	return reply(r, overview.Access)
}

func (s *server) apiRevocations(r *request) error {
	revocations, err := s.Access.Revocations(r.Context(), r.caller, readRevocationQuery(r.Form))
	if err != nil {
		return err
	}
	return reply(r, revocations)
}

// tellOfStops lets a terminal drop from its cache what has been stopped, whatever it asked for.
func (s *server) tellOfStops(r *request) error {
	if r.caller.Login.Kind != login.Terminal {
		return nil
	}
	keys, err := s.Access.StoppedKeys(r.Context(), r.caller)
	if len(keys) > 0 {
		r.w.Header().Set(api.StoppedKeysHeader, strings.Join(keys, " "))
	}
	return err
}
