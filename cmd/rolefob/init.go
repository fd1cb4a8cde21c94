package main

import (
	"embed"
	"errors"
	"io"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rolefob/rolefob/internal/credfmt"
)

//go:embed shell
var initScripts embed.FS

// shell is one that `use` can change.
type shell struct {
	script     string
	format     credfmt.Format
	completion func(root *cobra.Command, w io.Writer) error
}

var shells = map[string]shell{
	"bash": {script: "init.sh", format: credfmt.Env, completion: func(root *cobra.Command, w io.Writer) error {
		return root.GenBashCompletionV2(w, true)
	}},
	"zsh": {script: "init.sh", format: credfmt.Env, completion: (*cobra.Command).GenZshCompletion},
	"fish": {script: "init.fish", format: credfmt.Fish, completion: func(root *cobra.Command, w io.Writer) error {
		return root.GenFishCompletion(w, true)
	}},
	"powershell": {
		script:     "init.ps1",
		format:     credfmt.PowerShell,
		completion: (*cobra.Command).GenPowerShellCompletionWithDesc,
	},
}

func initCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "init SHELL",
		Short: "Print what lets `use` change your shell, and completes your roles",
		Example: `  eval "$(rolefob init bash)"                               # in ~/.bashrc
  eval "$(rolefob init zsh)"                                # in ~/.zshrc
  rolefob init fish | source                                # in ~/.config/fish/config.fish
  rolefob init powershell | Out-String | Invoke-Expression  # in $PROFILE`,
		ValidArgs: slices.Sorted(maps.Keys(shells)),
		RunE: func(cmd *cobra.Command, args []string) error {
			chosen, isKnown := shells[strings.ToLower(strings.Join(args, " "))]
			if !isKnown {
				return errors.New("name your shell: bash, zsh, fish or powershell")
			}
			script, _ := initScripts.ReadFile("shell/" + chosen.script) // it is built in
			if _, err := os.Stdout.Write(script); err != nil {
				return err
			}
			return chosen.completion(cmd.Root(), os.Stdout)
		},
	}
}
