package main

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/user"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/rolefob/rolefob/internal/access"
	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/server"
	"github.com/rolefob/rolefob/internal/util/termtext"
)

type revokeFlags struct {
	configPath string
	request    api.RevocationRequest
	all        bool
	lift       string
	yes        bool
}

func revokeCommand() *cobra.Command {
	var f revokeFlags
	cmd := &cobra.Command{
		Use:   "revoke",
		Short: "End the access of a person, a provider's people, or everyone",
		Long: "End logins, cancel pending grants and stop sessions. It works beside a running server, " +
			"and with the identity provider down.\n" +
			"At a terminal it shows the effect and asks first. " +
			"It exits 1 if stops.scp is set and AWS does not have the Deny yet.",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return withHint(runRevoke(cmd, f)) },
	}
	flags := cmd.Flags()
	flags.StringVar(&f.request.Reason, "reason", "", "why, as `TEXT` for the audit trail")
	flags.StringVar(&f.request.Person, "person", "", "the person's whole `NAME`")
	flags.StringVar(&f.request.IdentityProvider, "idp", "",
		"the `NAME` of the person's identity provider; alone, everyone at it")
	flags.BoolVar(&f.request.Suspend, "suspend", false,
		"also keep the person from signing in; with --idp, even someone who never has")
	flags.StringVar(&f.request.Grant, "grant", "", "one grant's `ID`")
	flags.StringVar(&f.request.AccessKeyID, "access-key", "", "one session's access key `ID`")
	flags.BoolVar(&f.all, "all", false, "everyone")
	flags.StringVar(&f.lift, "lift", "", "lift the revocation with this `ID` instead")
	flags.BoolVar(&f.yes, "yes", false, "do not ask")
	addConfigFlag(cmd, &f.configPath)
	return cmd
}

func withHint(err error) error {
	if p, ok := errors.AsType[*problem.Problem](err); ok {
		return errors.New(termtext.OneLine(p.Detail + " " + p.Hint))
	}
	return err
}

// check keeps an unset variable in a script from widening a revocation.
func (f revokeFlags) check(cmd *cobra.Command) error {
	given := 0
	for _, name := range []string{"person", "idp", "grant", "access-key", "lift"} {
		flag := cmd.Flags().Lookup(name)
		if flag.Changed && strings.TrimSpace(flag.Value.String()) == "" {
			return fmt.Errorf("--%s is empty", name)
		}
		if flag.Changed && (name != "idp" || f.request.Person == "") {
			given++
		}
	}
	if f.all {
		given++
	}
	if given != 1 {
		return errors.New("give one of --person, --idp, --all, --grant, --access-key and --lift")
	}
	if f.request.Suspend && f.request.Person == "" {
		return errors.New("--suspend needs --person")
	}
	if f.lift == "" && strings.TrimSpace(f.request.Reason) == "" {
		return errors.New("--reason is required; it goes in the audit trail")
	}
	return nil
}

func runRevoke(cmd *cobra.Command, f revokeFlags) error {
	if err := f.check(cmd); err != nil {
		return exitError{code: exitBadInput, cause: err}
	}
	cfg, err := config.LoadWithoutSecrets(f.configPath)
	if err != nil {
		return err
	}
	ctx := cmd.Context()
	log := slog.New(slog.NewJSONHandler(cmd.ErrOrStderr(), nil))
	keeper, err := server.OpenKeeper(ctx, cfg, server.Options{Log: log, Now: time.Now})
	if err != nil {
		return err
	}
	defer keeper.Ledger.Store.Close()

	if f.lift != "" {
		return runLift(cmd, keeper, f.lift)
	}
	if err := confirm(cmd, keeper.Ledger, f); err != nil {
		return err
	}
	revocation, err := keeper.Ledger.Revoke(ctx, shellActor(), f.request)
	if err != nil {
		return err
	}
	say(cmd.OutOrStdout(), "Revoked "+revocation.Target()+", as "+revocation.ID+". "+revocation.Summary())
	sayLimits(cmd.OutOrStdout(), revocation)

	revocation, err = awaitAWS(ctx, keeper, revocation)
	if err != nil {
		return err
	}
	return sayStanding(cmd.OutOrStdout(), revocation)
}

