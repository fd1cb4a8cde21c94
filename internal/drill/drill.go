// Package drill tries rolefob's controls on AWS itself, with a role that can only assume itself.
// That call is its probe: every Deny reaches it, as none reaches GetCallerIdentity.
package drill

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/rolefob/rolefob/broker"
	"github.com/rolefob/rolefob/internal/access"
	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/aws"
	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/problem"
)

const (
	// DefaultWait is how long AWS may take over each step.
	DefaultWait = 3 * time.Minute
	// MaxWait lets a run end before its sessions expire.
	MaxWait      = 10 * time.Minute
	pollInterval = time.Second
)

// The outcomes of a Step.
const (
	OK      = "ok"
	Failed  = "failed"
	Skipped = "skipped"
)

// Step is how one control did. It holds no key.
type Step struct {
	Name    string `json:"name"`
	Outcome string `json:"outcome"`
	// Seconds is how long AWS took.
	Seconds float64 `json:"seconds"`
	Detail  string  `json:"detail"`
}

// Drill is one run.
type Drill struct {
	Broker *broker.Broker
	Keeper *access.Keeper
	// Actor is who is at the server's shell.
	Actor access.Actor
	Role  string
	Wait  time.Duration
	// Sleep returns early if the context ends.
	Sleep func(context.Context, time.Duration)

	role iam.ARN
	// name is unique to the run, and starts the name of each of its sessions.
	name string
	// bystander is never stopped, and stopped are those that the revocation is for.
	bystander  api.Session
	stopped    []stoppedSession
	revocation api.Revocation
}

// check is one step. It returns what it saw, and when AWS's time began.
type check func(context.Context) (detail string, began time.Time, err error)

// skip is why a step cannot be tried.
type skip string

func (s skip) Error() string { return string(s) }

// Run tries each control, and reports each step as it ends. Whatever happens, even if the context
// ends, it takes its revocation back.
func (d *Drill) Run(ctx context.Context, report func(Step)) (err error) {
	if d.role, err = iam.ParseRole(d.Role); err != nil {
		return fmt.Errorf("--role: %w", err)
	}
	d.name = "rolefob-drill-" + strings.ToLower(rand.Text()[:12])
	defer func() { err = errors.Join(err, d.cleanUp(context.WithoutCancel(ctx))) }()

	session := d.step(ctx, "session", d.trySession)
	report(session)
	for _, next := range []struct {
		name string
		try  check
	}{{"console", d.tryConsole}, {"deadline", d.tryDeadline}, {"stop", d.tryStop}, {"lift", d.tryLift}} {
		if session.Outcome == OK {
			report(d.step(ctx, next.name, next.try))
		} else {
			report(Step{Name: next.name, Outcome: Skipped, Detail: "It needs a session that works."})
		}
	}
	if ctx.Err() != nil {
		return errors.New("the drill was interrupted")
	}
	return nil
}

func (d *Drill) step(ctx context.Context, name string, try check) Step {
	if ctx.Err() != nil {
		return Step{Name: name, Outcome: Skipped, Detail: "The drill was interrupted."}
	}
	detail, began, err := try(ctx)
	if why, isSkipped := errors.AsType[skip](err); isSkipped {
		return Step{Name: name, Outcome: Skipped, Detail: string(why)}
	}
	step := Step{Name: name, Outcome: OK, Detail: detail}
	step.Seconds = max(0, d.now().Sub(began).Round(100*time.Millisecond).Seconds())
	if err != nil {
		step.Outcome = Failed
		step.Detail = explain(err)
	}
	return step
}

// explain replaces advice that is meant for someone who is signed in, and adds what a server would log.
func explain(err error) string {
	p, ok := errors.AsType[*problem.Problem](err)
	switch {
	case !ok:
		return err.Error()
	case p.AWSCode == "AccessDenied":
		return strings.TrimSuffix(p.Detail, ".") +
			". Give the role and the server the trust policy and the rights that " +
			"`rolefobd setup --drill` prints."
	case p.Code == problem.AWSUnavailable && p.Cause != nil:
		return fmt.Sprintf("%s The cause: %v", p.Detail, p.Cause)
	case p.Code == problem.Unavailable:
		return fmt.Sprintf("The drill needs the server's database, and its AWS identity, from AWS_PROFILE or "+
			"wherever the AWS SDK looks. The cause: %v", p.Cause)
	}
	return p.Detail + " " + p.Hint
}

func (d *Drill) now() time.Time { return d.Keeper.Ledger.Now() }

func (d *Drill) trial(suffix string) broker.Trial {
	params := iam.Params{Seconds: new(iam.Seconds(iam.MaxChainedDuration)), SessionName: d.name + suffix}
	return broker.Trial{
		Wanted: aws.Wanted{Params: params, Partition: d.role.Partition, RoleARN: d.Role},
		By:     d.Actor.Entry.Person,
	}
}

// chain has a session assume the role.
func (d *Drill) chain(ctx context.Context, from api.Session, suffix string) (api.Session, error) {
	trial := d.trial(suffix)
	trial.From = &from
	return d.Broker.Try(ctx, trial)
}

// works returns an error where AWS's answer says neither that nor the opposite.
func (d *Drill) works(ctx context.Context, s api.Session) (bool, error) {
	_, err := d.chain(ctx, s, "-probe")
	if err != nil && problem.From(err).AWSCode == "AccessDenied" {
		return false, nil
	}
	return err == nil, err
}

// await polls until the condition holds, and reports whether it did within the wait. It outlasts
// an AWS that is unavailable for a moment.
func (d *Drill) await(ctx context.Context, holds func() (bool, error)) (bool, error) {
	end := d.now().Add(d.Wait)
	for {
		done, err := holds()
		if done || err != nil && !problem.Is(err, problem.AWSUnavailable) || !d.now().Before(end) {
			return done, err
		}
		d.Sleep(ctx, pollInterval)
		if ctx.Err() != nil {
			return false, skip("The drill was interrupted.")
		}
	}
}

// checkBystander makes sure that a refusal was the control's doing, and hit nobody else.
func (d *Drill) checkBystander(ctx context.Context) error {
	works, err := d.works(ctx, d.bystander)
	if err == nil && !works {
		return failure("A bystander's session was denied too. Look for another policy that has changed meanwhile.")
	}
	return err
}

// failure is a control that did not hold, in sentences.
type failure string

func (f failure) Error() string { return string(f) }
