package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/idp"
	"github.com/rolefob/rolefob/internal/setup"
	"github.com/rolefob/rolefob/saml"
)

type setupFlags struct {
	configPath string
	format     string
	samplePath string
	stops      bool
	pin        bool
	drill      bool
	roles      []string
	request    setup.Request
}

func setupCommand() *cobra.Command {
	var f setupFlags
	cmd := &cobra.Command{
		Use:   "setup",
		Short: "Print what to enter at the identity provider, and the IAM side of a role",
		Long: "Print the IAM side of a role to standard output, " +
			"and what to enter at the identity provider to standard error.\n" +
			"With --stops, print the service control policy for stopping sessions, and the rights to keep it.\n" +
			"With --pin, print the resource control policy that makes rolefob the only door.\n" +
			"With --drill, print the role for `rolefobd drill`.",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) > 0 {
				return fmt.Errorf("%q follows no flag; give each role its own --role", args[0])
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, _ []string) error {
			return runSetup(cmd, f)
		},
	}
	flags := cmd.Flags()
	flags.StringArrayVar(&f.roles, "role", nil,
		"the role's `ARN`; may be repeated, and * for the account gives a template for a StackSet")
	flags.BoolVar(&f.request.SetContext, "set-context", false,
		"allow sts:SetContext on chains, which provided_contexts needs")
	flags.StringVar(&f.format, "format", "json", "json, terraform or cloudformation")
	flags.StringVar(&f.request.IdP, "idp", "", "the `NAME` of the identity provider that signs in to it")
	flags.StringVar(&f.request.ProviderName, "provider-name", "",
		"the `NAME` of the IAM SAML provider (default: the identity provider's)")
	flags.BoolVar(&f.request.ExistingProvider, "existing-provider", false,
		"leave out the IAM provider, which the account has already")
	flags.StringVar(&f.request.ServerARN, "server-arn", "",
		"the `ARN` that rolefobd runs as (default: user/rolefob in the first offer's account)")
	flags.StringVar(&f.samplePath, "response", "",
		"allow tags and a source identity only if this captured response `FILE` has them")
	flags.BoolVar(&f.stops, "stops", false,
		"in place of a role, print the empty service control policy for stops.scp, and the server's rights to it")
	flags.BoolVar(&f.pin, "pin", false,
		"in place of a role, print a resource control policy that refuses rolefob's assertions outside aws.callers")
	flags.BoolVar(&f.drill, "drill", false, "print the role as one for rolefobd drill, which can only assume itself")
	cmd.MarkFlagsOneRequired("role", "stops", "pin", "drill")
	cmd.MarkFlagsMutuallyExclusive("role", "stops", "pin")
	cmd.MarkFlagsMutuallyExclusive("server-arn", "pin")
	for _, forPeople := range []string{"idp", "provider-name", "existing-provider", "response", "set-context"} {
		cmd.MarkFlagsMutuallyExclusive(forPeople, "stops", "pin", "drill")
	}
	addConfigFlag(cmd, &f.configPath)
	return cmd
}

func runSetup(cmd *cobra.Command, f setupFlags) error {
	if _, ok := setup.Formats[f.format]; !ok {
		return fmt.Errorf("--format: %q is not json, terraform or cloudformation", f.format)
	}
	cfg, err := config.LoadWithoutSecrets(f.configPath)
	if err != nil {
		return err
	}
	warnOfCallers(cmd, cfg)
	switch {
	case f.stops:
		return printStops(cmd, cfg, f)
	case f.pin:
		return printPin(cmd, cfg, f)
	}
	return printRoles(cmd, cfg, f)
}

// warnOfCallers comes before any pin, since a wrong one locks everyone out.
func warnOfCallers(cmd *cobra.Command, cfg *config.Config) {
	for _, warning := range cfg.CallerWarnings() {
		cmd.PrintErrln("Warning:", warning)
	}
}

func printStops(cmd *cobra.Command, cfg *config.Config, f setupFlags) error {
	account, err := setup.AccountOfServer(f.request.ServerARN)
	if err != nil {
		return err
	}
	plan := setup.PlanStops(cfg, account)
	fmt.Fprint(cmd.OutOrStdout(), setup.StopsFormats[f.format](plan))
	plan.WriteInstructions(cmd.ErrOrStderr())
	return nil
}

func printPin(cmd *cobra.Command, cfg *config.Config, f setupFlags) error {
	plan, err := setup.PlanPin(cfg)
	if err != nil {
		return err
	}
	fmt.Fprint(cmd.OutOrStdout(), setup.PinFormats[f.format](plan))
	plan.WriteInstructions(cmd.ErrOrStderr())
	return nil
}

func planRoles(cmd *cobra.Command, cfg *config.Config, f setupFlags) (plans []setup.Plan, err error) {
	if f.drill && len(f.roles) != 1 {
		return nil, errors.New("--drill needs one --role, with the ARN that the drill's role is to have")
	}
	if f.drill {
		f.request.Role = f.roles[0]
		plan, err := setup.PlanDrill(cfg, f.request)
		return []setup.Plan{plan}, err
	}
	if f.samplePath != "" {
		f.request.Sample, err = readSample(cmd, cfg, f.samplePath)
		if err != nil {
			return nil, err
		}
	}
	return setup.PlanRoles(cmd.Context(), cfg, f.request, f.roles)
}

func printRoles(cmd *cobra.Command, cfg *config.Config, f setupFlags) error {
	plans, err := planRoles(cmd, cfg, f)
	if err != nil {
		return err
	}
	text, err := setup.Formats[f.format](plans...)
	if err != nil {
		return err
	}
	fmt.Fprint(cmd.OutOrStdout(), text)
	summary := setup.Summary(plans)
	if f.format == "cloudformation" && len(text) > setup.CloudFormationMaxBody {
		summary.Notes = append(summary.Notes, "The template is so long that CloudFormation takes it only from S3.")
	}
	summary.WriteInstructions(cmd.ErrOrStderr())
	return nil
}

// readSample reads a captured response for its attributes. It verifies nothing.
func readSample(cmd *cobra.Command, cfg *config.Config, path string) (*saml.Report, error) {
	capture, err := readCapture(cmd, path)
	if err != nil {
		return nil, err
	}
	response, _, err := saml.ParseCapture(capture)
	if err != nil {
		return nil, fmt.Errorf("--response: %w", err)
	}

	var sp saml.ServiceProvider
	for _, p := range cfg.IdentityProviders {
		if p.SAML != nil {
			sp.DecryptionKeys = append(sp.DecryptionKeys, idp.DecryptionKeys(p.SAML)...)
		}
	}
	report := sp.Check(response, nil, time.Now())
	if report.Attributes == nil {
		return nil, fmt.Errorf("--response: its attributes cannot be read; run `rolefobd inspect %s` with --config",
			path)
	}
	return report, nil
}
