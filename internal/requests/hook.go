package requests

import (
	"context"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/audit"
	"github.com/rolefob/rolefob/internal/login"
	"github.com/rolefob/rolefob/internal/notify"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/store"
)

const (
	// hookName stands where an approver's name would.
	hookName = "the hook"
	// turnPatience outlasts one call to a hook.
	turnPatience = 15 * time.Second
)

// hookActions has the answers that settle a request.
var hookActions = map[string]api.Action{api.HookApprove: api.ActionApprove, api.HookDeny: api.ActionDeny}

// consultHook puts the answer of the offer's hook in a request that is yet to be stored. A hook
// that fails leaves the request to its approvers. Where it has none, the request is refused.
func (s *Service) consultHook(ctx context.Context, r *Record) error {
	hook := s.offerOf(r).Requests.Hook
	if hook == nil || r.BreakGlass {
		return nil
	}
	// The hook is spared repeats and floods. The transaction that stores the request looks again.
	state := api.Pending
	if r.ApprovalsNeeded == 0 {
		state = api.Approved
	}
	if err := s.Store.Read(ctx, func(tx *store.Tx) error { return s.checkRoomFor(tx, r, state) }); err != nil {
		return err
	}

	answer, err := notify.Consult(ctx, hook.Endpoint, r.Request, s.Now())
	answer.Reason = audit.Clip(audit.TidyReason(answer.Reason))
	switch {
	case err != nil && r.ApprovalsNeeded == 0:
		return problem.New(problem.Unavailable,
			"The hook that checks requests for "+r.Offer+" failed, and nobody else approves them: "+err.Error()+".",
			"Try again, and tell your administrator if it lasts.")
	case err != nil:
		answer = api.HookAnswer{Decision: api.HookFailed, Reason: err.Error()}
	case answer.Decision == api.HookApprove && !hook.MayApprove:
		answer.Decision = api.HookContinue
		answer.Reason = strings.TrimSpace("It said approve, which counts only with may_approve. " + answer.Reason)
	}
	r.Hook = answer
	return nil
}

// awaitTurn has one person's requests come one at a time, so that they cannot slow a hook until it
// fails. Break-glass asks no hook, and waits for none.
func (s *Service) awaitTurn(ctx context.Context, c *login.Caller, breakGlass bool) (end func(), err error) {
	if breakGlass {
		return func() {}, nil
	}
	ctx, cancel := context.WithTimeout(ctx, turnPatience)
	defer cancel()
	stored, _ := s.turns.LoadOrStore(c.Login.PersonID, make(chan struct{}, 1))
	turn := stored.(chan struct{})
	select {
	case turn <- struct{}{}:
		return func() { <-turn }, nil
	case <-ctx.Done():
		return nil, problem.New(problem.RateLimited, "Your other requests are still being checked.",
			"Try again in a moment.")
	}
}
