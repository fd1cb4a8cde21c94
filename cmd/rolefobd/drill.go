package main

import (
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/drill"
	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/server"
	"github.com/rolefob/rolefob/internal/util/termtext"
)

type drillFlags struct {
	configPath string
	role       string
	wait       time.Duration
	json       bool
}

// drillReport is what `drill --json` prints.
type drillReport struct {
	Steps []drill.Step `json:"steps"`
}

func drillCommand() *cobra.Command {
	var f drillFlags
	cmd := &cobra.Command{
		Use:   "drill",
		Short: "Try sessions, deadlines and stops on AWS itself",
		Long: "Get sessions in the role that `rolefobd setup --drill` prints, " +
			"and see whether AWS ends them as rolefob " +
			"expects. Nobody's access changes.\n" +
			"Run it where the server's database is, with the server's AWS identity. It exits 1 if a step fails.",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return withHint(runDrill(cmd, f)) },
	}
	flags := cmd.Flags()
	flags.StringVar(&f.role, "role", "", "the `ARN` of the drill's role")
	flags.DurationVar(&f.wait, "wait", drill.DefaultWait, "how long to wait for AWS each time, as a `DURATION`")
	flags.BoolVar(&f.json, "json", false, "print JSON")
	cobra.CheckErr(cmd.MarkFlagRequired("role"))
	addConfigFlag(cmd, &f.configPath)
	return cmd
}

func runDrill(cmd *cobra.Command, f drillFlags) error {
	if f.wait <= 0 || f.wait > drill.MaxWait {
		return exitError{code: exitBadInput, cause: errors.New("--wait must be above zero, and at most 10m")}
	}
	if _, err := iam.ParseRole(f.role); err != nil {
		return exitError{code: exitBadInput, cause: fmt.Errorf("--role: %w", err)}
	}
	cfg, err := config.LoadWithoutSecrets(f.configPath)
	if err != nil {
		return err
	}
	// The trail has each call, and the steps say what went wrong.
	d, err := server.OpenDrill(cmd.Context(), cfg, server.Options{Log: slog.New(slog.DiscardHandler), Now: time.Now})
	if err != nil {
		return err
	}
	defer d.Keeper.Ledger.Store.Close()
	d.Actor = shellActor()
	d.Role = f.role
	d.Wait = f.wait

	var report drillReport
	err = d.Run(cmd.Context(), func(step drill.Step) {
		report.Steps = append(report.Steps, step)
		if !f.json {
			const line = "%-8s %-9s %5.1fs  %s\n"
			fmt.Fprintf(cmd.OutOrStdout(), line, step.Outcome, step.Name, step.Seconds, termtext.OneLine(step.Detail))
		}
	})
	if f.json && len(report.Steps) > 0 {
		err = errors.Join(err, printJSON(cmd, report))
	}
	hasFailed := func(step drill.Step) bool { return step.Outcome == drill.Failed }
	if err == nil && slices.ContainsFunc(report.Steps, hasFailed) {
		return exitError{code: exitFailure}
	}
	return err
}
