package web

import (
	"context"
	"slices"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/login"
	"github.com/rolefob/rolefob/internal/seal"
)

func (s *server) apiMe(r *request) error { return reply(r, r.caller.Me()) }

func (s *server) apiRoles(r *request) error {
	roles := s.Broker.Roles(r.Context(), r.caller)
	roles.Requestable = slices.Collect(s.Requests.Requestable(r.caller, ""))
	return reply(r, roles)
}

func (s *server) apiSignOut(r *request) error {
	if err := s.Logins.SignOut(r.Context(), r.caller); err != nil {
		return err
	}
	return reply(r, struct{}{})
}

func (s *server) apiIssueGrant(r *request) error {
	request, err := readJSON[api.GrantRequest](r)
	if err != nil {
		return err
	}
	grant, err := s.Helpdesk.Issue(r.Context(), r.caller, request, r.Header.Get("Idempotency-Key"))
	if err != nil {
		return err
	}
	// The grant stands, so its link must not be lost for want of a warning.
	if warning, _ := s.Helpdesk.WarningFor(r.Context(), r.caller, request); warning != "" {
		grant.Notes = append(grant.Notes, warning)
	}
	return reply(r, grant)
}

func (s *server) apiGrants(r *request) error {
	grants, err := s.Helpdesk.Grants(r.Context(), r.caller)
	if err != nil {
		return err
	}
	return reply(r, api.Grants{Grants: grants})
}

func (s *server) apiInvitation(ctx context.Context, c *login.Caller, in api.ClaimRequest) (api.Invitation, error) {
	invitation, _, err := s.Helpdesk.Invitation(ctx, c, seal.Token(in.Token), "")
	return invitation, err
}

func (s *server) apiClaimedConsole(ctx context.Context, c *login.Caller, in api.ClaimRequest) (api.Console, error) {
	return s.Helpdesk.ClaimedConsole(ctx, c, seal.Token(in.Token), seal.Token(in.Retry), false)
}
