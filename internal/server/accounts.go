package server

import (
	"log/slog"
	"os"
	"slices"
	"sync"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/rolefob/rolefob/internal/config"
)

// accountsWatch reads accounts_file again when it changes.
type accountsWatch struct {
	mu sync.Mutex
	// seen is the file as it was at the last look, or nil if it was missing.
	seen   os.FileInfo
	looked bool
}

// look reports whether it has read the file.
func (w *accountsWatch) look(cfg *config.Config, log *slog.Logger, isBad prometheus.Gauge) bool {
	if cfg.AccountsFile == "" {
		return false
	}
	w.mu.Lock()
	defer w.mu.Unlock()

	now, _ := os.Stat(cfg.AccountsFile) // reading it gives the same error
	if w.looked && isUnchanged(w.seen, now) {
		return false
	}
	w.seen = now
	w.looked = true

	warned := cfg.Warnings()
	if err := cfg.ReadAccountsFile(); err != nil {
		log.Error("keeping the last good accounts_file", "error", err)
		isBad.Set(1)
		return false
	}
	isBad.Set(0)
	directory := cfg.Directory()
	log.Info("read accounts_file", "accounts", len(directory.AccountIDs()), "chains", len(directory.Chains()))

	// A wildcard may now lead to a role that needs approval.
	for _, warning := range cfg.Warnings() {
		if !slices.Contains(warned, warning) {
			log.Warn("config: "+warning.Message, "key", warning.Key)
		}
	}
	return true
}

func isUnchanged(before, now os.FileInfo) bool {
	if before == nil || now == nil {
		return before == nil && now == nil
	}
	return os.SameFile(before, now) &&
		before.ModTime().Equal(now.ModTime()) &&
		before.Size() == now.Size() &&
		before.Mode() == now.Mode()
}
