package client

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/rolefob/rolefob/internal/problem"
)

// httpClient follows no redirect, so a token goes only to the server named.
func httpClient() *http.Client {
	return &http.Client{
		Transport:     transport(),
		Timeout:       50 * time.Second,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
}

func get[Out any](ctx context.Context, c *Client, token, route string) (Out, error) {
	return call[Out](ctx, c, token, http.MethodGet, route, nil)
}

func post[Out any](ctx context.Context, c *Client, token, route string, in any) (out Out, err error) {
	body, err := json.Marshal(in)
	if err != nil {
		return out, err
	}
	return call[Out](ctx, c, token, http.MethodPost, route, body)
}

// call returns the server's refusals as *problem.Problem.
func call[Out any](ctx context.Context, c *Client, token, method, route string, body []byte) (out Out, err error) {
	ctx, giveUp := context.WithCancelCause(ctx)
	defer giveUp(nil)
	go c.giveUpOnSilence(ctx, giveUp)

	req, err := http.NewRequestWithContext(ctx, method, c.Server+"/api/v1/"+route, bytes.NewReader(body))
	if err != nil {
		return out, err
	}
	req.Header.Set("Content-Type", "application/json")
	if token != "" {
		req.Header.Set("Authorization", "Bearer "+token)
	}

	resp, err := httpClient().Do(req)
	if err != nil {
		return out, c.unreachable(err)
	}
	defer resp.Body.Close()
	c.clock.measure(resp.Header, c.Now())
	data, err := io.ReadAll(io.LimitReader(resp.Body, 8<<20))
	if err != nil {
		return out, c.unreachable(err)
	}

	if err := c.forgetStopped(resp.Header); err != nil {
		c.Say("A session that has been stopped is still in the cache: %v", err)
	}

	if resp.StatusCode != http.StatusOK {
		refusal := c.refusalIn(resp, data)
		if problem.Is(refusal, problem.Unauthenticated) {
			c.forgetIfEndedEarly(token)
		}
		return out, refusal
	}
	if err := json.Unmarshal(data, &out); err != nil {
		return out, c.refusalIn(resp, data)
	}
	c.toLocalClock(&out)
	return out, nil
}

// refusalIn returns the problem in a reply, or else says that the reply is not
// rolefob's.
func (c *Client) refusalIn(resp *http.Response, body []byte) error {
	var p problem.Problem
	err := json.Unmarshal(body, &p)
	if err == nil && p.Code != "" {
		return &p
	}
	err = fmt.Errorf("%s answered %q, and not as rolefob does; check the address, and any proxy in between",
		c.Server, resp.Status)
	if isPassing(resp.StatusCode) {
		return outage{err}
	}
	return err
}
