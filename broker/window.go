package broker

import (
	"context"
	"fmt"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/login"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/requests"
)

// windowRoles lists a role for each of the caller's open windows, the last to end first.
func (b *Broker) windowRoles(ctx context.Context, c *login.Caller) ([]*HeldRole, error) {
	windows, err := b.requests.Windows(ctx, c)
	var roles []*HeldRole
	for _, w := range windows {
		shown := api.Role{RoleARN: w.Role, Request: w.ID, Until: w.End, BreakGlass: w.BreakGlass}
		role := &HeldRole{Role: shown, window: &w}
		if b.describe(role) {
			roles = append(roles, role)
		}
	}
	return roles, err
}

// roleFor returns the caller's way into an intent's role: one that they hold, or else the
// window that lasts longest. An intent that names a request gets that window or nothing.
func (b *Broker) roleFor(ctx context.Context, c *login.Caller, name string, intent api.Intent) (*HeldRole, error) {
	role, err := b.chooseRole(c.Person, name, intent.Provider)
	if intent.Request == "" && !problem.Is(err, problem.Forbidden) {
		return role, err
	}
	windows, failure := b.windowRoles(ctx, c)
	if failure != nil {
		return nil, failure
	}
	for _, window := range windows {
		if window.Is(name) && (intent.Request == "" || intent.Request == window.Request) {
			return window, nil
		}
	}
	if intent.Request != "" {
		err = problem.New(problem.Forbidden,
			fmt.Sprintf("You have no open window %.40q for %.200q.", intent.Request, name), "See the Requests page.")
	}
	return nil, b.sayHowToGet(ctx, c, name, err)
}

// sayHowToGet replaces the refusal of a role that the caller has asked for, or could.
func (b *Broker) sayHowToGet(ctx context.Context, c *login.Caller, name string, refusal error) error {
	offer, found := b.requests.RequestableAs(c, name)
	if !found {
		return refusal
	}
	hint := "Ask for it at " + b.cfg.URL + offer.Link() +
		", or run `rolefob request " + offer.Typed() + " --reason TEXT`."
	live, _ := b.requests.Live(ctx, c) // it is only advice
	for _, r := range live {
		if r.Role == offer.Role && r.State == api.Pending {
			hint = "Your request is waiting for approval: " + b.cfg.URL + "/requests/" + r.ID
		}
		if r.Role == offer.Role && r.Start.After(b.now()) && r.State == api.Approved {
			hint = "Your window opens at " + r.Start.Format(time.RFC3339) + "."
		}
	}
	return problem.New(problem.Forbidden,
		"You can have "+offer.AsRole().Label()+" only by request, and have no window open for it.", hint)
}

// throughWindow turns the plan for a role into one that the server's identity signs. IAM is
// no backstop for that, so the requester must still be eligible, and the session ends with
// the window however long its keys last.
func (b *Broker) throughWindow(ctx context.Context, c *login.Caller, plan Plan, w requests.Window) (Plan, error) {
	who, err := b.logins.Authority(ctx, c, login.Need{Proof: true, StepUp: b.NeedsStepUp(w.Role, nil)})
	if err != nil {
		return Plan{}, err
	}
	if err := w.CheckRequester(who); err != nil {
		return Plan{}, err
	}
	if w.OfferConfig.Scope != "" {
		// AWS unites session policies, so adding to the offer's scope would widen it.
		if !plan.Scope.IsZero() {
			return Plan{}, problem.Invalid("scope",
				"this window has the scope "+w.OfferConfig.Scope+", and takes no other",
				"Leave out the scope and the policies.")
		}
		plan.Scope, _ = b.cfg.ScopeOf(w.OfferConfig) // the config has checked it
	}
	end := w.End
	if plan.Deadline != nil && plan.Deadline.At.Before(end) { // a rule's
		end = plan.Deadline.At
	}
	plan.Deadline = &iam.Deadline{At: end, DenyChaining: w.OfferConfig.DenyChaining, MayOutlastKeys: true}
	if err := checkRoomForDeadline(plan); err != nil {
		return Plan{}, err
	}

	left := iam.Seconds(w.End.Sub(b.now())) + 1
	plan.Seconds = new(max(min(*plan.Seconds, left), iam.Seconds(iam.MinDuration)))
	plan.Held = nil
	plan.ServerProfile = w.OfferConfig.AWSProfile
	plan.ExternalID = w.OfferConfig.ExternalID
	plan.SessionName = iam.NameWithID(c.Person.Name, w.ID)
	plan.SourceIdentity = iam.Name(c.Person.Name)
	plan.Tags = []iam.Tag{{Key: "rolefob:request", Value: w.ID}}
	if w.BreakGlass {
		plan.Tags = append(plan.Tags, iam.Tag{Key: "rolefob:break-glass", Value: "true"})
	}
	return plan, nil
}
