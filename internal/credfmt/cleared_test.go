package credfmt_test

import (
	"strings"
	"testing"

	"github.com/rolefob/rolefob/internal/credfmt"
	"github.com/rolefob/rolefob/internal/test/rig"
)

func TestEveryShellClearsWhatExecClears(t *testing.T) {
	names := credfmt.Cleared(session("t"))
	rig.Contains(t, strings.Join(names, " "), "AWS_PROFILE", "AWS_WEB_IDENTITY_TOKEN_FILE")
	env := rig.ScratchEnv(t)
	for _, name := range names {
		env = append(env, name+"=stale")
		rig.Contains(t, render(t, credfmt.PowerShell, "t"), "$env:"+name+" = $null;")
		rig.Contains(t, render(t, credfmt.Cmd, "t"), `set "`+name+`="`)
	}
	for shell, format := range map[string]credfmt.Format{"dash": credfmt.Env, "fish": credfmt.Fish} {
		left := rig.Output(t, env, rig.Program(t, shell), "-c", render(t, format, "t")+"env")
		rig.Contains(t, left, "AWS_SESSION_TOKEN=t")
		rig.Lacks(t, left, "=stale")
	}
}

func TestARolesNameIsOnlyTextInAPrompt(t *testing.T) {
	for account, want := range map[string]string{
		"Data Lake": "Data Lake/A_B",
		"$(reboot)": "1/A_B",
		"%F{red}":   "1/A_B",
		"日本":        "1/A_B",
		"":          "1/A_B",
	} {
		rig.Equal(t, credfmt.RoleName(account, "1", "A`B"), want)
	}
}
