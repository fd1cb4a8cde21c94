// Package login keeps people's logins: their state with rolefob, in a browser or
// a terminal. A login holds the person's proof, sealed under a token that only
// they have.
package login

import (
	"context"
	"time"

	"github.com/rolefob/rolefob/internal/audit"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/idp"
	"github.com/rolefob/rolefob/internal/store"
	"github.com/rolefob/rolefob/internal/util/ratelimit"
)

// The kinds of login. A token of one kind does not work as the other.
const (
	Browser  = "browser"
	Terminal = "client"
)

// One person may sign in this often in a minute, and have this many logins.
const (
	maxSignIns = 1000
	maxLogins  = 200
)

// Options are what a Service works with.
type Options struct {
	Config    *config.Config
	Store     *store.Store
	Trail     *audit.Trail
	Providers *idp.Providers
	Now       func() time.Time
	// EarlierProviders are those under which an older release may have recorded a person.
	EarlierProviders []string
}

// Service starts, renews and ends logins.
type Service struct {
	cfg       *config.Config
	store     *store.Store
	trail     *audit.Trail
	providers *idp.Providers
	now       func() time.Time

	earlierProviders []string

	// These count by address.
	signInFailures *ratelimit.Limiter
	deviceCodes    *ratelimit.Limiter
	// These count by person.
	stsCalls      *ratelimit.Limiter
	signIns       *ratelimit.Limiter
	deviceGuesses *ratelimit.Limiter
}

// New returns the service.
func New(o Options) *Service {
	const period = 10 * time.Minute
	limits := o.Config.Limits
	return &Service{
		cfg:       o.Config,
		store:     o.Store,
		trail:     o.Trail,
		providers: o.Providers,
		now:       o.Now,

		earlierProviders: o.EarlierProviders,

		signInFailures: ratelimit.New(limits.SignInFailures, period, "failed sign-ins from this address"),
		deviceCodes:    ratelimit.New(limits.DeviceCodes, period, "device codes for this address"),
		stsCalls:       ratelimit.New(limits.STSCalls, time.Minute, "requests from one person"),
		signIns:        ratelimit.New(maxSignIns, time.Minute, "sign-ins by one person"),
		deviceGuesses:  ratelimit.New(30, period, "attempts at a device code"),
	}
}

// Throttle counts one of a signed-in person's costly requests: one that calls AWS
// or adds to the trail.
func (s *Service) Throttle(c *Caller) error {
	return s.stsCalls.Take(c.Login.PersonID, s.now())
}

// try runs a write that reports whether it took effect.
func (s *Service) try(ctx context.Context, write func(*store.Tx) bool) (bool, error) {
	var done bool
	err := s.store.Write(ctx, func(tx *store.Tx) error {
		done = write(tx)
		return nil
	})
	return done && err == nil, err
}
