package main

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/client"
)

// durationFlag takes 15m, 1h or plain seconds.
type durationFlag time.Duration

func (d *durationFlag) Type() string { return "duration" }

func (d *durationFlag) String() string {
	if *d == 0 {
		return "" // so that help shows no default
	}
	return time.Duration(*d).String()
}

func (d *durationFlag) Set(s string) error {
	parsed, err := api.ParseDuration(s)
	if err != nil {
		return err
	}
	*d = durationFlag(parsed)
	return nil
}

func (d *durationFlag) seconds() int { return int(time.Duration(*d) / time.Second) }

// ifGiven returns the seconds of the command's --duration, or nil without one.
func (d *durationFlag) ifGiven(cmd *cobra.Command) *int {
	if !cmd.Flags().Changed("duration") {
		return nil
	}
	return new(d.seconds())
}

// windowFlag is a durationFlag that may be under 15 minutes, so a small bare number may be a slip.
type windowFlag struct{ durationFlag }

func (w *windowFlag) Set(s string) error {
	n, _ := strconv.Atoi(strings.TrimSpace(s)) // one with a unit leaves it zero
	if n > 0 && n < 60 {
		return fmt.Errorf("that would be %s; write %[2]dm for minutes, %[2]dh for hours or %[2]ds for seconds",
			api.Count(n, "second"), n)
	}
	if n >= 60 && n < 600 {
		fmt.Fprintf(os.Stderr, "Warning: --duration %d means %[1]d seconds. For minutes, write %[1]dm.\n", n)
	}
	return w.durationFlag.Set(s)
}

// addFreshnessFlags returns what reads them.
func addFreshnessFlags(cmd *cobra.Command) func() client.Freshness {
	want := client.Freshness{MinRemaining: client.DefaultMinRemaining}
	cmd.Flags().Var((*durationFlag)(&want.MinRemaining), "min-remaining",
		"get a new session if the cached one has less than this left")
	cmd.Flags().BoolVar(&want.New, "fresh", false, "get a new session, and cache that")
	return func() client.Freshness {
		want.IsFirm = cmd.Flags().Changed("min-remaining")
		return want
	}
}
