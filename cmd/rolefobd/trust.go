package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/credfmt"
	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/inspect"
	"github.com/rolefob/rolefob/internal/trust"
	"github.com/rolefob/rolefob/internal/util/termtext"
	"github.com/rolefob/rolefob/internal/util/textfile"
)

type trustFlags struct {
	configPath   string
	responsePath string
	providerName string
	oldProvider  string
	fixDir       string
	pin          bool
	json         bool
}

// trustReport is what `trust --json` prints.
type trustReport struct {
	Roles []trust.Finding `json:"roles"`
}

func trustCommand() *cobra.Command {
	var f trustFlags
	cmd := &cobra.Command{
		Use:   "trust FILE...",
		Short: "Say which of your existing roles will take rolefob's assertions",
		Long: "Read the output of `aws iam list-roles`, `get-role` or `get-account-authorization-details`, " +
			"and say whether STS will take rolefob's assertions for each role. It changes nothing in AWS.\n" +
			"It exits 0 with no role refused, 1 with some, and 2 if it cannot read its input or write a fix.",
		RunE: func(cmd *cobra.Command, paths []string) error { return runTrust(cmd, paths, f) },
	}
	flags := cmd.Flags()
	flags.StringVar(&f.configPath, "config", "", "the config `FILE`")
	flags.StringVar(&f.responsePath, "response", "", "learn the provider, tags and source identity from this `FILE`")
	flags.StringVar(&f.providerName, "provider-name", "", "the `NAME` of rolefob's IAM SAML provider in every account")
	flags.StringVar(&f.oldProvider, "old-provider", "",
		"let --fix trust rolefob's provider on the terms that the provider with this `NAME` has")
	flags.StringVar(&f.fixDir, "fix", "",
		"write mended policies to this `FOLDER`, and print the commands that apply them")
	flags.BoolVar(&f.pin, "pin", false,
		"let --fix also close people's ways in that go round rolefob; needs aws.callers")
	flags.BoolVar(&f.json, "json", false, "print JSON")
	return cmd
}

func runTrust(cmd *cobra.Command, paths []string, f trustFlags) error {
	judge, roles, err := f.read(cmd.Context(), paths)
	if err != nil {
		return exitError{code: exitBadInput, cause: err}
	}
	found := trustReport{Roles: []trust.Finding{}}
	for _, role := range roles {
		found.Roles = append(found.Roles, judge.Examine(role))
	}

	commands := cmd.OutOrStdout()
	if f.json {
		commands = cmd.ErrOrStderr()
		if err := printJSON(cmd, found); err != nil {
			return err
		}
	} else {
		found.writeText(cmd.OutOrStdout())
	}
	if f.responsePath == "" {
		cmd.PrintErrln("Without --response, the issuer, tags and source identity go unchecked.")
	}
	if f.responsePath == "" && f.providerName == "" {
		cmd.PrintErrln("Without --provider-name, rolefob's IAM provider is a guess.")
	}

	warnOfCallers(cmd, judge.Config)
	if f.fixDir != "" {
		for i, role := range roles {
			if err := f.writeFix(commands, judge, role, found.Roles[i]); err != nil {
				return exitError{code: exitBadInput, cause: fmt.Errorf("--fix: %w", err)}
			}
		}
	}
	if slices.ContainsFunc(found.Roles, isRefused) {
		return exitError{code: exitFailure}
	}
	return nil
}

func isRefused(finding trust.Finding) bool { return finding.Verdict == trust.Refused }

func (f trustFlags) read(ctx context.Context, paths []string) (judge trust.Judge, roles []trust.Role, err error) {
	if len(paths) == 0 || f.configPath == "" {
		return judge, nil, errors.New("give --config, and a FILE with the output of `aws iam list-roles`")
	}
	if err := f.checkProviderNames(); err != nil {
		return judge, nil, err
	}
	judge.ProviderName = f.providerName
	judge.OldProviderName = f.oldProvider
	judge.Config, err = config.LoadWithoutSecrets(f.configPath)
	if err != nil {
		return judge, nil, err
	}
	if f.pin && (f.fixDir == "" || judge.Config.AWS.Callers == nil) {
		return judge, nil, errors.New("--pin needs --fix, and aws.callers in the config")
	}
	if f.responsePath != "" {
		judge.Sample, err = readTrustSample(ctx, f.responsePath, judge.Config)
		if err != nil {
			return judge, nil, fmt.Errorf("--response: %w", err)
		}
	}
	if role := judge.Sample.Contradicts(f.providerName); f.providerName != "" && role != "" {
		return judge, nil, fmt.Errorf("the response does not pair %s with the provider %s; "+
			"correct the Role values at the identity provider, or --provider-name",
			termtext.OneLine(role), f.providerName)
	}
	for _, path := range paths {
		if isInFolder(path, f.fixDir) {
			return judge, nil, fmt.Errorf("%s is in the folder for fixes, which could replace it; give --fix another",
				path)
		}
	}
	roles, err = trust.ReadRoles(paths)
	return judge, roles, err
}

// isInFolder is false if either does not exist.
func isInFolder(file, folder string) bool {
	parent, parentErr := os.Stat(filepath.Dir(file))
	named, namedErr := os.Stat(folder)
	return parentErr == nil && namedErr == nil && os.SameFile(parent, named)
}

