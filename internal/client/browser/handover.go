package browser

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"time"
)

const (
	handOverPatience = time.Minute
	forwardingPage   = `<!DOCTYPE html><title>rolefob</title><meta http-equiv="refresh" content="0;url=%s">`
)

// handOver gets a secret link to a browser, and keeps it off the disk and out of
// command lines, which other users can read. The browser opens a private file in
// dir. That leads to a random address on loopback, which redirects to the link once.
func handOver(ctx context.Context, link, dir string, open func(page string) error) error {
	file := filepath.Join(dir, "open-"+rand.Text()+".html")
	defer os.Remove(file)
	return redirectTo(ctx, link, func(address string) error {
		if err := os.WriteFile(file, fmt.Appendf(nil, forwardingPage, address), 0o600); err != nil {
			return err
		}
		page := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(file), "/")}
		return open(page.String())
	})
}

// redirectTo opens an address on loopback that leads to the link, and waits until it is taken.
func redirectTo(ctx context.Context, link string, open func(address string) error) error {
	path := "/" + rand.Text()
	taken := make(chan struct{})
	origin, stop, err := Serve(ctx, redirectOnce(path, link, taken))
	if err != nil {
		return err
	}
	defer stop()

	if err := open(origin + path); err != nil {
		return err
	}
	select {
	case <-taken:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(handOverPatience):
		return errors.New("it did not ask for the page in time")
	}
}

func redirectOnce(path, link string, taken chan<- struct{}) http.HandlerFunc {
	var used atomic.Bool
	return func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != path || used.Swap(true) {
			http.NotFound(w, r)
			return
		}
		w.Header().Set("Cache-Control", "no-store")
		http.Redirect(w, r, link, http.StatusSeeOther)
		close(taken)
	}
}

// Serve answers a browser on a new loopback port, until it is stopped.
func Serve(ctx context.Context, handler http.Handler) (origin string, stop func(), err error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		return "", nil, err
	}
	server := &http.Server{ReadHeaderTimeout: 10 * time.Second, Handler: handler}
	go server.Serve(listener) //nolint:errcheck // it ends with Shutdown

	// The browser may have its page, but a spare connection is not waited for.
	stop = func() {
		ctx, cancel := context.WithTimeout(ctx, 200*time.Millisecond)
		defer cancel()
		_ = server.Shutdown(ctx)
	}
	return "http://" + listener.Addr().String(), stop, nil
}
