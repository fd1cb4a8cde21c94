package main

import (
	"fmt"
	"os"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/client"
	"github.com/rolefob/rolefob/internal/util/termtext"
)

func requestsCommand(g *globals) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "requests [WORD...]",
		Short: "List your requests, and those that you can decide",
		Long: "List your requests, and those that you can decide. " +
			"Each WORD must be in a request's ID, person, role, state or reason.",
	}
	asJSON := addJSONFlag(cmd)
	cmd.RunE = g.withClient(func(cmd *cobra.Command, c *client.Client, words []string) error {
		all, err := c.Requests(cmd.Context(), strings.Join(words, " "))
		if err != nil {
			return err
		}
		if *asJSON {
			return printJSON(all)
		}
		if all.NextCursor != "" {
			defer c.Say("There are older ones. Add words to search for them, or see %s/requests", c.Server)
		}
		if len(all.Requests) == 0 && len(words) > 0 {
			c.Say("No request has all those words.")
			return nil
		}
		if len(all.Requests) == 0 {
			c.Say("There are no requests. `rolefob request` makes one.")
			return nil
		}
		return printRequests(all.Requests)
	})
	return cmd
}

func printRequests(all []api.Request) error {
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "ID\tSTATE\tWHO\tROLE\tWINDOW\tREASON")
	for _, r := range all {
		state := r.State
		if r.CanDecide {
			state = "yours to decide"
		}
		if r.Extends != "" {
			state += ", extension"
		}
		if r.BreakGlass {
			state += ", break-glass"
		}
		cells := []string{r.ID, state, r.Requester, r.Label(), window(r), r.Reason}
		for i, cell := range cells {
			cells[i] = termtext.OneLine(cell)
		}
		fmt.Fprintln(table, strings.Join(cells, "\t"))
	}
	return table.Flush()
}

// window says how long a request is for, and from when if that is known.
func window(r api.Request) string {
	length := api.Span(time.Duration(r.DurationSeconds) * time.Second)
	if r.Start.IsZero() {
		return length
	}
	if r.State == api.Approved { // a late approval leaves less than was asked for
		length = api.Span(r.End.Sub(r.Start))
	}
	return length + " from " + localTime(r.Start)
}

func localTime(t time.Time) string { return t.Local().Format("2 Jan 15:04 MST") }

// standing says in one line what has become of a request.
func standing(r api.Request) string {
	return termtext.OneLine("The request for " + r.Label() + " " + outcome(r))
}

func outcome(r api.Request) string {
	switch r.State {
	case api.Pending:
		missing := api.Count(r.ApprovalsNeeded-len(r.Approvers), "approval")
		return "waits for " + missing + ", until " + localTime(r.Lapses) + "."
	case api.Approved:
		if r.BreakGlass {
			return "is open by break-glass, for " + window(r) + "."
		}
		if r.Hook.Decision == api.HookApprove {
			return "is approved, for " + window(r) + ". " + r.Hook.String()
		}
		if r.AskedSeconds > 0 {
			return "is approved, for " + window(r) + ". That is less than was asked for."
		}
		return "is approved, for " + window(r) + "."
	case api.Denied:
		return "was denied by " + r.ClosedBy + ": " + r.ClosedBecause
	case api.Ended:
		return "was ended by " + r.ClosedBy + ": " + r.ClosedBecause
	case api.Lapsed:
		return "lapsed, because nobody decided it in time. Ask again, and tell an approver."
	default:
		return "is " + r.State + "."
	}
}
