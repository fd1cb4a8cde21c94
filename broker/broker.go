// Package broker knows who holds which role, and is the one door through which a
// session is minted: see Broker.Issue.
//
// The package serves rolefobd. Its signatures use internal types, and it is not
// meant to be imported by other programs.
package broker

import (
	"log/slog"
	"time"

	sdk "github.com/aws/aws-sdk-go-v2/aws"

	"github.com/rolefob/rolefob/internal/audit"
	"github.com/rolefob/rolefob/internal/aws"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/login"
	"github.com/rolefob/rolefob/internal/metrics"
	"github.com/rolefob/rolefob/internal/requests"
	"github.com/rolefob/rolefob/internal/store"
)

// Options are what a Broker works with.
type Options struct {
	Config   *config.Config
	Store    *store.Store
	Logins   *login.Service
	Requests *requests.Service
	Trail    *audit.Trail
	Log      *slog.Logger
	Metrics  *metrics.Metrics
	Now      func() time.Time
	// ServerIdentity, if set, replaces the SDK's default chain for helpdesk offers.
	ServerIdentity sdk.CredentialsProvider
	// STSTimeout, if set, replaces the bound on each try at a call.
	STSTimeout time.Duration
}

// Broker issues sessions.
type Broker struct {
	cfg      *config.Config
	store    *store.Store
	logins   *login.Service
	requests *requests.Service
	trail    *audit.Trail
	log      *slog.Logger
	now      func() time.Time
	// aws is the server's only client of STS.
	aws *aws.Client
}

// New returns a broker.
func New(o Options) *Broker {
	return &Broker{
		cfg:      o.Config,
		store:    o.Store,
		logins:   o.Logins,
		requests: o.Requests,
		trail:    o.Trail,
		log:      o.Log,
		now:      o.Now,
		aws: aws.New(aws.Options{
			Config:         o.Config,
			Metrics:        o.Metrics,
			Maxima:         storedMaxima{store: o.Store, log: o.Log},
			Now:            o.Now,
			ServerIdentity: o.ServerIdentity,
			STSTimeout:     o.STSTimeout,
		}),
	}
}
