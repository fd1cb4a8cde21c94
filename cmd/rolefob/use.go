package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/client"
	"github.com/rolefob/rolefob/internal/credfmt"
)

func useCommand(g *globals) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "use [ROLE]",
		Short: "Switch this shell to a role",
		Long: "Switch this shell to a role, by setting AWS_PROFILE and clearing what would win over it. " +
			"Its credentials then renew by themselves. It needs `rolefob init` in your shell's start-up file.",
		Example:           "  rolefob use prod/ReadOnly",
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: g.completeRole,
	}
	cmd.SetHelpFunc(func(cmd *cobra.Command, args []string) {
		cmd.SetOut(os.Stderr) // the shell runs what goes to standard output
		cmd.Root().HelpFunc()(cmd, args)
	})
	var in api.Intent
	none := cmd.Flags().Bool("none", false, "leave this shell with no role")
	cmd.Flags().StringVar(&in.Provider, "provider", "",
		"the IAM SAML provider's `NAME`, for a role offered through several")
	cmd.Flags().StringVar(&in.Reason, "reason", "", "why you need it, as `TEXT` for the audit trail")
	shellName := cmd.Flags().String("shell", "", "")
	cobra.CheckErr(cmd.Flags().MarkHidden("shell"))

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		shell, isKnown := shells[*shellName]
		if !isKnown {
			return errors.New("write `use` straight after `rolefob`, and before any flag. " +
				"Your shell, or your script, " +
				"must also have run `eval \"$(rolefob init bash)\"` or the like; see `rolefob init --help`")
		}
		if *none && len(args) > 0 {
			return errors.New("give a role or --none, and not both")
		}
		var set []credfmt.Setting
		if !*none {
			in.Role = strings.Join(args, "")
			var err error
			if set, err = g.switchTo(cmd.Context(), in); err != nil {
				return err
			}
		}
		_, err := fmt.Print(credfmt.Changes(shell.format, set, unsetBeside(set)))
		return err
	}
	return cmd
}

// switchTo returns the variables for a role's profile. It gets the first session now, while the
// person is there to sign in or give a reason.
func (g *globals) switchTo(ctx context.Context, in api.Intent) ([]credfmt.Setting, error) {
	c, err := g.newClient()
	if err != nil {
		return nil, err
	}
	name, err := c.ProfileFor(ctx, in)
	if err != nil {
		return nil, err
	}
	call, ok := readProfile(name)
	if !ok {
		return nil, fmt.Errorf("the command of the profile %s is not understood; run `rolefob profiles`", name)
	}
	asProfile, err := call.wanted.intent([]string{call.role})
	if err != nil {
		return nil, err
	}
	asProfile.Reason = in.Reason
	session, err := c.Session(ctx, asProfile, client.Freshness{MinRemaining: client.DefaultMinRemaining})
	if err != nil {
		return nil, err
	}
	return []credfmt.Setting{
		{Name: "AWS_PROFILE", Value: name},
		{Name: credfmt.RoleVariable, Value: credfmt.RoleOf(session)},
	}, nil
}

// unsetBeside lists what would win over a profile. A region stays if it is the person's own.
func unsetBeside(set []credfmt.Setting) []string {
	names := append(credfmt.EveryIdentity(), credfmt.RegionMark)
	for _, name := range []string{"AWS_REGION", "AWS_DEFAULT_REGION"} {
		if os.Getenv(name) == os.Getenv(credfmt.RegionMark) {
			names = append(names, name)
		}
	}
	return slices.DeleteFunc(names, func(name string) bool {
		return slices.ContainsFunc(set, func(s credfmt.Setting) bool { return s.Name == name })
	})
}
