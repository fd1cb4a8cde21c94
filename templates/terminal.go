package templates

import (
	"fmt"
	"slices"
	"strings"

	"github.com/rolefob/rolefob/internal/credfmt"
	"github.com/rolefob/rolefob/internal/release"
)

// TerminalView is what a person needs to start using the client.
type TerminalView struct {
	// URL is the server's.
	URL string
	// Download is where else the company keeps the client, if it has said.
	Download string
	Archives []release.Archive
	// System is the visitor's, such as linux_amd64.
	System string
}

var systemNames = map[string]string{
	"darwin_arm64":  "macOS, Apple silicon",
	"darwin_amd64":  "macOS, Intel",
	"linux_amd64":   "Linux",
	"linux_arm64":   "Linux on Arm",
	"windows_amd64": "Windows",
	"windows_arm64": "Windows on Arm",
}

func systemOf(a release.Archive) string { return a.OS + "_" + a.Arch }

func downloadPath(a release.Archive) string { return "/terminal/" + a.Name }

// chosen has the archive for the visitor's system, if there is one.
func (v TerminalView) chosen() []release.Archive {
	return slices.DeleteFunc(slices.Clone(v.Archives), func(a release.Archive) bool { return systemOf(a) != v.System })
}

func (v TerminalView) login() string { return "rolefob login --server " + credfmt.QuotePOSIX(v.URL) }

// These take the link, the file's name, its checksum, and the folder in it. Each step needs the last.
const (
	installOnUnix = `curl -fLO %[1]s &&
echo '%[3]s  %[2]s' | %[5]s -c &&
mkdir -p ~/.local/bin &&
tar -xzf %[2]s -C ~/.local/bin --strip-components 1 %[4]s/rolefob`

	installOnWindows = `& {
$ErrorActionPreference = 'Stop'
Invoke-WebRequest %[1]s -OutFile %[2]s
if ((Get-FileHash %[2]s).Hash -ne '%[3]s') { throw 'The checksum is wrong.' }
Expand-Archive %[2]s $env:TEMP -Force
Copy-Item $env:TEMP\%[4]s\rolefob.exe $env:LOCALAPPDATA\Microsoft\WindowsApps
}`
)

func (v TerminalView) install(a release.Archive) string {
	link := credfmt.QuotePOSIX(v.URL + downloadPath(a))
	folder := strings.TrimSuffix(strings.TrimSuffix(a.Name, ".zip"), ".tar.gz")
	switch a.OS {
	case "windows":
		return fmt.Sprintf(installOnWindows, link, a.Name, a.SHA256, folder)
	case "darwin":
		return fmt.Sprintf(installOnUnix, link, a.Name, a.SHA256, folder, "shasum -a 256")
	}
	return fmt.Sprintf(installOnUnix, link, a.Name, a.SHA256, folder, "sha256sum")
}

// shellInit is for the shell that the visitor's system starts with.
func (v TerminalView) shellInit() (file, line string) {
	switch {
	case strings.HasPrefix(v.System, "windows"):
		return "$PROFILE", "rolefob init powershell | Out-String | Invoke-Expression"
	case strings.HasPrefix(v.System, "darwin"):
		return "~/.zshrc", `eval "$(rolefob init zsh)"`
	}
	return "~/.bashrc", `eval "$(rolefob init bash)"`
}
