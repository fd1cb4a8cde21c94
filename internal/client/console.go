package client

import (
	"context"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/client/browser"
)

// Console returns a console link. Links are never cached.
func (c *Client) Console(ctx context.Context, in api.Intent) (api.Console, error) {
	in, err := c.chooseRole(ctx, in)
	if err != nil {
		return api.Console{}, err
	}

	var console api.Console
	err = c.withReason(ctx, &in, func(l login) (err error) {
		console, err = post[api.Console](ctx, c, l.Token, "console", in)
		return err
	})
	for _, note := range console.Notes {
		c.Say("%s", note)
	}
	return console, err
}

// IsolatedConsole returns a console link, and the browser to open it in. It gets
// no session if there is no such browser.
func (c *Client) IsolatedConsole(ctx context.Context, in api.Intent) (api.Console, browser.Isolated, error) {
	isolated, err := browser.FindIsolated()
	if err != nil {
		return api.Console{}, browser.Isolated{}, err
	}
	in, err = c.chooseRole(ctx, in)
	if err != nil {
		return api.Console{}, browser.Isolated{}, err
	}

	// AWS refuses a second sign-in while the profile still has its last one.
	isolated, wasUsed := isolated.For(c.loginKey(), in.Role)
	in.LogoutFirst = in.LogoutFirst || wasUsed
	console, err := c.Console(ctx, in)
	if err != nil {
		return api.Console{}, browser.Isolated{}, err
	}
	c.Say("Starting %s, and waiting for it to take the link.", isolated.Name())
	return console, isolated, nil
}
