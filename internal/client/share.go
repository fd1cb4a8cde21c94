package client

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/client/disk"
	"github.com/rolefob/rolefob/internal/client/profiles"
	"github.com/rolefob/rolefob/internal/util/atomicfile"
)

// Share keeps one role's session fresh in a folder until a signal comes, and then empties it.
// ready is called once the first is there.
func (c *Client) Share(ctx context.Context, in api.Intent, want Freshness, dir string, ready func(api.Session)) error {
	if err := atomicfile.MkdirAll(dir); err != nil {
		return err
	}
	dir, err := filepath.EvalSymlinks(dir) // so that each name of it has the same lock
	if err != nil {
		return err
	}
	folder := profiles.Shared(dir)
	isFree, err := disk.WithFreeLock(ctx, dir, func() error {
		if err := folder.Claim(); err != nil {
			return err
		}
		r, err := c.newRefresher(ctx, in, want)
		if err != nil {
			return err
		}
		ctx, stop := untilStopped(ctx)
		defer stop()
		r.publish = folder.Put
		first := *r.current.Load()
		if err = folder.Put(first); err == nil {
			ready(first)
			r.run(ctx)
		}
		return errors.Join(err, folder.Empty())
	})
	if err == nil && !isFree {
		return fmt.Errorf("another `rolefob share` is using %s; stop it, or give --dir another folder", dir)
	}
	return err
}

func untilStopped(ctx context.Context) (context.Context, context.CancelFunc) {
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM, syscall.SIGQUIT}
	if !signal.Ignored(syscall.SIGHUP) { // as under nohup
		signals = append(signals, syscall.SIGHUP)
	}
	return signal.NotifyContext(ctx, signals...)
}
