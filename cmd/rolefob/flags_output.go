package main

import (
	"encoding/json"
	"fmt"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/client"
	"github.com/rolefob/rolefob/internal/credfmt"
)

// formatFlag takes the name of a format.
type formatFlag credfmt.Format

func (f *formatFlag) Type() string   { return "format" }
func (f *formatFlag) String() string { return string(*f) }

// Set checks the format now, before anything is spent.
func (f *formatFlag) Set(s string) error {
	if !slices.Contains(credfmt.Formats, credfmt.Format(s)) {
		return fmt.Errorf("use one of %v", credfmt.Formats)
	}
	*f = formatFlag(s)
	return nil
}

// outputFlags say where a session goes.
type outputFlags struct {
	format  credfmt.Format
	profile string
}

func addOutputFlags(cmd *cobra.Command) *outputFlags {
	o := &outputFlags{format: credfmt.Process}
	cmd.Flags().Var((*formatFlag)(&o.format), "format", "process, env, fish, powershell, cmd, ini or json")
	cmd.Flags().StringVar(&o.profile, "write-profile", "",
		"write the keys to this `PROFILE` of the AWS credentials file instead")
	cmd.MarkFlagsMutuallyExclusive("format", "write-profile")
	return o
}

// deliver prints the session, or writes it to a profile. It returns what it printed.
func (o *outputFlags) deliver(cmd *cobra.Command, c *client.Client, s api.Session) (string, error) {
	if cmd.Flags().Changed("write-profile") {
		return "", c.Profiles().WriteKeys(cmd.Context(), o.profile, s)
	}
	text, err := credfmt.Render(o.format, s)
	if err != nil {
		return "", err
	}
	_, err = os.Stdout.WriteString(text)
	return text, err
}

func addJSONFlag(cmd *cobra.Command) *bool { return cmd.Flags().Bool("json", false, "print JSON") }

func printJSON[T any](value T) error {
	encoder := json.NewEncoder(os.Stdout)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}
