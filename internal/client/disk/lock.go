package disk

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"

	"github.com/rolefob/rolefob/internal/util/atomicfile"
)

// WithLock runs fn while no other process holds the named lock. The system frees
// the lock of a process that dies.
func WithLock(ctx context.Context, name string, fn func() error) error {
	root, err := CacheDir()
	if err != nil {
		return err
	}

	// Locks live apart from the cache, since removing one that is held would let a
	// second holder in.
	dir := filepath.Join(root, "locks")
	if err := atomicfile.MkdirAll(dir); err != nil {
		return err
	}

	path := filepath.Join(dir, FileName(name))
	if err := atomicfile.Touch(path); err != nil {
		return err
	}
	lock := flock.New(path)
	if _, err := lock.TryLockContext(ctx, 20*time.Millisecond); err != nil {
		return fmt.Errorf("waiting for another rolefob: %w", err)
	}
	defer lock.Close()
	return fn()
}

// WithFreeLock is WithLock, unless another process keeps the lock. It reports whether fn ran.
func WithFreeLock(ctx context.Context, name string, fn func() error) (ran bool, err error) {
	brief, cancel := context.WithTimeout(ctx, 200*time.Millisecond)
	defer cancel()
	err = WithLock(brief, name, func() error {
		ran = true
		return fn()
	})
	if !ran && errors.Is(err, context.DeadlineExceeded) {
		return false, nil
	}
	return ran, err
}