func runLift(cmd *cobra.Command, keeper *access.Keeper, id string) error {
	revocation, err := keeper.Ledger.Lift(cmd.Context(), shellActor(), strings.TrimSpace(id))
	if err != nil {
		return err
	}
	say(cmd.OutOrStdout(), "Lifted the revocation of "+revocation.Target()+".")
	if keeper.Ledger.Config.Stops.SCP != "" {
		say(cmd.OutOrStdout(), "The server takes its Deny out of the policy as soon as it can.")
	}
	return nil
}

func shellActor() access.Actor {
	name := "shell"
	if current, err := user.Current(); err == nil {
		name += ":" + cmp.Or(os.Getenv("SUDO_USER"), current.Username)
	}
	var actor access.Actor
	actor.Entry.Person = name
	return actor
}

func confirm(cmd *cobra.Command, ledger *access.Ledger, f revokeFlags) error {
	if f.yes || !term.IsTerminal(int(os.Stdin.Fd())) {
		return nil
	}
	preview, err := ledger.Preview(cmd.Context(), shellActor(), f.request)
	if err != nil {
		return err
	}
	out := cmd.ErrOrStderr()
	say(out, preview.Forecast())
	if preview.Suspend {
		say(out, "It also suspends them.")
	}
	sayLimits(out, preview)
	fmt.Fprintf(out, "Revoke %s? [y/N] ", termtext.OneLine(preview.Target()))
	answer, _ := bufio.NewReader(os.Stdin).ReadString('\n') // no answer is no
	if answer = strings.ToLower(strings.TrimSpace(answer)); answer != "y" && answer != "yes" {
		return errors.New("nothing was revoked")
	}
	return nil
}

// awaitAWS leaves the first seconds to a running server, since this shell may lack its
// AWS identity. Then it tries by itself.
func awaitAWS(ctx context.Context, keeper *access.Keeper, r api.Revocation) (api.Revocation, error) {
	const serversTurn, patience = 2 * time.Second, 20 * time.Second
	start := time.Now()
	for r.State == api.Pending && r.Failure == "" && time.Since(start) < patience {
		time.Sleep(serversTurn / 10)
		if time.Since(start) > serversTurn {
			keeper.Sync(ctx)
		}
		var err error
		if r, err = keeper.Ledger.Revocation(ctx, r.ID); err != nil {
			return api.Revocation{}, err
		}
	}
	return r, nil
}

func say(out io.Writer, line string) { fmt.Fprintln(out, termtext.OneLine(line)) }

func sayLimits(out io.Writer, r api.Revocation) {
	for _, s := range r.AlsoHits {
		say(out, "It also hits "+s.AccessKeyID+" of "+s.Person+".")
	}
	for _, note := range r.Notes {
		say(out, note)
	}
}

func sayStanding(out io.Writer, r api.Revocation) error {
	if len(r.DenyPolicy) == 0 && len(r.Sessions) == 0 {
		return nil
	}
	if r.State == api.Applied {
		say(out, "State: applied. AWS has accepted the Deny.")
		return nil
	}
	say(out, strings.TrimSpace("State: "+r.State+". "+r.Failure))
	which, policy := "The sessions work", r.DenyPolicy
	if len(r.DenyLeft) > 0 {
		which, policy = "AWS has a part of the Deny. The other sessions work", r.DenyLeft
	}
	say(out, which+" until this policy is applied, as an SCP or to each of their roles. "+
		"Keep it until "+r.DenyUntil.UTC().Format(time.RFC3339)+".")
	fmt.Fprintf(out, "\n%s\n", policy)
	if r.State == api.Manual {
		return nil
	}
	return exitError{code: exitFailure}
}
