package web

import (
	"context"
	"io"
	"net/http"
	"strings"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/scim"
)

func (r *request) isSCIM() bool { return strings.HasPrefix(r.URL.Path, "/scim/") }

// asSCIMClient runs a handler for the provider in the path, if the request has one of its tokens.
func (s *server) asSCIMClient(handle func(context.Context, *request, scim.Client) error) func(*request) error {
	return func(r *request) error {
		scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
		if !strings.EqualFold(scheme, "Bearer") {
			token = ""
		}
		who := r.caller.Entry(api.ActionRevoke)
		ctx, client, err := s.SCIM.Authenticate(r.Context(), r.PathValue("provider"), strings.TrimSpace(token), who)
		if err != nil {
			return err
		}
		return handle(ctx, r, client)
	}
}

// body has been read into memory already.
func (r *request) body() []byte {
	data, _ := io.ReadAll(r.Body)
	return data
}

func sendSCIMUser(r *request, status int, user scim.User, err error) error {
	if err != nil {
		return err
	}
	r.w.Header().Set("Location", user.Location)
	return r.sendStatus(status, scim.ContentType, user.JSON)
}

func listSCIMUsers(ctx context.Context, r *request, client scim.Client) error {
	list, err := client.List(ctx, r.Form)
	if err != nil {
		return err
	}
	return sendJSON(r, http.StatusOK, scim.ContentType, list)
}

func createSCIMUser(ctx context.Context, r *request, client scim.Client) error {
	user, err := client.Create(ctx, r.body())
	return sendSCIMUser(r, http.StatusCreated, user, err)
}

func getSCIMUser(ctx context.Context, r *request, client scim.Client) error {
	user, err := client.Get(ctx, r.PathValue("id"))
	return sendSCIMUser(r, http.StatusOK, user, err)
}

func replaceSCIMUser(ctx context.Context, r *request, client scim.Client) error {
	user, err := client.Replace(ctx, r.PathValue("id"), r.body())
	return sendSCIMUser(r, http.StatusOK, user, err)
}

func patchSCIMUser(ctx context.Context, r *request, client scim.Client) error {
	user, err := client.Patch(ctx, r.PathValue("id"), r.body())
	return sendSCIMUser(r, http.StatusOK, user, err)
}

func deleteSCIMUser(ctx context.Context, r *request, client scim.Client) error {
	if err := client.Delete(ctx, r.PathValue("id")); err != nil {
		return err
	}
	r.w.WriteHeader(http.StatusNoContent)
	return nil
}

func scimFeatures(_ context.Context, r *request, _ scim.Client) error {
	return r.send(scim.ContentType, []byte(scim.Features))
}

func scimNotFound(context.Context, *request, scim.Client) error {
	return problem.New(problem.NotFound,
		"rolefob's SCIM has only /Users and /Users/ID, spelt just so.",
		"Check the path and the method, and switch off the provisioning of groups.")
}
