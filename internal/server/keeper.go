package server

import (
	"context"
	"fmt"
	"os"

	"github.com/rolefob/rolefob/internal/access"
	"github.com/rolefob/rolefob/internal/audit"
	"github.com/rolefob/rolefob/internal/aws"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/metrics"
	"github.com/rolefob/rolefob/internal/store"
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

func newKeeper(cfg *config.Config, db *store.Store, counters *metrics.Metrics, o Options) *access.Keeper {
	trail := audit.New(audit.Options{Config: cfg, Store: db, Log: o.Log, Metrics: counters, Now: o.Now})
	return &access.Keeper{
		Ledger:  &access.Ledger{Config: cfg, Store: db, Trail: trail, Now: o.Now},
		SCP:     aws.NewSCP(cfg, o.ServerIdentity),
		Log:     o.Log,
		Metrics: counters,
	}
}
