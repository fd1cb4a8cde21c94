package server

import (
	"context"
	"fmt"
	"os"
	"time"

	"github.com/rolefob/rolefob/broker"
	"github.com/rolefob/rolefob/internal/access"
	"github.com/rolefob/rolefob/internal/audit"
	"github.com/rolefob/rolefob/internal/aws"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/drill"
	"github.com/rolefob/rolefob/internal/metrics"
	"github.com/rolefob/rolefob/internal/store"
	"github.com/rolefob/rolefob/internal/util/poll"
)

// OpenKeeper opens as much of a server as revoking needs: no key file, and no identity
// provider. The caller closes its Ledger's Store.
func OpenKeeper(ctx context.Context, cfg *config.Config, o Options) (*access.Keeper, error) {
	// A new, empty database would make a revocation seem to work.
	if _, err := os.Stat(cfg.Database); err != nil && !store.IsPostgres(cfg.Database) {
		return nil, fmt.Errorf("run this where the server's database is, as the server's user: %w", err)
	}
	db, err := store.Open(ctx, cfg.Database)
	if err != nil {
		return nil, err
	}
	keeper := newKeeper(cfg, db, metrics.New(), o)
	if err := keeper.Ledger.CatchUp(ctx); err != nil {
		db.Close()
		return nil, err
	}
	return keeper, nil
}

// OpenDrill is OpenKeeper with the door. It never makes a database: with an empty one, the drill
// would write a policy that lacks every real stop.
func OpenDrill(ctx context.Context, cfg *config.Config, o Options) (*drill.Drill, error) {
	keeper, err := OpenKeeper(ctx, cfg, o)
	if err != nil {
		return nil, err
	}
	door := broker.New(broker.Options{
		Config:         cfg,
		Store:          keeper.Ledger.Store,
		Trail:          keeper.Ledger.Trail,
		Log:            o.Log,
		Metrics:        keeper.Metrics,
		Now:            o.Now,
		ServerIdentity: o.ServerIdentity,
	})
	wait := func(ctx context.Context, d time.Duration) { poll.Sleep(ctx, d) }
	return &drill.Drill{Broker: door, Keeper: keeper, Sleep: wait}, nil
}

func newKeeper(cfg *config.Config, db *store.Store, counters *metrics.Metrics, o Options) *access.Keeper {
	trail := audit.New(audit.Options{Config: cfg, Store: db, Log: o.Log, Metrics: counters, Now: o.Now})
	return &access.Keeper{
		Ledger:  &access.Ledger{Config: cfg, Store: db, Trail: trail, Now: o.Now},
		SCP:     aws.NewSCP(cfg, o.ServerIdentity),
		Log:     o.Log,
		Metrics: counters,
	}
}
