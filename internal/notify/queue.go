// Package notify tells webhooks of audit events. An event is queued in its own
// transaction, and a Sender for each endpoint delivers it at least once.
//
// An endpoint's URL is a secret, so only its Name leaves this package.
package notify

import (
	"crypto/rand"
	"slices"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/store"
	"github.com/rolefob/rolefob/internal/util/ratelimit"
)

// The priorities in a queue.
const (
	urgent = iota
	ordinary
	// spare is for what strangers can cause, so that they cannot crowd out the rest.
	spare
)

// One person's break-glass goes first only this often in urgentPeriod, or it could starve the rest.
const (
	maxUrgent    = 5
	urgentPeriod = 10 * time.Minute
)

var defaultEvents = []api.Action{
	api.ActionRequest, api.ActionApprove, api.ActionDeny, api.ActionEndRequest, api.ActionLapse,
	api.ActionGrant, api.ActionRevoke, api.ActionLift, api.ActionStopFailed,
}

// Queues has a queue for each endpoint. It needs none of their secrets.
type Queues struct {
	cfg     *config.Config
	urgency *ratelimit.Limiter
}

// NewQueues returns those of the config's endpoints.
func NewQueues(cfg *config.Config) *Queues {
	return &Queues{cfg: cfg, urgency: ratelimit.New(maxUrgent, urgentPeriod, "urgent messages")}
}

// Message is an event on its way into the queues.
type Message struct {
	Event *api.Event
	// Body is its JSON.
	Body string
	// AccountID is that of the account which it is about, if any.
	AccountID string
	// Author is the ID of the person who caused it, if that is known.
	Author     string
	ByStranger bool
}

// Add puts a message in the queue of each endpoint that takes it.
func (q *Queues) Add(tx *store.Tx, m Message) {
	n := store.Notification{Priority: q.priorityOf(m), Author: m.Author, Created: m.Event.Time, Event: m.Body}
	if breaksGlass(m.Event) || m.Event.Action == api.ActionStopFailed {
		n.Author += " " + string(m.Event.Action) // an alarm does not wait behind its author's other messages
	}
	for _, endpoint := range q.cfg.Notify {
		if breaksGlass(m.Event) || takes(endpoint, m.Event) && q.cfg.IsWithin(endpoint, m.Event, m.AccountID) {
			n.ID = newID()
			n.Endpoint = endpoint.Name()
			tx.AddNotification(n)
		}
	}
}

func (q *Queues) priorityOf(m Message) int {
	switch {
	case m.ByStranger:
		return spare
	case breaksGlass(m.Event) && q.urgency.Take(m.Author, m.Event.Time) == nil:
		return urgent
	}
	return ordinary
}

func takes(endpoint config.Endpoint, e *api.Event) bool {
	if slices.Contains(endpoint.Events, config.AllEvents) {
		return true
	}
	if e.Outcome != api.OutcomeOK && e.Action != api.ActionStopFailed {
		return false
	}
	if len(endpoint.Events) == 0 {
		return slices.Contains(defaultEvents, e.Action)
	}
	return slices.Contains(endpoint.Events, e.Action)
}

func breaksGlass(e *api.Event) bool {
	return e.Action == api.ActionBreakGlass && e.Outcome == api.OutcomeOK
}

func newID() string { return "msg_" + rand.Text() }
