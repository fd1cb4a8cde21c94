package server

import (
	"context"
	"sync"
	"time"

	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/store"
)

// databaseProbe is the outcome of the last trial write.
type databaseProbe struct {
	mu  sync.Mutex
	at  time.Time
	err error
}

// ready returns why this replica cannot serve, if it cannot.
func (s *Server) ready(ctx context.Context) error {
	if s.draining.Load() {
		return notReady("This replica is shutting down.")
	}
	if s.store.IsOutdated() {
		return notReady("A later release has migrated the database, so this replica gives no more access.")
	}
	if !s.providers.Ready() {
		return notReady("No identity provider's metadata has been loaded.")
	}
	if err := s.probeDatabase(ctx); err != nil {
		return notReady("The database cannot be written.").Because(err)
	}
	return nil
}

func notReady(why string) *problem.Problem {
	return problem.New(problem.Unavailable, why, "Send requests to another replica.")
}

// probeDatabase writes, since no credential can leave without that. It does so
// once a second at most, whoever asks.
func (s *Server) probeDatabase(ctx context.Context) error {
	s.probe.mu.Lock()
	defer s.probe.mu.Unlock()
	if s.Now().Sub(s.probe.at).Abs() < time.Second {
		return s.probe.err
	}
	s.probe.err = s.store.Write(ctx, func(tx *store.Tx) error {
		tx.PutSetting("last probe", s.Now().UTC().Format(time.RFC3339))
		return nil
	})
	s.probe.at = s.Now()
	return s.probe.err
}
