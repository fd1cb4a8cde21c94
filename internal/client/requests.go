package client

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/client/disk"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/util/poll"
)

const decisionPollInterval = 2 * time.Second

// Ask makes a request, unless the same one is pending or open. ask.Offer may also name the
// offer's role, or be empty where there is only one offer.
func (c *Client) Ask(ctx context.Context, ask api.Ask) (r api.Request, err error) {
	offer, err := c.chooseOffer(ctx, strings.TrimSpace(ask.Offer))
	if err != nil {
		return api.Request{}, c.explainNoRequests(ctx, err)
	}
	ask.Offer = offer.Name
	if offer.NeedsAccount { // a server that has no such offers refuses the field
		ask.Account = offer.AccountID
	}
	err = disk.WithLock(ctx, c.cacheFile("asking"), func() error {
		r, err = c.joinOrAsk(ctx, ask)
		return err
	})
	return r, err
}

func (c *Client) joinOrAsk(ctx context.Context, ask api.Ask) (api.Request, error) {
	earlier, err := callSignedIn[api.Requests](ctx, c, http.MethodGet, "requests?own=true")
	if err != nil {
		return api.Request{}, err
	}
	for _, r := range earlier.Requests {
		if answers(r, ask) {
			c.Say("You have a request with that reason already, so this joins it. For another, give another reason.")
			return r, nil
		}
	}

	r, err := postSignedIn[api.Request](ctx, c, "requests", ask)
	if err != nil {
		return api.Request{}, err
	}
	return r, c.forgetRole(r.Role)
}

// answers reports whether a live request is the one that is being asked for. An approver may have
// shortened it.
func answers(r api.Request, ask api.Ask) bool {
	isInAccount := ask.Account == "" || ask.Account == r.AccountID
	isSame := r.Offer == ask.Offer && r.Reason == strings.TrimSpace(ask.Reason) && r.BreakGlass == ask.BreakGlass
	startsAlike := r.Start.Equal(ask.Start) || ask.Start.IsZero() && !r.Start.After(time.Now().Add(clockTolerance))
	lastsAlike := ask.DurationSeconds == nil || *ask.DurationSeconds == r.DurationSeconds ||
		len(r.Approvers) > 0 && *ask.DurationSeconds > r.DurationSeconds
	return r.Own && r.IsLive() && isSame && isInAccount && startsAlike && lastsAlike
}

// Requests lists the latest of the person's own, and of those that they oversee, that have some words.
func (c *Client) Requests(ctx context.Context, search string) (api.Requests, error) {
	route := "requests"
	if search != "" {
		route += "?q=" + url.QueryEscape(search)
	}
	return callSignedIn[api.Requests](ctx, c, http.MethodGet, route)
}

// Extend asks for a window that starts when another ends.
func (c *Client) Extend(ctx context.Context, id string, in api.Extension) (api.Request, error) {
	r, err := postSignedIn[api.Request](ctx, c, requestRoute(id)+"/extend", in)
	if !problem.Is(err, problem.NotFound) {
		return r, err
	}
	if _, missing := c.Request(ctx, id); missing != nil {
		return r, err
	}
	return r, fmt.Errorf("the server at %s is older than this client, and cannot extend a window; "+
		"use `rolefob request --start`", c.Server)
}

// Request returns one request.
func (c *Client) Request(ctx context.Context, id string) (api.Request, error) {
	return callSignedIn[api.Request](ctx, c, http.MethodGet, requestRoute(id))
}

// Approve adds the person's approval.
func (c *Client) Approve(ctx context.Context, id string, approval api.Approval) (api.Request, error) {
	return postSignedIn[api.Request](ctx, c, requestRoute(id)+"/approve", approval)
}

// Deny settles a request.
func (c *Client) Deny(ctx context.Context, id string, denial api.Denial) (api.Request, error) {
	return postSignedIn[api.Request](ctx, c, requestRoute(id)+"/deny", denial)
}

// Withdraw ends a request, or its window.
func (c *Client) Withdraw(ctx context.Context, id string) (api.Request, error) {
	r, err := callSignedIn[api.Request](ctx, c, http.MethodDelete, requestRoute(id))
	if err != nil || !r.Own {
		return r, err
	}
	return r, c.forgetRole(r.Role)
}

func requestRoute(id string) string { return "requests/" + url.PathEscape(id) }

// AwaitDecision returns the request once it is no longer pending. It outlasts a
// server that is away, for as long as the request could.
func (c *Client) AwaitDecision(ctx context.Context, r api.Request) (api.Request, error) {
	wasAway := false
	for r.State == api.Pending {
		if !poll.Sleep(ctx, decisionPollInterval) {
			return r, ctx.Err()
		}

		// No sign-in: nobody may be at the terminal by now.
		latest, err := get[api.Request](ctx, c, c.savedLogin().Token, requestRoute(r.ID))
		if ctx.Err() != nil {
			return r, ctx.Err()
		}
		if err == nil {
			r = latest
			wasAway = false
			continue
		}
		if !mayPass(err) || time.Now().After(r.Lapses) {
			return r, err
		}
		if !wasAway {
			c.Say("The server is not answering. Still waiting.")
		}
		wasAway = true
	}
	return r, nil
}

// mayPass takes any page that is not rolefob's for a passing one, such as a hotel's.
func mayPass(err error) bool {
	_, isRefusal := errors.AsType[*problem.Problem](err)
	return !isRefusal || isOutage(err)
}

// explainNotFound tells a request that does not exist from a server that has none.
func (c *Client) explainNotFound(ctx context.Context, err error) error {
	if !problem.Is(err, problem.NotFound) {
		return err
	}
	return c.explainNoRequests(ctx, err)
}

// explainNoRequests replaces an error if the server is too old to take requests.
func (c *Client) explainNoRequests(ctx context.Context, err error) error {
	_, listErr := get[api.Requests](ctx, c, c.savedLogin().Token, "requests")
	if problem.Is(listErr, problem.NotFound) {
		return fmt.Errorf("the server at %s is older than this client, and takes no requests; "+
			"ask your administrator to upgrade it", c.Server)
	}
	return err
}

func callSignedIn[Out any](ctx context.Context, c *Client, method, route string) (out Out, err error) {
	err = c.withLogin(ctx, func(l login) (err error) {
		out, err = call[Out](ctx, c, l.Token, method, route, nil)
		return err
	})
	return out, c.explainNotFound(ctx, err)
}

func postSignedIn[Out any](ctx context.Context, c *Client, route string, in any) (out Out, err error) {
	err = c.withLogin(ctx, func(l login) (err error) {
		out, err = post[Out](ctx, c, l.Token, route, in)
		return err
	})
	return out, c.explainNotFound(ctx, err)
}
