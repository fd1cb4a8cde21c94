// Package server puts the parts of rolefobd together, and runs them.
package server

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"sync"
	"sync/atomic"
	"time"

	sdk "github.com/aws/aws-sdk-go-v2/aws"

	"github.com/rolefob/rolefob/broker"
	"github.com/rolefob/rolefob/internal/access"
	"github.com/rolefob/rolefob/internal/audit"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/helpdesk"
	"github.com/rolefob/rolefob/internal/idp"
	"github.com/rolefob/rolefob/internal/keyfile"
	"github.com/rolefob/rolefob/internal/login"
	"github.com/rolefob/rolefob/internal/metrics"
	"github.com/rolefob/rolefob/internal/notify"
	"github.com/rolefob/rolefob/internal/release"
	"github.com/rolefob/rolefob/internal/reports"
	"github.com/rolefob/rolefob/internal/requests"
	"github.com/rolefob/rolefob/internal/scim"
	"github.com/rolefob/rolefob/internal/store"
	"github.com/rolefob/rolefob/templates"
	"github.com/rolefob/rolefob/web"
)

// Options are what the config file does not say.
type Options struct {
	Log *slog.Logger
	Now func() time.Time
	// Demo and ServerIdentity are for the demo, and for tests.
	Demo           *templates.Demo
	ServerIdentity sdk.CredentialsProvider
	// STSTimeout is for tests, which would otherwise wait it out.
	STSTimeout time.Duration
	// Reloads, if set, has Run read its files again.
	Reloads <-chan os.Signal
	// Serving, if set, is called once Run takes requests.
	Serving func()
}

// Server is one replica.
type Server struct {
	Options
	Handler http.Handler
	Metrics http.Handler

	cfg       *config.Config
	store     *store.Store
	counters  *metrics.Metrics
	trail     *audit.Trail
	keeper    *access.Keeper
	scim      *scim.Service
	requests  *requests.Service
	senders   []*notify.Sender
	providers *idp.Providers
	accounts  accountsWatch
	secrets   secretsWatch
	draining  atomic.Bool
	probe     databaseProbe
}

// ConfigError is a failure to start that is in a file which the config names, so that trying
// again will not help.
type ConfigError struct{ error }

func (e ConfigError) Unwrap() error { return e.error }

