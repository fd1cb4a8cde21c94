package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/idp"
	"github.com/rolefob/rolefob/internal/inspect"
	"github.com/rolefob/rolefob/internal/oidc"
	"github.com/rolefob/rolefob/internal/util/textfile"
	"github.com/rolefob/rolefob/saml"
)

type inspectFlags struct {
	configPath   string
	metadataPath string
	keyPaths     []string
	sp           saml.ServiceProvider
	at           string
	json         bool
}

func inspectCommand() *cobra.Command {
	var f inspectFlags
	cmd := &cobra.Command{
		Use:   "inspect [FILE]",
		Short: "Explain a captured SAML response or ID token, and all that is wrong with it",
		Long: "Explain a captured SAML response: XML, base64, a form body, a saved page or a HAR file, " +
			"from FILE or standard input.\n" +
			"It also explains an OpenID Connect ID token, bare or in the token endpoint's reply.\n" +
			"It exits 0 with no problem, 1 with some, and 2 if it cannot read its input.",
		RunE: func(cmd *cobra.Command, args []string) error {
			return runInspect(cmd, args, f)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&f.configPath, "config", "", "compare with this config `FILE`, as the server would")
	flags.StringVar(&f.metadataPath, "metadata", "", "verify with this metadata `FILE`")
	flags.StringArrayVar(&f.keyPaths, "decryption-key", nil, "decrypt with the key in this PEM `FILE`; may be repeated")
	flags.StringVar(&f.sp.ACSURL, "acs-url", "", "the `URL` that must be the Recipient")
	flags.StringVar(&f.sp.EntityID, "audience", "", "the `AUDIENCE` that it must name")
	flags.BoolVar(&f.sp.AllowSHA1, "allow-sha1", false, "do not count SHA-1 as a problem")
	flags.StringVar(&f.at, "at", "", "judge it as of this RFC 3339 `TIME` (default: now)")
	flags.BoolVar(&f.json, "json", false, "print JSON")
	return cmd
}

// report is the inspection of a SAML response or of an ID token.
type report interface {
	WriteText(io.Writer) error
	HasProblems() bool
}

func runInspect(cmd *cobra.Command, args []string, f inspectFlags) error {
	inspection, err := inspectInput(cmd, args, f)
	if err != nil {
		return exitError{code: exitBadInput, cause: err}
	}

	if f.json {
		err = printJSON(cmd, inspection)
	} else {
		err = inspection.WriteText(cmd.OutOrStdout())
	}
	if err != nil {
		return err
	}

	if inspection.HasProblems() {
		return exitError{code: exitFailure}
	}
	return nil
}

func inspectInput(cmd *cobra.Command, args []string, f inspectFlags) (report, error) {
	if len(args) > 1 || f.conflict() {
		return nil, errors.New("give one FILE, and either --config or the flags that stand in for it")
	}
	expectation, err := f.expectation()
	if err != nil {
		return nil, err
	}

	path := "-"
	if len(args) == 1 {
		path = args[0]
	}
	capture, err := readCapture(cmd, path)
	if err != nil {
		return nil, err
	}
	if token, ok := oidc.FindToken(capture); ok {
		return inspect.Token(cmd.Context(), token, expectation)
	}
	return inspect.Response(cmd.Context(), capture, expectation)
}

// conflict reports whether --config was given together with a flag that stands in for it.
func (f inspectFlags) conflict() bool {
	if f.configPath == "" {
		return false
	}
	return f.metadataPath != "" || f.sp.ACSURL != "" || f.sp.EntityID != "" || f.sp.AllowSHA1 || len(f.keyPaths) > 0
}

// expectation reads what the flags say to compare the response with.
func (f inspectFlags) expectation() (inspect.Expectation, error) {
	e := inspect.Expectation{SP: f.sp, At: time.Now()}
	var err error
	if f.at != "" {
		e.At, err = time.Parse(time.RFC3339, f.at)
		if err != nil {
			return e, fmt.Errorf("--at: %q is not a time like 2026-01-31T09:00:00Z", f.at)
		}
	}

	for _, path := range f.keyPaths {
		pair, err := config.ReadKeyPair(path)
		if err != nil {
			return e, fmt.Errorf("--decryption-key: %w", err)
		}
		e.SP.DecryptionKeys = append(e.SP.DecryptionKeys, saml.KeyPair(pair))
	}

	switch {
	case f.configPath != "":
		e.Config, err = config.LoadWithoutSecrets(f.configPath)
	case f.metadataPath != "":
		e.Metadata, err = textfile.ReadRaw(f.metadataPath, idp.MaxMetadataSize)
	}
	return e, err
}

// readCapture reads a file, or standard input if the path is "-".
func readCapture(cmd *cobra.Command, path string) ([]byte, error) {
	if path != "-" {
		return textfile.ReadRaw(path, inspect.MaxCapture)
	}
	// A terminal cuts a pasted line short, which would look like a broken response.
	if term.IsTerminal(int(os.Stdin.Fd())) {
		return nil, errors.New("name a file that holds the response, or pipe it in")
	}
	return textfile.ReadAll(cmd.InOrStdin(), inspect.MaxCapture)
}
