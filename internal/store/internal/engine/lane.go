package engine

import (
	"context"
	"errors"
	"time"
)

// A Lane lets only a few of one caller's queries and transactions at the database at a
// time. The rest wait in the lane, and not in front of other callers.
type Lane chan struct{}

// NewLane returns one that lets so many through at once.
func NewLane(width int) Lane { return make(Lane, width) }

type laneKey struct{}

// InLane returns a context whose use of a DB goes through the lane.
func InLane(ctx context.Context, lane Lane) context.Context {
	return context.WithValue(ctx, laneKey{}, lane)
}

var errLaneTooLong = errors.New("the caller's own earlier requests are taking too long")

// enterLane waits for a place in the context's lane, if it has one.
func enterLane(ctx context.Context) (leave func(), err error) {
	lane, ok := ctx.Value(laneKey{}).(Lane)
	if !ok {
		return func() {}, nil
	}
	select {
	case lane <- struct{}{}:
		return func() { <-lane }, nil
	case <-time.After(timeout):
		return nil, errLaneTooLong
	}
}