// New opens the database and key file, and loads the identity providers.
func New(ctx context.Context, cfg *config.Config, o Options) (*Server, error) {
	keys, err := keyfile.ReadOrCreate(cfg.KeyFile)
	if err != nil {
		return nil, ConfigError{err}
	}
	db, err := store.Open(ctx, cfg.Database)
	if err != nil {
		return nil, err
	}
	for _, warning := range cfg.Warnings() {
		o.Log.Warn("config: "+warning.Message, "key", warning.Key)
	}
	s := &Server{Options: o, cfg: cfg, store: db}
	if err := s.assemble(ctx, keys); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// assemble builds each part from those before it.
func (s *Server) assemble(ctx context.Context, keys keyfile.File) (err error) {
	// SQLite has one server, whose key may change freely, as after a restore.
	if store.IsPostgres(s.cfg.Database) {
		if err := keyfile.Agree(ctx, s.store, keys, s.cfg.KeyFile); err != nil {
			return err
		}
	}
	counters := metrics.New()
	s.Metrics = counters.Handler
	s.counters = counters
	s.providers, err = idp.New(ctx, s.cfg, s.store, s.Log, counters, s.Now)
	if err == nil {
		err = s.loadCertificate()
	}
	if err != nil {
		return ConfigError{err}
	}

	sending := notify.Options{Config: s.cfg, Store: s.store, Log: s.Log, Metrics: counters, Now: s.Now}
	s.senders = notify.NewSenders(sending)
	if err := notify.SweepRemoved(ctx, sending); err != nil {
		return err
	}

	s.keeper = newKeeper(s.cfg, s.store, counters, s.Options)
	s.trail = s.keeper.Ledger.Trail
	if err := s.keeper.Ledger.CatchUp(ctx); err != nil {
		return err
	}
	earlierProviders, err := s.store.ProvidersWithoutKeys(ctx)
	if err != nil {
		return err
	}
	logins := login.New(login.Options{
		EarlierProviders: earlierProviders,
		Config:           s.cfg,
		Store:            s.store,
		Trail:            s.trail,
		Providers:        s.providers,
		Now:              s.Now,
	})
	s.requests = &requests.Service{Config: s.cfg, Store: s.store, Logins: logins, Trail: s.trail, Now: s.Now}
	door := broker.New(broker.Options{
		Requests:       s.requests,
		Config:         s.cfg,
		Store:          s.store,
		Logins:         logins,
		Trail:          s.trail,
		Log:            s.Log,
		Metrics:        counters,
		Now:            s.Now,
		ServerIdentity: s.ServerIdentity,
		STSTimeout:     s.STSTimeout,
	})
	desk := helpdesk.New(helpdesk.Options{
		Config: s.cfg,
		Store:  s.store,
		Logins: logins,
		Broker: door,
		Trail:  s.trail,
		Log:    s.Log,
		Now:    s.Now,
	})
	// What cannot be judged now is judged when it is used.
	if err := errors.Join(s.requests.Review(ctx, ""), desk.Review(ctx)); err != nil {
		s.Log.Warn("some requests and grants could not be judged by the config yet", "error", err)
	}

	s.scim = scim.New(s.keeper.Ledger, counters)
	if err := s.scim.MeasureSilence(ctx); err != nil {
		return err
	}

	client, err := release.Read(s.cfg.ClientDir)
	if err != nil {
		return ConfigError{fmt.Errorf("client_dir: %w", err)}
	}

	s.Handler, err = web.New(web.Options{
		Config:    s.cfg,
		Providers: s.providers,
		Logins:    logins,
		Broker:    door,
		Helpdesk:  desk,
		Access:    access.New(s.keeper.Ledger, logins, s.requests),
		SCIM:      s.scim,
		Client:    client,
		Requests:  s.requests,
		Reports: &reports.Service{
			Config: s.cfg,
			Store:  s.store,
			Logins: logins,
			Broker: door,
			Trail:  s.trail,
			Now:    s.Now,
		},
		Trail:      s.trail,
		Log:        s.Log,
		Metrics:    counters,
		Now:        s.Now,
		CookieKeys: keys.CookieKeys(),
		Ready:      s.ready,
		Demo:       s.Demo,
	})
	return err
}

// Close closes the database.
func (s *Server) Close() { s.store.Close() }

// Refresh reloads the metadata that is due.
func (s *Server) Refresh(ctx context.Context) { s.providers.Maintain(ctx) }

// RefreshAccounts reads accounts_file, if it has changed, and ends the requests of accounts that have gone.
func (s *Server) RefreshAccounts(ctx context.Context) {
	if !s.accounts.look(s.cfg, s.Log, s.counters.AccountsFileBad) {
		return
	}
	if err := s.requests.Review(ctx, ""); err != nil {
		s.Log.Warn("some requests could not be judged by accounts_file yet", "error", err)
	}
}

// ApplyStops brings the policy that stops sessions up to date, if that is due.
func (s *Server) ApplyStops(ctx context.Context) { s.keeper.Sync(ctx) }

// Notify sends the notifications that are due, and waits for every endpoint. Run does not use
// it, since there no endpoint may wait for another.
func (s *Server) Notify(ctx context.Context) {
	var sending sync.WaitGroup
	for _, sender := range s.senders {
		sending.Go(func() { sender.Send(ctx) })
	}
	sending.Wait()
}

// Sweep erases what has expired.
func (s *Server) Sweep(ctx context.Context) {
	err := errors.Join(
		s.requests.Sweep(ctx),
		s.store.Sweep(ctx, s.Now()),
		s.trail.Sweep(ctx),
		s.keeper.Ledger.CatchUp(ctx),
		s.scim.MeasureSilence(ctx),
	)
	if err != nil && ctx.Err() == nil {
		s.counters.SweepFailures.Inc()
		s.Log.Error("sweeping expired rows", "error", err)
	}
}
