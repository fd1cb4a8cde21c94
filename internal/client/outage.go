package client

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/rolefob/rolefob/internal/client/disk"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/util/poll"
)

const (
	// silenceBeforeProbe is how long a call waits before it asks whether the server is there at all.
	silenceBeforeProbe = 3 * time.Second
	probePatience      = 6 * time.Second
)

// The files through which those who wait for a lock learn how its holder fared.
const (
	signInFailureFile = "failure"
	outageFile        = "outage"
)

var errSilent = errors.New("it does not answer")

// outage is a failure of the network or of a proxy.
type outage struct{ error }

func (o outage) Unwrap() error { return o.error }

// isOutage reports whether the same call could succeed in a moment, with nobody's help.
func isOutage(err error) bool {
	if p, isRefusal := errors.AsType[*problem.Problem](err); isRefusal {
		return isPassing(p.Status)
	}
	_, ok := errors.AsType[outage](err)
	return ok
}

func isPassing(status int) bool {
	return status >= http.StatusInternalServerError || status == http.StatusTooManyRequests
}

func (c *Client) unreachable(err error) error {
	return outage{fmt.Errorf("cannot reach %s; %s: %w", c.Server, connectionAdvice(err), err)}
}

// giveUpOnSilence ends a slow call if the server answers nothing else either. One that is only
// waiting for STS is given its time.
func (c *Client) giveUpOnSilence(ctx context.Context, giveUp context.CancelCauseFunc) {
	for isFirst := true; poll.Sleep(ctx, silenceBeforeProbe); isFirst = false {
		if isFirst {
			c.Say("Waiting for %s.", c.Server)
		}
		if !c.isAlive(ctx) {
			giveUp(errSilent)
		}
	}
}

func (c *Client) isAlive(ctx context.Context) bool {
	ctx, cancel := context.WithTimeout(ctx, probePatience)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, c.Server+"/healthz", nil)
	if err != nil {
		return false
	}
	resp, err := httpClient().Do(req)
	if err != nil {
		return ctx.Err() == nil // a server that has stopped listening still finishes its calls
	}
	resp.Body.Close()
	return true
}

// failure is one that other processes may be waiting on.
type failure struct {
	At       time.Time `json:"at"`
	Cause    string    `json:"cause"`
	IsOutage bool      `json:"outage,omitempty"`
}

func (c *Client) shareFailure(file string, err error) {
	// Without it, each of them only finds out for itself.
	_ = disk.Write(c.cacheFile(file), failure{At: time.Now(), Cause: err.Error(), IsOutage: isOutage(err)})
}

// failureSince returns what another process met while this one waited, if anything.
func (c *Client) failureSince(file string, since time.Time) error {
	last, ok := disk.Read[failure](c.cacheFile(file))
	switch {
	case !ok || !last.At.After(since) || last.At.After(time.Now()):
		return nil
	case last.IsOutage:
		return outage{errors.New(last.Cause)}
	}
	return errors.New(last.Cause)
}
