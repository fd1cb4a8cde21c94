package check

import (
	"context"
	"slices"
	"strings"

	"github.com/rolefob/rolefob/internal/aws"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/problem"
)

// checkStops tries the two rights that stops.scp needs.
func (c *checker) checkStops(ctx context.Context, mistakes config.Mistakes) {
	const key = "stops.scp"
	if c.Stops.SCP == "" {
		return
	}
	hasAdmins := func(p config.Provider) bool { return len(p.Admins) > 0 }
	if !slices.ContainsFunc(c.IdentityProviders, hasAdmins) {
		c.warn(key, "nobody can revoke access from the browser; set admins on an identity provider")
	}
	// A refused or misspelt setting could send the signed request to the wrong place.
	if slices.ContainsFunc(mistakes, bearsOnStops) {
		return
	}

	if err := aws.NewSCP(c.Config, nil).Try(ctx); err != nil {
		c.failWithCause(key, problem.From(err))
		return
	}
	c.pass(key, "the server can read and write %s; `rolefobd drill` shows whether it is attached", c.Stops.SCP)
}

func bearsOnStops(m config.Mistake) bool {
	section, _, _ := strings.Cut(m.Key, ".")
	return section == "aws" || section == "stops"
}

func (c *checker) failWithCause(key string, p *problem.Problem) {
	hint := p.Hint
	if p.Code == problem.AWSUnavailable {
		hint = "Check the network, and try again."
	}
	if p.Cause == nil {
		c.fail(key, "%s %s", p.Detail, hint)
		return
	}
	c.fail(key, "%s %s (%v)", p.Detail, hint, p.Cause)
}
