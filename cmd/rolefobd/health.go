package main

import (
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"time"

	"github.com/spf13/cobra"

	"github.com/rolefob/rolefob/internal/config"
)

const healthPatience = 5 * time.Second

func healthCommand() *cobra.Command {
	var configPath string
	cmd := &cobra.Command{
		Use:   "health",
		Short: "Exit 0 if the server of this config is ready, and 1 if not",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			cfg, err := config.LoadWithoutSecrets(configPath)
			if err != nil {
				return err
			}
			return askIfReady(cmd.Context(), cfg)
		},
	}
	addConfigFlag(cmd, &configPath)
	return cmd
}

func askIfReady(ctx context.Context, cfg *config.Config) error {
	host, port, _ := net.SplitHostPort(cfg.Listen) // the config has checked it
	if host == "" || net.ParseIP(host).IsUnspecified() {
		host = "127.0.0.1" // Go listens on both versions of IP
	}
	readyz := url.URL{Scheme: "http", Host: net.JoinHostPort(host, port), Path: "/readyz"}
	if cfg.TLS != nil {
		readyz.Scheme = "https"
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, readyz.String(), nil)
	if err != nil {
		return err
	}

	// It goes through no proxy. The certificate is for the public name, and nothing secret is sent.
	direct := &http.Transport{TLSClientConfig: &tls.Config{InsecureSkipVerify: true}} //nolint:gosec // see above
	reply, err := (&http.Client{Transport: direct, Timeout: healthPatience}).Do(req)
	if err != nil {
		return fmt.Errorf("the server does not answer: %w", err)
	}
	reply.Body.Close()
	if reply.StatusCode != http.StatusOK {
		return fmt.Errorf("the server is not ready: %s answered %s; its log says why", &readyz, reply.Status)
	}
	return nil
}
