package store

import (
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/rolefob/rolefob/internal/store/internal/engine"
	"github.com/rolefob/rolefob/internal/store/migrations"
)

// ErrOutdated refuses each write once a later release has stored what this one cannot enforce.
var ErrOutdated = engine.ErrOutdated

// servedSinceSetting is how a migration says that earlier releases may go on serving beside it. Its
// value is the lowest schema version of such a release. Without it, none may.
func servedSinceSetting(version int) string {
	return fmt.Sprint("schema ", version, " is served since")
}

// NoticeMigrations makes Write fail with ErrOutdated, or work again after a restore.
func (s *Store) NoticeMigrations(ctx context.Context) error {
	version, err := s.db.SchemaVersion(ctx)
	if err != nil {
		return err
	}
	isOutdated := version > migrations.Latest()
	if isOutdated {
		since, err := s.Setting(ctx, servedSinceSetting(version))
		if err != nil && !errors.Is(err, ErrNotFound) {
			return err
		}
		lowest, err := strconv.Atoi(since)
		isOutdated = err != nil || lowest > migrations.Latest()
	}
	s.db.SetOutdated(isOutdated)
	return nil
}

// IsOutdated is what NoticeMigrations last found.
func (s *Store) IsOutdated() bool { return s.db.IsOutdated() }
