package main

import (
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
			"With --stops, print the service control policy for stopping sessions, and the rights to keep it.",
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
		"the `ARN` that rolefobd runs as, for helpdesk offers (default: user/rolefob in the first offer's account)")
	flags.StringVar(&f.samplePath, "response", "",
		"allow tags and a source identity only if this captured response `FILE` has them")
	flags.BoolVar(&f.stops, "stops", false,
		"in place of a role, print the empty service control policy for stops.scp, and the server's rights to it")
	cmd.MarkFlagsOneRequired("role", "stops")
	forRoles := []string{"role", "idp", "provider-name", "existing-provider", "server-arn", "response", "set-context"}
	for _, name := range forRoles {
		cmd.MarkFlagsMutuallyExclusive("stops", name)
	}
	addConfigFlag(cmd, &f.configPath)
	return cmd
}

func runSetup(cmd *cobra.Command, f setupFlags) error {
	format, ok := setup.Formats[f.format]
	if !ok {
		return fmt.Errorf("--format: %q is not json, terraform or cloudformation", f.format)
	}
	cfg, err := config.LoadWithoutSecrets(f.configPath)
	if err != nil {
		return err
	}
	if f.stops {
		plan := setup.PlanStops(cfg)
		fmt.Fprint(cmd.OutOrStdout(), setup.StopsFormats[f.format](plan))
		plan.WriteInstructions(cmd.ErrOrStderr())
		return nil
	}
	if f.samplePath != "" {
		f.request.Sample, err = readSample(cmd, cfg, f.samplePath)
		if err != nil {
			return err
		}
	}

	plans, err := setup.PlanRoles(cmd.Context(), cfg, f.request, f.roles)
	if err != nil {
		return err
	}
	text, err := format(plans...)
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
		return nil, fmt.Errorf("--response: its attributes cannot be read; run `rolefobd inspect %s` with --config", path)
	}
	return report, nil
}
