package server

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rolefob/rolefob/internal/store"
)

// rereadInterval is how soon a rotated secret or certificate is in use.
const rereadInterval = 5 * time.Second

// secretsWatch reads secrets and the TLS certificate again.
type secretsWatch struct {
	certificate atomic.Pointer[tls.Certificate]

	mu sync.Mutex
	// lastFault keeps a lasting one from filling the log.
	lastFault string
}

// RereadSecrets keeps what was in use, where a file has become unusable.
func (s *Server) RereadSecrets(context.Context) {
	var fault error
	if mistakes := s.cfg.RereadSecrets(); len(mistakes) > 0 {
		fault = mistakes
	}
	fault = errors.Join(fault, s.loadCertificate())

	s.secrets.mu.Lock()
	defer s.secrets.mu.Unlock()
	if fault != nil && fault.Error() != s.secrets.lastFault {
		s.Log.Error("keeping the secrets and the TLS certificate in use", "error", fault)
	}
	s.secrets.lastFault = fmt.Sprint(fault)
}

func (s *Server) loadCertificate() error {
	if s.cfg.TLS == nil {
		return nil
	}
	certificate, err := s.cfg.TLS.Load()
	if err == nil {
		s.secrets.certificate.Store(&certificate)
	}
	return err
}

// Reload reads now all that is otherwise read again in time.
func (s *Server) Reload(ctx context.Context) {
	s.RereadSecrets(ctx)
	s.RefreshAccounts(ctx)
	s.providers.Reload(ctx)
	s.Log.Info("read the metadata, accounts, secrets and certificate again; a change to the config needs a restart")
}

// NoticeMigrations takes this replica out of service if a later release needs that.
func (s *Server) NoticeMigrations(ctx context.Context) {
	wasOutdated := s.store.IsOutdated()
	_ = s.store.NoticeMigrations(ctx) // a database that is down gives no access either
	if s.store.IsOutdated() && !wasOutdated {
		s.Log.Error("replace this replica", "error", store.ErrOutdated)
	}
}
