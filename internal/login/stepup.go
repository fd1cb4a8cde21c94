package login

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/identity"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/store"
)

const (
	// clockSkew is how far ahead of ours the identity provider's clock may be.
	clockSkew = 3 * time.Minute
	// justAsked is how long after a step-up's trip a shortfall is put down to that trip.
	justAsked = 2 * time.Minute
)

// requireStepUp also marks a login that falls short, so that its next trip is a
// step-up even if the client that makes it knows nothing of them.
func (s *Service) requireStepUp(ctx context.Context, c *Caller) error {
	refusal := s.checkStepUp(c.Person)
	if refusal == nil {
		return nil
	}
	if err := s.markStepUp(ctx, c.Login.ID, s.now()); err != nil {
		return err
	}
	return refusal
}

func (s *Service) markStepUp(ctx context.Context, loginID string, at time.Time) error {
	return s.store.Write(ctx, func(tx *store.Tx) error {
		tx.AskStepUp(loginID, at)
		return nil
	})
}

// checkStepUp believes only what the identity provider's reply said, and never that
// it did what it was asked.
func (s *Service) checkStepUp(person *identity.Person) error {
	provider, _ := s.cfg.Provider(person.Provider)
	demanded := provider.StepUpOrDefault()
	authentication := person.Authentication
	shortfall := shortfallOf(authentication, demanded, s.now())
	if shortfall == "" {
		return nil
	}

	wasJustAsked := s.now().Sub(authentication.AskedAt) < justAsked
	if wasJustAsked && shortfallOf(authentication, demanded, authentication.AskedAt) != "" {
		p := problem.New(problem.Reauthenticate,
			provider.Label+" was asked to check who you are again, and its reply falls short: "+shortfall+".",
			"Sign out at your identity provider, and try again. If it repeats, your administrator must make it "+
				"honour ForceAuthn or max_age, and the classes and methods in step_up.")
		p.StepUp = problem.StepUpIgnored
		return p
	}
	p := problem.New(problem.Reauthenticate,
		"This needs you to prove who you are again: "+shortfall+".",
		"Open /login?step_up=1 in the browser, or run the command again at a terminal.")
	p.StepUp = problem.StepUpNeeded
	return p
}

// shortfallOf says how an authentication misses what is demanded, or nothing if it meets that.
func shortfallOf(a identity.Authentication, demanded config.StepUp, now time.Time) string {
	age := now.Sub(a.At)
	isAccepted := func(method string) bool { return slices.Contains(demanded.Methods, method) }
	switch {
	case a.At.IsZero():
		return "your sign-in does not say when you last did"
	case age < -clockSkew:
		return "your authentication is dated in the future"
	case age > demanded.MaxAge:
		return fmt.Sprintf("your last authentication was at %s, and one counts for %s",
			a.At.UTC().Format(api.MessageTime), spanOf(demanded.MaxAge))
	case len(demanded.ACR) > 0 && !slices.Contains(demanded.ACR, a.Class):
		return fmt.Sprintf("your authentication has the class %.200q, and must have %s",
			a.Class, strings.Join(demanded.ACR, " or "))
	case len(demanded.Methods) > 0 && !slices.ContainsFunc(a.Methods, isAccepted):
		return fmt.Sprintf("your authentication names the methods %.200q, and must name %s",
			strings.Join(a.Methods, " "), strings.Join(demanded.Methods, " or "))
	}
	return ""
}

func spanOf(d time.Duration) string {
	if d%time.Minute != 0 {
		return d.String()
	}
	return api.Span(d)
}

// CheckStepUpFor is for a caller who is about to renew one of their logins. If that
// was lately refused for want of a step-up, and the caller has none to give it, the
// error is that refusal. It answers so once, so that a step-up that fails or is
// abandoned does not hold up the next renewal.
func (s *Service) CheckStepUpFor(ctx context.Context, c *Caller, loginID string) error {
	// The renewal itself deals with a login that cannot be read.
	row, _ := s.liveLogin(ctx, loginID)
	wasRefused := row.PersonID == c.Login.PersonID && s.now().Sub(row.StepUpAsked) < TripTime
	if !wasRefused {
		return nil
	}
	if err := s.markStepUp(ctx, loginID, time.Time{}); err != nil {
		return err
	}
	return s.checkStepUp(c.Person)
}
