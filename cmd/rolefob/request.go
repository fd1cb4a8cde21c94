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
		Use:   "request [OFFER] --reason TEXT",
		Short: "Ask for a role, and wait for the decision",
		Long: "Ask for a role, and wait for the decision. " +
			"OFFER is an offer's name or its role's account/name. Leave it out if there is only one.",
		Example: "  rolefob request prod-admin --reason INC-42 --duration 30m",
		Args:    cobra.MaximumNArgs(1),
	}
	var ask api.Ask
	var duration durationFlag
	cmd.Flags().StringVar(&ask.Reason, "reason", "", "the `TEXT` that tells approvers why")
	cmd.Flags().Var(&duration, "duration", "how long you need it (default: an hour, or the offer's limit if less)")
	cmd.Flags().BoolVar(&ask.BreakGlass, "break-glass", false, "in an emergency, open it at once; everyone is told")
	start := cmd.Flags().String("start", "", "start at this `TIME`, such as '2030-01-31 22:00' (default: at approval)")
	noWait := cmd.Flags().Bool("no-wait", false, "do not wait for the decision")
	asJSON := addJSONFlag(cmd)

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
	})
	return cmd
}

// parseStart reads a time with a zone, or else in this machine's.
func parseStart(text string) (time.Time, error) {
	text = strings.TrimSpace(text)
	if text == "" {
		return time.Time{}, nil
	}
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04Z07:00", "2006-01-02T15:04", "2006-01-02T15:04:05"} {
		start, err := time.ParseInLocation(layout, strings.Replace(text, " ", "T", 1), time.Local)
		if err == nil {
			return start, nil
		}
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
