package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/client"
	"github.com/rolefob/rolefob/internal/util/termtext"
)

func requestCommand(g *globals) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "request [ROLE] --reason TEXT",
		Short: "Ask for a role, and wait for the decision",
		Long: "Ask for a role, and wait for the decision. " +
			"ROLE is account/name, any part of that, or an offer's name. Leave it out to pick one.",
		Example:           "  rolefob request payments-prod/Incident --reason INC-42 --duration 30m",
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: g.completeRequestable,
	}
	var ask api.Ask
	var duration windowFlag
	cmd.Flags().StringVar(&ask.Reason, "reason", "", "the `TEXT` that tells approvers why")
	cmd.Flags().Var(&duration, "duration", "how long you need it (default: an hour, or the offer's limit if less)")
	cmd.Flags().BoolVar(&ask.BreakGlass, "break-glass", false, "in an emergency, open it at once; everyone is told")
	start := cmd.Flags().String("start", "", "start at this `TIME`, such as '2030-01-31 22:00' (default: at approval)")
	follow := addWaitingFlags(cmd)

	cmd.RunE = g.withClient(func(cmd *cobra.Command, c *client.Client, args []string) (err error) {
		if strings.TrimSpace(ask.Reason) == "" {
			return errors.New("a request needs a reason; add --reason TEXT")
		}
		ask.Offer = strings.Join(args, "")
		ask.DurationSeconds = duration.ifGiven(cmd)
		ask.Start, err = parseStart(*start)
		if err != nil {
			return err
		}

		r, err := c.Ask(cmd.Context(), ask)
		if err != nil {
			return err
		}
		return follow(c, r)
	})
	return cmd
}

func extendCommand(g *globals) *cobra.Command {
	cmd := &cobra.Command{
		Use:     "extend ID",
		Short:   "Ask for more time, from when a window ends",
		Example: "  rolefob extend 3f9c2a71be04 --duration 20m",
		Args:    oneRequestID,
	}
	var duration windowFlag
	cmd.Flags().Var(&duration, "duration", "how much longer (default: an hour, or the offer's limit if less)")
	reason := cmd.Flags().String("reason", "", "the `TEXT` that tells approvers why (default: as before)")
	follow := addWaitingFlags(cmd)

	cmd.RunE = g.withClient(func(cmd *cobra.Command, c *client.Client, args []string) error {
		in := api.Extension{DurationSeconds: duration.ifGiven(cmd), Reason: *reason}
		r, err := c.Extend(cmd.Context(), strings.TrimSpace(args[0]), in)
		if err != nil {
			return err
		}
		return follow(c, r)
	})
	return cmd
}

// addWaitingFlags returns what prints a new request, and waits for its decision, as they say.
func addWaitingFlags(cmd *cobra.Command) func(*client.Client, api.Request) error {
	noWait := cmd.Flags().Bool("no-wait", false, "do not wait for the decision")
	asJSON := addJSONFlag(cmd)
	return func(c *client.Client, r api.Request) (err error) {
		if !*asJSON {
			fmt.Println(termtext.OneLine(r.ID))
		}
		if r.State == api.Pending && *noWait {
			c.Say("%s", standing(r))
		} else {
			r, err = awaitWindow(cmd.Context(), c, r)
		}
		if *asJSON {
			return errors.Join(err, printJSON(r))
		}
		return err
	}
}

// parseStart reads a time with a zone, or else in this machine's.
func parseStart(text string) (time.Time, error) {
	text = strings.TrimSpace(text)
	if text == "" {
		return time.Time{}, nil
	}
	joined := strings.Replace(text, " ", "T", 1)
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04Z07:00"} {
		if start, err := time.Parse(layout, joined); err == nil {
			return start, nil
		}
	}
	for _, layout := range []string{"2006-01-02T15:04", "2006-01-02T15:04:05"} {
		start, err := time.ParseInLocation(layout, joined, time.Local)
		if err != nil {
			continue
		}
		if err := api.CheckLocalTime(start, layout, joined); err != nil {
			return time.Time{}, fmt.Errorf("--start %q %w; give its offset too, as in 2030-01-31T22:00+01:00",
				text, err)
		}
		return start, nil
	}
	return time.Time{}, fmt.Errorf("--start %q is not a time; "+
		"write it like '2030-01-31 22:00' in your own zone, or 2030-01-31T22:00Z", text)
}

// awaitWindow returns the request as it was last seen, and fails unless that is approved.
func awaitWindow(ctx context.Context, c *client.Client, r api.Request) (api.Request, error) {
	ctx, stop := signal.NotifyContext(ctx, os.Interrupt)
	defer stop()
	if r.State == api.Pending {
		c.Say("%s\nApprovers can decide at %s/requests/%s", standing(r), c.Server, termtext.OneLine(r.ID))
	}

	r, err := c.AwaitDecision(ctx, r)
	if err != nil {
		c.Say("Stopped waiting, but the request still stands. "+
			"`rolefob requests` shows it, and `rolefob withdraw %s` takes it back.", termtext.OneLine(r.ID))
		return r, err
	}
	if r.State != api.Approved {
		return r, errors.New(standing(r))
	}
	c.Say("%s", standing(r))
	return r, nil
}
