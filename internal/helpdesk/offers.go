package helpdesk

import (
	"context"
	"fmt"
	"slices"

	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/login"
	"github.com/rolefob/rolefob/internal/problem"
)

func checkOperator(who login.Authority) error {
	if !who.IsOperator() {
		return problem.New(problem.Forbidden,
			"Only helpdesk operators can issue and list sessions for other people.",
			who.HintOr("Ask your administrator to add you to an operator group, then sign in again."))
	}
	return nil
}

// operator returns the authority of a caller who is one.
func (d *Desk) operator(ctx context.Context, c *login.Caller) (login.Authority, error) {
	who, err := d.logins.Authority(ctx, c, login.Need{})
	if err != nil {
		return login.Authority{}, err
	}
	return who, checkOperator(who)
}

// Offers lists what the caller may issue.
func (d *Desk) Offers(ctx context.Context, c *login.Caller) ([]config.Offer, error) {
	operator, err := d.operator(ctx, c)
	if err != nil {
		return nil, err
	}
	isClosed := func(offer config.Offer) bool { return !operator.MayIssue(offer) }
	return slices.DeleteFunc(slices.Clone(d.cfg.Helpdesk.Offers), isClosed), nil
}

// offerFor returns the named offer, provided that the person may issue it.
func (d *Desk) offerFor(who login.Authority, name string) (config.Offer, error) {
	if err := checkOperator(who); err != nil {
		return config.Offer{}, err
	}
	offer, found := d.cfg.Offer(name)
	if !found {
		return config.Offer{}, problem.Invalid("offer", fmt.Sprintf("no offer is called %.70q", name),
			"Choose one from the helpdesk page.")
	}
	if !who.Operates(offer) {
		return config.Offer{}, problem.New(problem.Forbidden,
			"The offer "+name+" is kept for other operator groups.",
			who.HintOr("Choose another offer, or ask a colleague who is in one."))
	}
	if !offer.CanBeIssued() {
		return config.Offer{}, problem.New(problem.Forbidden,
			"The offer "+name+" "+whyNotIssued(offer)+", so one operator cannot issue it.",
			"Have the person ask for it on the Requests page.")
	}
	return offer, nil
}

func whyNotIssued(offer config.Offer) string {
	if *offer.Requests.Approvals > 1 {
		return "needs more than one approval"
	}
	return "is only by request"
}
