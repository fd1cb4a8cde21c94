package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/util/region"
	"github.com/rolefob/rolefob/internal/util/textfile"
)

// maxFlagFile is the most that a file named by a flag may hold, in bytes.
const maxFlagFile = 48 << 10

// intentFlags say what session is wanted.
type intentFlags struct {
	api.Intent
	cmd          *cobra.Command
	duration     durationFlag
	policyFile   string
	contextsFile string
}

// addIntentFlags adds the flags that apply to any role.
func addIntentFlags(cmd *cobra.Command, g *globals) *intentFlags {
	f := &intentFlags{cmd: cmd}
	flags := cmd.Flags()
	flags.Var(&f.duration, "duration", "how long the session lasts, such as 15m or 8h (default: the role's)")
	flags.StringVar(&f.Scope, "scope", "", "narrow the session with the scope of this `NAME`")
	flags.StringVar(&f.Reason, "reason", "", "why you need it, as `TEXT` for the audit trail")
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("scope", g.completeScope))
	return f
}

// addRoleFlags adds those, and the ones for a command that takes one role.
func addRoleFlags(cmd *cobra.Command, g *globals) *intentFlags {
	f := addIntentFlags(cmd, g)
	flags := cmd.Flags()
	flags.StringVar(&f.Provider, "provider", "", "the IAM SAML provider's `NAME`, for a role offered through several")
	flags.StringVar(&f.Region, "region", "", "the AWS `REGION` (default: the account's)")
	flags.StringVar((*string)(&f.Policy), "policy", "", "narrow the session with this inline `JSON` policy")
	flags.StringVar(&f.policyFile, "policy-file", "", "narrow the session with the inline policy in this `FILE`")
	flags.StringArrayVar(&f.PolicyARNs, "policy-arn", nil,
		"narrow the session with a managed policy `ARN` (up to 10 times)")
	flags.StringVar(&f.contextsFile, "contexts-file", "", "a JSON `FILE` of provided_contexts, for a chained role")
	cmd.MarkFlagsMutuallyExclusive("policy", "policy-file")
	cmd.ValidArgsFunction = g.completeRole
	cmd.PreRunE = f.adoptProfile
	return f
}

// given reports whether the flag is on the command line, even with an empty value.
func (f *intentFlags) given(name string) bool { return f.cmd.Flags().Changed(name) }

// intent returns the request for the role in args, if there is one.
func (f *intentFlags) intent(args []string) (api.Intent, error) {
	in := f.Intent
	if len(args) > 0 {
		in.Role = args[0]
	}
	if f.given("duration") {
		in.DurationSeconds = new(f.duration.seconds())
	}
	if in.Region != "" {
		if err := checkRegion(in.Region); err != nil {
			return api.Intent{}, err
		}
	}

	if f.given("policy-file") {
		text, err := textfile.Read(f.policyFile, maxFlagFile)
		if err != nil {
			return api.Intent{}, err
		}
		in.Policy = api.Policy(text)
	}
	if err := f.checkNarrowing(in); err != nil {
		return api.Intent{}, err
	}

	if f.given("contexts-file") {
		text, err := textfile.Read(f.contextsFile, maxFlagFile)
		if err != nil {
			return api.Intent{}, err
		}
		if err := json.Unmarshal(text, &in.ProvidedContexts); err != nil {
			const example = `[{"provider_arn": "…", "context_assertion": "…"}]`
			return api.Intent{}, fmt.Errorf("%s must be like %s: %w",
				f.contextsFile, example, textfile.LocateJSON(text, err))
		}
	}
	return in, nil
}

// checkNarrowing refuses a scope or policy that was given and is empty, so that
// an unset shell variable cannot turn a narrow session into a full one.
func (f *intentFlags) checkNarrowing(in api.Intent) error {
	emptyScope := f.given("scope") && in.Scope == ""
	emptyPolicy := (f.given("policy") || f.given("policy-file")) && in.Policy == ""
	if emptyScope || emptyPolicy {
		return errors.New("the scope or policy is empty; give one, or leave the flag out to get the whole role")
	}
	return nil
}

func checkRegion(name string) error {
	if !region.HasShape(name) || strings.Contains(name, "--") {
		return fmt.Errorf("--region: %q is not a region such as eu-west-1", name)
	}
	return nil
}
