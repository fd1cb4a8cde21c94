package drill

import (
	"cmp"
	"context"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/iam"
)

// deadlineAfter leaves time to see the session work first.
const deadlineAfter = 8 * time.Second

func (d *Drill) trySession(ctx context.Context) (detail string, began time.Time, err error) {
	began = d.now()
	if d.bystander, err = d.Broker.Try(ctx, d.trial("-bystander")); err != nil {
		return "", began, err
	}
	works, err := d.works(ctx, d.bystander)
	if err == nil && !works {
		err = failure("AWS issued a session, but it may not assume its own role, which is how the drill tells that a " +
			"session works. Give the role the policies that `rolefobd setup --drill` prints.")
	}
	return "AWS issued a session, and it works.", began, err
}

func (d *Drill) tryConsole(ctx context.Context) (detail string, began time.Time, err error) {
	began = d.now()
	_, err = d.Broker.ConsoleLink(ctx, d.bystander, false)
	return "AWS issued a token for the console.", began, err
}

func (d *Drill) tryDeadline(ctx context.Context) (detail string, began time.Time, err error) {
	trial := d.trial("-deadline")
	trial.Deadline = &iam.Deadline{At: d.now().Add(deadlineAfter).Truncate(time.Second)}
	began = trial.Deadline.At
	session, err := d.Broker.Try(ctx, trial)
	if err != nil {
		return "", began, err
	}
	if works, err := d.works(ctx, session); !works {
		early := failure("The session was denied before its deadline. Check this machine's clock against AWS's.")
		return "", began, cmp.Or(err, error(early))
	}

	d.Sleep(ctx, began.Sub(d.now()))
	ended, err := d.await(ctx, func() (bool, error) {
		works, err := d.works(ctx, session)
		return err == nil && !works, err
	})
	if !ended {
		late := failure("The session still works " + api.Span(d.Wait) + " after its deadline. Grants and windows " +
			"would outlive their time. Check this machine's clock, and report it.")
		return "", began, cmp.Or(err, error(late))
	}
	return "A session worked until its deadline, and not after.", began, d.checkBystander(ctx)
}
