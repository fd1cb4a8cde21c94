package browser

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/rolefob/rolefob/internal/client/disk"
)

// The names by which the two families of browser are known.
var (
	chromiumNames = []string{"chrome", "chromium", "edge", "brave", "vivaldi"}
	firefoxNames  = []string{"firefox", "librewolf"}
)

var errCannotIsolate = errors.New("--isolate needs Chrome, Chromium, Edge, Brave, Vivaldi or Firefox " +
	"on this machine's display; set BROWSER to the path of one")

// Isolated is a browser that can have a profile for each role.
type Isolated struct {
	command []string
	// root has the profiles, and profile is the one chosen.
	root    string
	profile string
}

// FindIsolated prefers the browser that BROWSER names.
func FindIsolated() (Isolated, error) {
	command, found := browserWithProfiles()
	if !found || !Exists() {
		return Isolated{}, errCannotIsolate
	}
	root, err := profilesDir(command[0])
	return Isolated{command: command, root: root}, err
}

// Name is its program's.
func (b Isolated) Name() string { return programName(b.command[0]) }

// For chooses the profile of a role in a login, and reports whether that has been used before.
func (b Isolated) For(login, role string) (chosen Isolated, wasUsed bool) {
	b.profile = filepath.Join(b.root, disk.FileName(login, role, b.Name()))
	_, err := os.Stat(b.profile)
	return b, err == nil
}

// Open returns once the browser has taken the link.
func (b Isolated) Open(ctx context.Context, link string) error {
	if err := checkLink(link); err != nil {
		return err
	}
	if err := os.MkdirAll(b.profile, 0o700); err != nil {
		return err
	}

	flags := []string{"--user-data-dir=" + b.profile, "--no-first-run", "--no-default-browser-check"}
	if isOneOf(b.command[0], firefoxNames) {
		flags = []string{"--profile", b.profile}
	}
	return handOver(ctx, link, b.profile, func(page string) error {
		return launch(b.command[0], slices.Concat(flags, withLink(b.command[1:], page)))
	})
}

// browserWithProfiles prefers a browser that BROWSER names to one that is only installed.
func browserWithProfiles() ([]string, bool) {
	commands := browserCommands()
	for _, program := range usualBrowsers() {
		commands = append(commands, []string{program})
	}
	for _, command := range commands {
		path, err := exec.LookPath(command[0])
		// A Windows browser that is run from WSL cannot read our paths.
		isForeign := runtime.GOOS != "windows" && strings.HasSuffix(path, ".exe")
		if err == nil && !isForeign && isOneOf(path, slices.Concat(chromiumNames, firefoxNames)) {
			return append([]string{path}, command[1:]...), true
		}
	}
	return nil, false
}

func usualBrowsers() []string {
	switch runtime.GOOS {
	case "darwin":
		var paths []string
		for _, app := range []string{"Google Chrome", "Chromium", "Microsoft Edge", "Brave Browser", "Vivaldi"} {
			paths = append(paths, "/Applications/"+app+".app/Contents/MacOS/"+app)
		}
		return append(paths, "/Applications/Firefox.app/Contents/MacOS/firefox")
	case "windows":
		var paths []string
		for _, program := range []string{
			`Google\Chrome\Application\chrome.exe`,
			`Microsoft\Edge\Application\msedge.exe`,
			`BraveSoftware\Brave-Browser\Application\brave.exe`,
			`Mozilla Firefox\firefox.exe`,
		} {
			for _, folder := range []string{"ProgramFiles", "ProgramFiles(x86)", "LocalAppData"} {
				paths = append(paths, os.Getenv(folder)+`\`+program)
			}
		}
		return paths
	default:
		return []string{
			"google-chrome", "chromium", "chromium-browser", "microsoft-edge", "brave-browser", "vivaldi",
			"firefox", "firefox-esr",
		}
	}
}

func programName(path string) string { return strings.ToLower(filepath.Base(path)) }

func isOneOf(program string, names []string) bool {
	return slices.ContainsFunc(names, func(name string) bool { return strings.Contains(programName(program), name) })
}

// profilesDir returns where a browser's profiles go. A snap cannot read hidden
// folders, so its own is used.
func profilesDir(program string) (string, error) {
	snap := strings.TrimSuffix(programName(program), "-browser")
	if _, err := os.Stat("/snap/bin/" + snap); err == nil {
		home, err := os.UserHomeDir()
		return filepath.Join(home, "snap", snap, "common", "rolefob"), err
	}
	root, err := disk.CacheDir()
	return filepath.Join(root, "browsers"), err
}
