package main

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/demo"
	"github.com/rolefob/rolefob/internal/sandbox"
	"github.com/rolefob/rolefob/internal/server"
)

func demoCommand() *cobra.Command {
	var address string
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Try everything on this machine, with no config and no AWS account",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			listener, err := listenOnLoopback(cmd, address)
			if err != nil {
				return err
			}
			defer listener.Close()
			return runDemo(cmd, listener)
		},
	}
	cmd.Flags().StringVar(&address, "listen", "127.0.0.1:8080", "a loopback `ADDR`; port 0 picks a free one")
	return cmd
}

// listenOnLoopback refuses any address that another machine could reach. If the
// default port is taken, it picks a free one.
func listenOnLoopback(cmd *cobra.Command, address string) (net.Listener, error) {
	host, port, err := net.SplitHostPort(address)
	if host == "" || host == "localhost" {
		host = "127.0.0.1"
	}
	if err != nil || !api.IsLoopback(host) {
		return nil, fmt.Errorf("--listen %s: the demo has no passwords, "+
			"so it listens only on loopback, such as 127.0.0.1:8080", address)
	}

	var tcp net.ListenConfig
	listener, err := tcp.Listen(cmd.Context(), "tcp", net.JoinHostPort(host, port))
	if err != nil && !cmd.Flags().Changed("listen") {
		listener, err = tcp.Listen(cmd.Context(), "tcp", "127.0.0.1:0")
	}
	if err != nil {
		return nil, fmt.Errorf("%w; choose another port with --listen", err)
	}
	return listener, nil
}

func runDemo(cmd *cobra.Command, listener net.Listener) error {
	dir, err := os.MkdirTemp("", "rolefob-demo-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)

	// To a browser, localhost and 127.0.0.1 are two sites.
	sandboxOrigin := "http://" + listener.Addr().String()
	serverURL := strings.Replace(sandboxOrigin, "127.0.0.1:", "localhost:", 1)
	d, err := demo.New(dir, serverURL, sandboxOrigin, sandbox.NewKey(), time.Now)
	if err != nil {
		return err
	}
	cfg, err := config.Load(d.ConfigFile)
	if err != nil {
		return err
	}
	cfg.Notify = d.Endpoints()

	s, err := server.New(cmd.Context(), cfg, server.Options{
		Log:            slog.New(demoLog{Handler: slog.NewJSONHandler(cmd.ErrOrStderr(), nil)}),
		Now:            time.Now,
		Demo:           d.Pages(),
		ServerIdentity: d.ServerIdentity(),
	})
	if err != nil {
		return err
	}
	defer s.Close()

	go func() { // its calls wait in the listener until the server runs
		if err := d.Directory.Sync(cmd.Context()); err != nil && cmd.Context().Err() == nil {
			cmd.PrintErrln("The stand-in provider's first sync failed:", err)
		}
	}()

	const greeting = "The rolefob demo is running. Nothing is kept, and Ctrl-C stops it. Open\n\n    %s\n\n"
	fmt.Fprintf(cmd.OutOrStdout(), greeting, d.URL)
	return s.Run(cmd.Context(), listener, d.Handler(s.Handler))
}

// demoLog keeps the terminal quiet, except for what an error page refers to.
type demoLog struct{ slog.Handler }

func (l demoLog) Handle(ctx context.Context, r slog.Record) error {
	if r.Level < slog.LevelWarn && r.Message != "problem" {
		return nil
	}
	return l.Handler.Handle(ctx, r)
}
