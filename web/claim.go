package web

import (
	"cmp"
	"net/http"
	"net/url"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/helpdesk"
	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/login"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/seal"
	"github.com/rolefob/rolefob/templates"
)

func claimLink(r *request) seal.Token { return seal.Token(r.PathValue("token")) }

func claimPath(r *request) string { return "/claim/" + url.PathEscape(r.PathValue("token")) }

// retrySecret returns this browser's secret for claims. It is set before a claim,
// so that even one whose reply is lost can be opened again here.
func (s *server) retrySecret(r *request) (secret seal.Token, isNew bool, err error) {
	had := seal.Token(s.cookies.get(r, claimerCookie))
	secret = cmp.Or(had, seal.NewToken())
	err = s.cookies.set(r, claimerCookie, string(secret), iam.MaxFederationDuration)
	return secret, had == "", err
}

func (s *server) invitationPage(r *request) error {
	secret, _, err := s.retrySecret(r)
	if err != nil {
		return err
	}
	return s.showLink(r, secret, nil)
}

// showLink shows the session to its claimer, and the invitation to anyone else.
// failure is why a claim has just been refused, if one has.
func (s *server) showLink(r *request, secret seal.Token, failure error) error {
	invitation, session, err := s.Helpdesk.Invitation(r.Context(), r.caller, claimLink(r), secret)
	switch {
	case err != nil:
		return err
	case session != nil:
		return s.showClaimed(r, invitation, *session)
	case invitation.State == api.Claimed && !s.Now().Before(invitation.Expiration):
		return helpdesk.ErrUnclaimable(api.Invitation{State: api.Expired})
	case invitation.State != api.Pending:
		return helpdesk.ErrUnclaimable(invitation)
	case problem.NeedsSignIn(failure):
		r.provider = invitation.IdentityProvider
		r.anyPerson = true
		return failure
	}
	return s.showInvitation(r, invitation, failure)
}

func (s *server) showClaimed(r *request, invitation api.Invitation, session api.Session) error {
	view, err := s.sessionView(session)
	if err != nil {
		return err
	}
	view.From = invitation.Operator
	view.ConsoleAction = claimPath(r) + "/console"
	return s.page(r, "Your session", templates.Session(view))
}

func (s *server) showInvitation(r *request, invitation api.Invitation, failure error) error {
	person := r.caller.Person
	signedInThere := person != nil && person.Provider == invitation.IdentityProvider
	view := templates.InvitationView{
		Invitation:  invitation,
		Action:      claimPath(r),
		SignInFirst: invitation.Claim == api.ClaimBySSO && !signedInThere,
		Sight:       templates.Sight{Account: s.account, Now: s.Now()}, // its reader need not be signed in
	}
	status := http.StatusOK
	if failure != nil {
		view.Problem = s.report(r, failure)
		status = view.Problem.Status
	}
	return s.pageStatus(r, status, "A session for you", templates.Invitation(view))
}

func (s *server) claim(r *request) error {
	secret, isNew, err := s.retrySecret(r)
	if err != nil {
		return err
	}
	if r.PostForm.Has("sign_in") && !r.resumed {
		return s.showLink(r, secret, login.ErrSignedOut())
	}

	_, err = s.Helpdesk.Claim(r.Context(), r.caller, api.ClaimRequest{
		Token: string(claimLink(r)),
		Code:  r.PostForm.Get("code"),
		Retry: string(secret),
	})
	if problem.Is(err, problem.Gone) || problem.Is(err, problem.RateLimited) || problem.Is(err, problem.Unavailable) {
		return err // another try at the form would not help
	}
	// A browser that keeps no cookies would lose its session in a redirect.
	if err != nil || isNew {
		return s.showLink(r, secret, err)
	}
	return r.redirect(claimPath(r))
}

func (s *server) claimedConsole(r *request) error {
	secret := seal.Token(s.cookies.get(r, claimerCookie))
	logoutFirst := r.PostForm.Has("logout_first")
	console, err := s.Helpdesk.ClaimedConsole(r.Context(), r.caller, claimLink(r), secret, logoutFirst)
	if err != nil {
		return err
	}
	return s.leave(r, "the AWS console", console.URL)
}
