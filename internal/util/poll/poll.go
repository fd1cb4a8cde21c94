// Package poll waits: for a time, or for another request, which may be on another replica.
package poll

import (
	"context"
	"time"

	"github.com/rolefob/rolefob/internal/problem"
)

const (
	interval = 25 * time.Millisecond
	maxWait  = 25 * time.Second
)

// Until calls step until it is done or fails. It gives up after 25 seconds.
func Until(ctx context.Context, step func() (done bool, err error)) error {
	ctx, cancel := context.WithTimeout(ctx, maxWait)
	defer cancel()
	for {
		done, err := step()
		if done || err != nil {
			return err
		}
		if !Sleep(ctx, interval) {
			return problem.New(problem.Unavailable,
				"An earlier request for the same thing has not finished.",
				"Try again in a minute.")
		}
	}
}

// Sleep waits for so long. It reports false if the context ends first.
func Sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
