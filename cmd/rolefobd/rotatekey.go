package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/keyfile"
	"github.com/rolefob/rolefob/internal/util/textfile"
)

func rotateKeyCommand() *cobra.Command {
	var configPath string
	var reset bool
	cmd := &cobra.Command{
		Use:   "rotate-key",
		Short: "Rotate the cookie key, signing nobody out",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return runRotateKey(cmd, configPath, reset)
		},
	}
	cmd.Flags().BoolVar(&reset, "reset", false,
		"start a new key file, for one that is lost or leaked; this signs every browser out")
	addConfigFlag(cmd, &configPath)
	return cmd
}

func runRotateKey(cmd *cobra.Command, configPath string, reset bool) error {
	cfg, err := config.LoadWithoutSecrets(configPath)
	if err != nil {
		return err
	}

	out := cmd.OutOrStdout()
	keep := keyfile.To(cfg.KeyFile)
	done := "Wrote " + cfg.KeyFile + ". Copy it to every replica, and restart each."
	if textfile.IsVariable(cfg.KeyFile) {
		out = cmd.ErrOrStderr()
		keep = func(keys keyfile.File) error {
			_, err := cmd.OutOrStdout().Write(keys.Encode())
			return err
		}
		done = "Put those keys in the secret behind " + cfg.KeyFile + ", and restart each replica."
	}

	if reset {
		err = keyfile.Reset(cmd.Context(), cfg.Database, keep)
	} else {
		err = keyfile.Rotate(cfg.KeyFile, keep)
	}
	if err != nil {
		return err
	}
	fmt.Fprintln(out, done)
	if reset {
		fmt.Fprintln(out,
			"Do that now: a running replica still takes the old keys, and on PostgreSQL none starts with them.")
	}
	fmt.Fprintf(out, "Rotating again within %s would sign people out.\n", api.Span(cfg.SessionLifetime))
	return nil
}
