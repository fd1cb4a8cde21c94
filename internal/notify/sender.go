package notify

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"log/slog"
	"math"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/metrics"
	"github.com/rolefob/rolefob/internal/store"
)

const (
	// A turn, with its last message and the queries round that, ends within the lease.
	turnTime  = 15 * time.Second
	leaseTime = time.Minute

	firstWait         = 5 * time.Second
	longestWait       = 10 * time.Minute
	longestRetryAfter = time.Hour
	// maxRejections is how often a message may fail before it is dropped, if it was rejected
	// as malformed, or else waits for all that have not failed so often.
	maxRejections = 3
	// maxFailuresInATurn spares an endpoint that is down.
	maxFailuresInATurn = 3
)

// The outcomes in the metric.
const (
	outcomeSent    = "sent"
	outcomeFailed  = "failed"
	outcomeDropped = "dropped"
)

// Options are what a Sender works with.
type Options struct {
	Config  *config.Config
	Store   *store.Store
	Log     *slog.Logger
	Metrics *metrics.Metrics
	Now     func() time.Time
}

// Sender empties one endpoint's queue. Senders share nothing, so none holds up another.
type Sender struct {
	Options
	endpoint config.Endpoint
	name     string
	// hasTried is false until the first attempt, which waits for no back-off: a restart may
	// have mended the URL.
	hasTried atomic.Bool
	// isGone is set by a 410, which says that the endpoint wants nothing more.
	isGone atomic.Bool
}

// NewSenders returns one for each endpoint.
func NewSenders(o Options) []*Sender {
	var senders []*Sender
	for _, endpoint := range o.Config.Notify {
		// A series that starts at one hides its first event from an alert.
		for _, outcome := range []string{outcomeSent, outcomeFailed, outcomeDropped} {
			o.Metrics.Notifications.WithLabelValues(endpoint.Name(), outcome)
		}
		o.Metrics.EndpointGone.WithLabelValues(endpoint.Name())
		senders = append(senders, &Sender{Options: o, endpoint: endpoint, name: endpoint.Name()})
	}
	return senders
}

// Send delivers what is due, unless another replica is doing so. Call it often, on every replica.
func (s *Sender) Send(ctx context.Context) {
	if err := s.sendIfDue(ctx); err != nil && ctx.Err() == nil {
		s.Log.Error("sending notifications", "endpoint", s.name, "error", err)
	}
}

func (s *Sender) sendIfDue(ctx context.Context) error {
	waiting, err := s.bound(ctx, s.name)
	if err != nil {
		return err
	}
	s.Metrics.NotificationsWaiting.WithLabelValues(s.name).Set(float64(waiting))
	if waiting == 0 {
		s.hasTried.Store(true)
		return nil
	}
	if _, due, err := s.next(ctx); err != nil || !due {
		return err
	}

	job := "notify:" + s.name
	holder := rand.Text()
	start := s.Now()
	leased, err := s.Store.TakeLease(ctx, job, holder, start, start.Add(leaseTime))
	if err != nil || !leased {
		return err
	}

	turnErr := s.takeTurn(ctx, start.Add(turnTime))
	err = s.Store.ReleaseLease(ctx, job, holder)
	return errors.Join(turnErr, err)
}

// pauseJob is leased for as long as the endpoint has asked to be left alone.
func (s *Sender) pauseJob() string { return "notify pause:" + s.name }

// next returns the message to send now, and whether there is one. A message that waits to be
// tried again holds up no other.
func (s *Sender) next(ctx context.Context) (store.Notification, bool, error) {
	if s.isGone.Load() {
		return store.Notification{}, false, nil
	}
	dueBy := s.Now().Add(maxAge)
	if s.hasTried.Load() {
		dueBy = s.Now()
		if isPaused, err := s.Store.IsLeased(ctx, s.pauseJob(), s.Now()); err != nil || isPaused {
			return store.Notification{}, false, err
		}
	}
	n, err := s.Store.NextNotification(ctx, s.name, dueBy, maxRejections)
	if errors.Is(err, store.ErrNotFound) {
		n, err = s.Store.NextNotification(ctx, s.name, dueBy, math.MaxInt32)
	}
	if errors.Is(err, store.ErrNotFound) {
		return n, false, nil
	}
	if err != nil {
		return n, false, err
	}
	hasRoom, err := s.hasRoomFor(ctx, n)
	return n, hasRoom, err
}