func (f trustFlags) checkProviderNames() error {
	if f.oldProvider != "" && f.providerName == "" {
		return errors.New("--old-provider needs --provider-name, to say which provider is to get its terms")
	}
	for _, name := range []string{f.providerName, f.oldProvider} {
		_, err := iam.ParseSAMLProvider("arn:aws:iam::000000000000:saml-provider/" + name)
		if name != "" && (err != nil || strings.Contains(name, "/")) {
			return fmt.Errorf("%q is not the name of an IAM SAML provider; give the part of its ARN after the /", name)
		}
	}
	return nil
}

func readTrustSample(ctx context.Context, path string, cfg *config.Config) (trust.Sample, error) {
	capture, err := textfile.ReadRaw(path, inspect.MaxCapture)
	if err != nil {
		return trust.Sample{}, err
	}
	seen, err := inspect.Response(ctx, capture, inspect.Expectation{Config: cfg, At: time.Now()})
	if err != nil {
		return trust.Sample{}, err
	}
	for _, p := range seen.Problems {
		// Its IAM providers may not be those that rolefob's assertions name.
		if p.Code == "issuer_mismatch" || p.Code == "untrusted_certificate" {
			return trust.Sample{}, fmt.Errorf("it is not from an app in the config; capture one from rolefob's app. %s",
				termtext.OneLine(p.Message))
		}
	}
	if len(seen.Roles) == 0 {
		return trust.Sample{}, errors.New("no role can be read in it; `rolefobd inspect` says why")
	}

	sample := trust.Sample{
		Issuer:            seen.Issuer,
		Subject:           seen.Subject,
		SubjectType:       seen.SubjectType,
		Attributes:        seen.Attributes,
		Providers:         map[string][]string{},
		HasTags:           len(seen.Tags) > 0,
		HasSourceIdentity: seen.SourceIdentity != "",
	}
	for _, pair := range seen.Roles {
		sample.Providers[pair.RoleARN] = append(sample.Providers[pair.RoleARN], pair.ProviderARN)
	}
	return sample, nil
}

var doorLabels = map[trust.Door]string{
	trust.DoorOnly:    "  (door: only)",
	trust.DoorOpen:    "  (door: open)",
	trust.DoorUnknown: "  (door: unknown)",
}

func (r trustReport) writeText(w io.Writer) {
	count := map[trust.Verdict]int{}
	doors := map[trust.Door]int{}
	bypassed := 0
	for _, role := range r.Roles {
		count[role.Verdict]++
		doors[role.Door]++
		fmt.Fprintf(w, "%-14s %s%s\n", role.Verdict, role.RoleARN, doorLabels[role.Door])
		for _, p := range role.Problems {
			fmt.Fprintf(w, "%-14s %s\n", "", termtext.OneLine(p.Message+" "+p.Hint))
			if p.Code == trust.BypassesApproval {
				bypassed++
			}
		}
	}
	fmt.Fprintf(w, "\n%d ok, %d refused, %d unknown, %d not federated.\n",
		count[trust.OK], count[trust.Refused], count[trust.Unknown], count[trust.NotFederated])
	if bypassed > 0 {
		fmt.Fprintf(w, "Warning: %s can be reached without the approval that the config asks for.\n",
			api.Count(bypassed, "role"))
	}
	if doors[""] < len(r.Roles) {
		fmt.Fprintf(w, "rolefob is the only door of %d, %d have another, and %d are unknown.\n",
			doors[trust.DoorOnly], doors[trust.DoorOpen], doors[trust.DoorUnknown])
	}
}

// writeFix says so where it cannot mend a refused role. It fails only if it cannot write.
func (f trustFlags) writeFix(w io.Writer, judge trust.Judge, role trust.Role, finding trust.Finding) error {
	// An earlier run's fix must not be taken for this one's.
	file := filepath.Join(f.fixDir, role.FixFile())
	err := os.Remove(file)
	if err == nil {
		fmt.Fprintf(w, "\n# Removed the earlier %s.\n", termtext.OneLine(file))
	} else if !os.IsNotExist(err) {
		return err
	}
	hasOtherWaysIn := finding.Door == trust.DoorOpen || finding.Door == trust.DoorUnknown
	if !isRefused(finding) && (!f.pin || !hasOtherWaysIn) {
		return nil
	}

	fix, refusal := judge.FixFor(role, f.pin)
	if refusal != nil {
		fmt.Fprintf(w, "\n# %s is not mended: %s.\n", role.ARN, termtext.OneLine(refusal.Error()))
		return nil
	}
	if err := os.MkdirAll(f.fixDir, 0o750); err != nil {
		return err
	}
	if err := os.WriteFile(file, fix.Policy, 0o600); err != nil {
		return err
	}

	// The command names no account, and would change a role of that name in any other.
	fmt.Fprintf(w, "\n# Only with credentials for the account %s.\n", fix.Account)
	for _, note := range fix.Notes {
		fmt.Fprintf(w, "# %s\n", termtext.OneLine(note))
	}
	fmt.Fprintf(w, "aws iam update-assume-role-policy --role-name=%s --policy-document %s\n",
		credfmt.QuotePOSIX(fix.RoleName), credfmt.QuotePOSIX("file://"+file))
	return nil
}
