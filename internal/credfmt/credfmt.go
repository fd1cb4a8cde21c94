// Package credfmt writes a session for shells, files and SDKs. The pages and
// the client share it, so each format has one quoter.
package credfmt

import (
	"cmp"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/api"
)

// Format names a way to write a session.
type Format string

// The formats.
const (
	Process    Format = "process"
	Env        Format = "env"
	Fish       Format = "fish"
	PowerShell Format = "powershell"
	Cmd        Format = "cmd"
	INI        Format = "ini"
	JSON       Format = "json"
)

// Formats lists every format.
var Formats = []Format{Process, Env, Fish, PowerShell, Cmd, INI, JSON}

// Setting is an environment variable or a line of an AWS file.
type Setting struct {
	Name  string
	Value string
}

// Environment returns the variables that carry the session.
func Environment(s api.Session) []Setting {
	vars := []Setting{
		{Name: "AWS_ACCESS_KEY_ID", Value: s.AccessKeyID},
		{Name: "AWS_SECRET_ACCESS_KEY", Value: s.SecretAccessKey},
		{Name: "AWS_SESSION_TOKEN", Value: s.SessionToken},
		{Name: "AWS_CREDENTIAL_EXPIRATION", Value: s.Expiration.UTC().Format(time.RFC3339)},
		{Name: "AWS_ACCOUNT_ID", Value: s.AccountID},
		{Name: RoleVariable, Value: RoleOf(s)},
	}
	if s.Region != "" {
		vars = append(vars,
			Setting{Name: "AWS_REGION", Value: s.Region},
			Setting{Name: "AWS_DEFAULT_REGION", Value: s.Region},
		)
	}
	if s.Region != "" && !s.RegionIsInherited {
		vars = append(vars, Setting{Name: RegionMark, Value: s.Region})
	}
	return vars
}

// Profile returns the lines of the session's section in a credentials file.
func Profile(s api.Session) []Setting {
	return []Setting{
		{Name: "aws_access_key_id", Value: s.AccessKeyID},
		{Name: "aws_secret_access_key", Value: s.SecretAccessKey},
		{Name: "aws_session_token", Value: s.SessionToken},
	}
}

// Check refuses a session whose values could add a line to a file or a shell.
func Check(s api.Session) error {
	for _, v := range Environment(s) {
		if strings.ContainsFunc(v.Value, func(r rune) bool { return r < ' ' || r > '~' }) {
			return fmt.Errorf("the value for %s has a character that AWS never issues, so it was not used", v.Name)
		}
	}
	return nil
}

// Render writes the session in the given format.
func Render(f Format, s api.Session) (string, error) {
	if err := Check(s); err != nil {
		return "", err
	}

	switch f {
	case Process:
		return renderProcess(s)
	case JSON:
		data, err := json.MarshalIndent(s, "", "  ")
		return string(data) + "\n", err
	case INI:
		return renderINI(s), nil
	case Env, Fish, PowerShell:
		return Changes(f, Environment(s), Cleared(s)), nil
	case Cmd:
		return renderCmd(s)
	default:
		return "", fmt.Errorf("unknown format %q: use one of %v", f, Formats)
	}
}

// Changes writes the commands by which Env's, Fish's or PowerShell's shell sets and unsets variables.
func Changes(shell Format, set []Setting, unset []string) string {
	if shell == Fish { // erasing an unset variable fails, so it must not be the last command
		return clearing(unset, "set -e %s;") + cmp.Or(lines(set, "set -gx %s %s;", quoteFish), "true;\n")
	}
	if shell == PowerShell {
		return lines(set, "$env:%s = %s;", quotePowerShell) + clearing(unset, "$env:%s = $null;")
	}
	return lines(set, "export %s=%s;", QuotePOSIX) + clearing(unset, "unset %s;")
}

// processOutput is what AWS tools expect from a credential_process.
type processOutput struct {
	Version         int
	AccessKeyID     string `json:"AccessKeyId"`
	SecretAccessKey string
	SessionToken    string
	Expiration      string
	AccountID       string `json:"AccountId,omitempty"`
}

func renderProcess(s api.Session) (string, error) {
	data, err := json.Marshal(processOutput{
		Version:         1,
		AccessKeyID:     s.AccessKeyID,
		SecretAccessKey: s.SecretAccessKey,
		SessionToken:    s.SessionToken,
		Expiration:      s.Expiration.UTC().Format(time.RFC3339),
		AccountID:       s.AccountID,
	})
	return string(data) + "\n", err
}

// renderINI adds the region, since a file of its own must be enough for the AWS CLI.
func renderINI(s api.Session) string {
	settings := Profile(s)
	if s.Region != "" {
		settings = append(settings, Setting{Name: "region", Value: s.Region})
	}
	return "[default]\n" + lines(settings, "%s = %s", unquoted)
}

func renderCmd(s api.Session) (string, error) {
	vars := Environment(s)
	for _, v := range vars {
		if strings.ContainsAny(v.Value, `"%!`) {
			return "", fmt.Errorf("the value for %s cannot be quoted safely for cmd; use PowerShell", v.Name)
		}
	}
	// An empty value unsets a variable. That can fail, so it does not come last.
	return clearing(Cleared(s), `set "%s="`) + lines(vars, `set "%s=%s"`, unquoted), nil
}

// lines writes a line for each setting. The format takes its name and its quoted value.
func lines(settings []Setting, format string, quote func(string) string) string {
	var b strings.Builder
	for _, s := range settings {
		fmt.Fprintf(&b, format+"\n", s.Name, quote(s.Value))
	}
	return b.String()
}
