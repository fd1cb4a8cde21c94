// Package reports gives auditors their evidence: each request of a period, and who may have what.
package reports

import (
	"context"
	"time"

	"github.com/rolefob/rolefob/broker"
	"github.com/rolefob/rolefob/internal/audit"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/login"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/store"
)

// Service makes the reports.
type Service struct {
	Config *config.Config
	Store  *store.Store
	Logins *login.Service
	Broker *broker.Broker
	Trail  *audit.Trail
	Now    func() time.Time
}

// Reader is the reports as an auditor may read them.
type Reader struct{ s *Service }

// For refuses anyone but an auditor.
func (s *Service) For(ctx context.Context, c *login.Caller) (Reader, error) {
	who, err := s.Logins.Authority(ctx, c, login.Need{})
	if err != nil {
		return Reader{}, err
	}
	if !who.IsAuditor() {
		return Reader{}, problem.New(problem.Forbidden, "Only auditors can read the reports.",
			who.HintOr("The Requests page and the audit trail show what concerns you."))
	}
	return Reader{s: s}, nil
}
