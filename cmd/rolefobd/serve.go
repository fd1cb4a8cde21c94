package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/server"
	"github.com/rolefob/rolefob/internal/store"
)

func serveCommand() *cobra.Command {
	var configPath string
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Run the server against real AWS",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return runServe(cmd, configPath)
		},
	}
	addConfigFlag(cmd, &configPath)
	return cmd
}

func runServe(cmd *cobra.Command, configPath string) error {
	ctx := cmd.Context()
	hangUps := make(chan os.Signal, 1)
	signal.Notify(hangUps, syscall.SIGHUP)

	cfg, err := config.Load(configPath)
	if err != nil {
		return failedToStart(ctx, err, true)
	}
	s, err := server.New(ctx, cfg, server.Options{
		Log:     slog.New(slog.NewJSONHandler(cmd.ErrOrStderr(), nil)),
		Now:     time.Now,
		Reloads: hangUps,
		Serving: func() { tellSystemd(ctx, "READY=1") },
	})
	if err != nil {
		_, isOfAFile := errors.AsType[server.ConfigError](err)
		_, isOfTheURL := errors.AsType[store.SettingsError](err)
		return failedToStart(ctx, err, isOfAFile || isOfTheURL)
	}
	defer s.Close()

	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", cfg.Listen)
	if err != nil {
		return failedToStart(ctx, fmt.Errorf("%w; change listen in the config, or stop what has that port", err), false)
	}
	stopTelling := context.AfterFunc(ctx, func() { tellSystemd(ctx, "STOPPING=1") })
	defer stopTelling()
	if err := s.Run(ctx, listener, s.Handler); err != nil {
		return failedToStart(ctx, err, false)
	}
	return nil
}
