package server

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/http/pprof"
	"time"

	"golang.org/x/sync/errgroup"
)

const (
	// drainTime outlasts the slowest request: STS, the sign-in service and a write.
	drainTime     = 35 * time.Second
	sweepInterval = 30 * time.Second
	indexInterval = 5 * time.Second
)

// Run serves handler on the listener, and metrics if configured, until ctx ends.
// It then finishes the requests in hand.
func (s *Server) Run(ctx context.Context, listener net.Listener, handler http.Handler) error {
	paceGC()

	ctx, stop := context.WithCancel(ctx)
	group, ctx := errgroup.WithContext(ctx)
	defer func() {
		stop()
		_ = group.Wait() // on an early return, that error is the one to report
	}()

	if s.cfg.TLS != nil {
		listener = s.withTLS(listener)
	}
	if s.cfg.MetricsListen != "" {
		if err := s.serveMetrics(ctx, group); err != nil {
			return err
		}
	}
	s.serve(ctx, group, listener, handler)

	group.Go(func() error { return s.reloadWhenAsked(ctx) })
	every(ctx, group, rereadInterval, s.RereadSecrets)
	every(ctx, group, time.Second, s.NoticeMigrations)
	every(ctx, group, time.Second, s.Refresh)
	every(ctx, group, time.Second, s.RefreshAccounts)
	every(ctx, group, time.Second, s.ApplyStops)
	every(ctx, group, sweepInterval, s.Sweep)
	every(ctx, group, indexInterval, s.IndexTrail)
	for _, sender := range s.senders {
		every(ctx, group, time.Second, sender.Send)
	}

	s.Log.Info("serving", "url", s.cfg.URL, "listen", listener.Addr().String())
	if s.Serving != nil {
		s.Serving()
	}
	return group.Wait()
}

// withTLS serves whichever certificate was read last.
func (s *Server) withTLS(listener net.Listener) net.Listener {
	return tls.NewListener(listener, &tls.Config{
		MinVersion: tls.VersionTLS12,
		NextProtos: []string{"h2", "http/1.1"},
		GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) {
			return s.secrets.certificate.Load(), nil
		},
	})
}

func (s *Server) reloadWhenAsked(ctx context.Context) error {
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-s.Reloads:
			s.Reload(ctx)
		}
	}
}

// serveMetrics serves metrics and the CPU profile on an address of their own.
func (s *Server) serveMetrics(ctx context.Context, group *errgroup.Group) error {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", s.cfg.MetricsListen)
	if err != nil {
		return fmt.Errorf("metrics_listen: %w", err)
	}
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", s.Metrics)
	mux.HandleFunc("GET /debug/pprof/profile", pprof.Profile)
	s.serve(ctx, group, listener, mux)
	return nil
}

// serve starts an HTTP server in the group, and drains it when ctx ends.
func (s *Server) serve(ctx context.Context, group *errgroup.Group, listener net.Listener, handler http.Handler) {
	srv := &http.Server{
		Handler:           handler,
		MaxHeaderBytes:    64 << 10,
		ReadHeaderTimeout: 10 * time.Second,
		ReadTimeout:       20 * time.Second,
		WriteTimeout:      time.Minute,
		IdleTimeout:       2 * time.Minute,
		ErrorLog:          slog.NewLogLogger(s.Log.Handler(), slog.LevelWarn),
	}
	group.Go(func() error {
		err := srv.Serve(listener)
		if errors.Is(err, http.ErrServerClosed) {
			return nil
		}
		return err
	})
	group.Go(func() error {
		<-ctx.Done()
		return s.drain(context.WithoutCancel(ctx), srv)
	})
}

// drain makes /readyz fail, stops listening, and waits for the requests in hand.
func (s *Server) drain(ctx context.Context, srv *http.Server) error {
	if !s.draining.Swap(true) {
		s.Log.Info("shutting down", "shutdown_delay", s.cfg.ShutdownDelay.String())
	}
	time.Sleep(s.cfg.ShutdownDelay)

	ctx, cancel := context.WithTimeout(ctx, drainTime)
	defer cancel()
	return srv.Shutdown(ctx)
}

// every runs a job now and at each interval, until ctx ends.
func every(ctx context.Context, group *errgroup.Group, interval time.Duration, job func(context.Context)) {
	group.Go(func() error {
		ticks := time.Tick(interval)
		for {
			job(ctx)
			select {
			case <-ctx.Done():
				return nil
			case <-ticks:
			}
		}
	})
}