// takeTurn sends in order, under the lease, until nothing is due or the turn ends.
func (s *Sender) takeTurn(ctx context.Context, end time.Time) error {
	for failures := 0; failures < maxFailuresInATurn && s.Now().Before(end); {
		n, due, err := s.next(ctx)
		if err != nil || !due {
			return err
		}
		s.hasTried.Store(true)
		failure := s.deliver(ctx, n)
		if failure != nil && ctx.Err() != nil {
			return ctx.Err()
		}
		if failure != nil {
			failures++
		}
		if err := s.settle(ctx, n, failure); err != nil {
			return err
		}
	}
	return nil
}

func (s *Sender) deliver(ctx context.Context, n store.Notification) error {
	var event api.Event
	if err := json.Unmarshal([]byte(n.Event), &event); err != nil {
		return err
	}
	body, err := render(s.Config, s.endpoint.Format, event)
	if err != nil {
		return err
	}
	_, err = post(ctx, s.endpoint, n.ID, body, s.Now())
	return err
}

// settle records an attempt: the message leaves the queue, or waits for the next.
func (s *Sender) settle(ctx context.Context, n store.Notification, failure error) error {
	remove := func(tx *store.Tx) error {
		tx.DeleteNotification(n.ID)
		return nil
	}
	if failure == nil {
		s.Metrics.Notifications.WithLabelValues(s.name, outcomeSent).Inc()
		return errors.Join(s.Store.Write(ctx, remove), s.countSent(ctx))
	}

	s.Metrics.Notifications.WithLabelValues(s.name, outcomeFailed).Inc()
	if reply, ok := errors.AsType[*statusError](failure); ok && reply.status == http.StatusGone {
		s.isGone.Store(true)
		s.Metrics.EndpointGone.WithLabelValues(s.name).Set(1)
		s.Log.Error("the endpoint answered 410, so nothing more is sent to it until the next start", "endpoint", s.name)
		return nil
	}
	if isHopeless(failure, n.Attempts+1) {
		s.reportDropped(s.name, 1, failure.Error())
		return s.Store.Write(ctx, remove)
	}

	wait := waitAfter(failure, n.Attempts)
	s.Log.Warn("a notification was not delivered", "endpoint", s.name, "error", failure, "retry_in", wait.String())
	return s.Store.Write(ctx, func(tx *store.Tx) error {
		tx.PostponeNotification(n.ID, s.Now().Add(wait))
		if pause := pauseAfter(failure); pause > 0 {
			tx.Lease(s.pauseJob(), n.ID, s.Now(), s.Now().Add(pause))
		}
		return nil
	})
}

// isHopeless reports whether the endpoint keeps rejecting the message itself.
func isHopeless(failure error, attempts int) bool {
	reply, ok := errors.AsType[*statusError](failure)
	if !ok {
		return false
	}
	switch reply.status {
	case http.StatusBadRequest, http.StatusRequestEntityTooLarge, http.StatusUnprocessableEntity:
		return attempts >= maxRejections
	}
	return false
}

// waitAfter is how long the message that failed waits.
func waitAfter(failure error, earlierAttempts int) time.Duration {
	return max(min(firstWait<<min(earlierAttempts, 10), longestWait), pauseAfter(failure))
}

// pauseAfter is how long every message waits, since the endpoint has said that it is busy.
func pauseAfter(failure error) time.Duration {
	reply, ok := errors.AsType[*statusError](failure)
	switch {
	case !ok:
		return 0
	case reply.retryAfter > 0:
		return min(reply.retryAfter, longestRetryAfter)
	case reply.status == http.StatusTooManyRequests:
		return firstWait
	}
	return 0
}
