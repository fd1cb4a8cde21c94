package main

import (
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/rolefob/rolefob/internal/check"
)

func checkCommand() *cobra.Command {
	var configPath string
	var sendTests bool
	cmd := &cobra.Command{
		Use:   "check",
		Short: "Check the config, metadata, certificates, database and rights to stops.scp, changing nothing",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return runCheck(cmd, configPath, sendTests)
		},
	}
	cmd.Flags().BoolVar(&sendTests, "notify", false, "also send a test message to each notification endpoint")
	addConfigFlag(cmd, &configPath)
	return cmd
}

func runCheck(cmd *cobra.Command, configPath string, sendTests bool) error {
	findings, err := check.Config(cmd.Context(), configPath, time.Now())
	if err != nil {
		return err
	}
	if sendTests {
		sent, err := check.SendTests(cmd.Context(), configPath, time.Now)
		if err != nil {
			return err
		}
		findings = append(findings, sent...)
	}

	out := cmd.OutOrStdout()
	counts := map[string]int{}
	for _, f := range findings {
		counts[f.Level]++
		fmt.Fprintf(out, "%-8s %s\n", f.Level, f.Mistake)
	}
	fmt.Fprintf(out, "\n%s: errors %d, warnings %d\n", configPath, counts[check.LevelError], counts[check.LevelWarning])

	if counts[check.LevelError] > 0 {
		return exitError{code: exitFailure}
	}
	return nil
}
