package main

import (
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/client"
	"github.com/rolefob/rolefob/internal/util/termtext"
)

func approveCommand(g *globals) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "approve ID",
		Short: "Approve someone's request",
		Args:  oneRequestID,
	}
	var duration windowFlag
	cmd.Flags().Var(&duration, "duration", "shorten the window to this (default: as asked)")

	cmd.RunE = g.withClient(func(cmd *cobra.Command, c *client.Client, args []string) error {
		r, err := c.Request(cmd.Context(), strings.TrimSpace(args[0]))
		if err != nil {
			return err
		}
		c.Say("%s", termtext.OneLine(r.Requester+" asks for "+r.Label()+" ("+r.Offer+"), for "+window(r)+"."))
		c.Say("Their reason: %s", termtext.OneLine(r.Reason))
		if r.Extends != "" {
			c.Say("It extends their window %s.", termtext.OneLine(r.Extends))
		}
		if r.Hook.Decision != "" {
			c.Say("%s", termtext.OneLine(r.Hook.String()))
		}

		r, err = c.Approve(cmd.Context(), r.ID, api.Approval{DurationSeconds: duration.ifGiven(cmd)})
		if err != nil {
			return err
		}
		c.Say("%s", standing(r))
		return nil
	})
	return cmd
}

func denyCommand(g *globals) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "deny ID --reason TEXT",
		Short: "Deny someone's request",
		Args:  oneRequestID,
	}
	reason := cmd.Flags().String("reason", "", "the `TEXT` that tells them why not")

	cmd.RunE = g.withClient(func(cmd *cobra.Command, c *client.Client, args []string) error {
		if strings.TrimSpace(*reason) == "" {
			return errors.New("a denial needs a reason; add --reason TEXT")
		}
		r, err := c.Deny(cmd.Context(), strings.TrimSpace(args[0]), api.Denial{Reason: *reason})
		if err != nil {
			return err
		}
		c.Say("%s", standing(r))
		return nil
	})
	return cmd
}

func withdrawCommand(g *globals) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "withdraw ID",
		Short: "Take back a request, or end its window",
		Args:  oneRequestID,
	}
	cmd.RunE = g.withClient(func(cmd *cobra.Command, c *client.Client, args []string) error {
		r, err := c.Withdraw(cmd.Context(), strings.TrimSpace(args[0]))
		if err != nil {
			return err
		}
		c.Say("%s", standing(r))
		if r.Revocation != "" {
			c.Say("See whether its sessions have stopped at %s/revocations/%s",
				c.Server, termtext.OneLine(r.Revocation))
		}
		return nil
	})
	return cmd
}

func oneRequestID(_ *cobra.Command, args []string) error {
	if len(args) != 1 || strings.Trim(args[0], " .") == "" {
		return errors.New("name one request by its ID; `rolefob requests` lists them")
	}
	return nil
}
