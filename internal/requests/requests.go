// Package requests lets a person ask for an offer, and its approvers decide. An approved
// request opens a window, in which the broker mints its sessions on demand.
package requests

import (
	"slices"
	"sync"
	"time"

	"github.com/rolefob/rolefob/internal/audit"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/login"
	"github.com/rolefob/rolefob/internal/store"
)

// Service makes and decides requests.
type Service struct {
	Config *config.Config
	Store  *store.Store
	Logins *login.Service
	Trail  *audit.Trail
	Now    func() time.Time

	// turns has a channel for each person who has asked, which holds a value while they are asking.
	turns sync.Map
}

// AreTaken reports whether any offer takes requests.
func (s *Service) AreTaken() bool {
	return slices.ContainsFunc(s.Config.Helpdesk.Offers, func(o config.Offer) bool { return o.Requests != nil })
}
