package profiles

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/client/disk"
	"github.com/rolefob/rolefob/internal/test/rig"
)

// scratchHome returns a new home folder, and the AWS config file's path in it.
func scratchHome(t *testing.T) (home, config string) {
	home = t.TempDir()
	config = filepath.Join(home, ".aws", "config")
	t.Setenv("HOME", home)
	t.Setenv("XDG_CACHE_HOME", filepath.Join(home, ".cache"))
	t.Setenv("XDG_CONFIG_HOME", filepath.Join(home, ".config"))
	t.Setenv("AWS_CONFIG_FILE", config)
	t.Setenv("AWS_SHARED_CREDENTIALS_FILE", filepath.Join(home, ".aws", "credentials"))
	return home, config
}

var oneRole = []api.Role{{RoleARN: "arn:aws:iam::111122223333:role/Dev", AccountID: "111122223333", Name: "Dev"}}

func writeProfiles(t *testing.T, server string, style disk.ProfileStyle) Editor {
	e := Editor{Server: server, Say: t.Logf}
	_, _, err := e.Set(t.Context(), oneRole, style, false)
	rig.Must(t, err)
	return e
}

func TestAStyleBelongsToItsServer(t *testing.T) {
	scratchHome(t)
	styleOfB := disk.ProfileStyle{Template: "b-{role}", Seconds: 900}
	a := writeProfiles(t, "https://a.example", disk.ProfileStyle{})
	b := writeProfiles(t, "https://b.example", styleOfB)

	// The released client kept only the last style, whichever server it was for.
	path := filepath.Join(os.Getenv("XDG_CONFIG_HOME"), "rolefob", "settings.json")
	rig.Must(t, os.MkdirAll(filepath.Dir(path), 0o700))
	rig.WriteFile(t, path, `{"version":1,"value":{"server":"https://a.example",`+
		`"profiles":{"template":"b-{role}","duration_seconds":900}}}`)
	rig.Equal(t, a.Style(oneRole), disk.ProfileStyle{})
	rig.Equal(t, b.Style(oneRole), styleOfB)

	rig.Must(t, a.RememberStyle(disk.ProfileStyle{Template: "a-{role}"}))
	rig.Must(t, b.RememberStyle(disk.ProfileStyle{Seconds: 1800}))
	rig.Equal(t, a.Style(oneRole), disk.ProfileStyle{Template: "a-{role}"})
	rig.Equal(t, b.Style(oneRole), disk.ProfileStyle{Seconds: 1800})
}

func TestAWindowsPathIsOneThatEverySDKCanRun(t *testing.T) {
	const spaced, accented = `C:\Program Files\rolefob.exe`, `C:\Users\Álvaro\rolefob.exe`
	for _, test := range []struct{ path, short, want, says string }{
		{path: `C:\long-folder\rolefob.exe`, short: `C:\LONG-F~1\rolefob.exe`, want: `C:\long-folder\rolefob.exe`},
		{path: spaced, short: `C:\PROGRA~1\rolefob.exe`, want: `C:\PROGRA~1\rolefob.exe`},
		{path: accented, short: `C:\Users\LVARO~1\rolefob.exe`, want: `C:\Users\LVARO~1\rolefob.exe`},
		{path: spaced, short: spaced, want: `"` + spaced + `"`, says: "Go tools cannot run it"},
		{path: accented, short: accented, says: "would misread"},
		{path: `C:\%x%\rolefob.exe`, says: "would misread"},
	} {
		var said strings.Builder
		e := Editor{Say: func(format string, args ...any) { fmt.Fprintf(&said, format, args...) }}
		got, err := e.windowsProgram(test.path, test.short)
		rig.Equal(t, got, test.want)
		rig.Contains(t, fmt.Sprint(said.String(), err), test.says)
	}
}

func TestPercentVariablesAreExpandedOnlyOnWindows(t *testing.T) {
	t.Setenv("PLACE", "team")
	rig.Equal(t, expandVariables(`%PLACE%\%NOT_SET%\$PLACE`, true), `team\%NOT_SET%\team`)
	rig.Equal(t, expandVariables(`%PLACE%/$PLACE`, false), `%PLACE%/team`)
}

func TestAnAccountWhoseNameNoProfileCanHoldGoesByItsID(t *testing.T) {
	role := oneRole[0]
	role.AccountName = "日本"
	rig.Equal(t, fillTemplate(DefaultTemplate, role), "111122223333-Dev")
}

func TestALinkThatAContainerLeavesIsReplacedAndNotFollowed(t *testing.T) {
	folder := Shared(t.TempDir())
	victim := rig.WriteFile(t, filepath.Join(t.TempDir(), "victim"), "mine")
	for _, name := range []string{sharedConfigFile, sharedSessionFile} {
		rig.Must(t, os.Symlink(victim, folder.file(name)))
	}
	rig.Must(t, folder.Put(api.Session{}))
	rig.Equal(t, rig.ReadFile(t, victim), "mine")
}
