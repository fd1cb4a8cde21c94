package profiles

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/rolefob/rolefob/internal/credfmt"
)

// These patterns are compiled on use, since every command pays for a package's start.
const (
	// versionedPath matches where package managers keep one version of a program.
	versionedPath = `\d+\.\d+\.\d+|^/nix/store/|^/snap/[^/]+/\d+/`

	plainWindowsPath    = `^[\w\\:.~@+-]+$`
	quotableWindowsPath = `^[\w\\:.~@+ &()^,='$!{}\[\]-]+$`
)

// program is how AWS tools should call us: by a full path, since an IDE's PATH
// may differ, and by one that survives upgrades.
func (e Editor) program() (string, error) {
	self, err := os.Executable()
	if err != nil {
		return "", err
	}
	self = lastingPath(self)

	if strings.Contains(self, "go-build") {
		e.Say("Warning: these profiles call a temporary build. " +
			"Run `go install ./cmd/rolefob`, and then `rolefob profiles` again.")
	} else if regexp.MustCompile(versionedPath).MatchString(self) {
		e.Say("Warning: these profiles call %s, which an upgrade may remove. "+
			"Link to it from a folder on your PATH, and run `rolefob profiles` again.", self)
	}
	if runtime.GOOS == "windows" {
		return e.windowsProgram(self, shortPath(self))
	}
	if strings.ContainsAny(self, "\r\n#;") || !utf8.ValidString(self) {
		return "", fmt.Errorf("an AWS config file cannot hold the path %q; install rolefob somewhere plainer", self)
	}
	return quoteWord(self), nil
}

// WhichCommand prints the path of the program itself, so that a wrapper can be seen through.
const WhichCommand = "__which"

// lastingPath prefers a wrapper on PATH that leads to this program, and then a link. It looks past
// the first, since a version manager puts its present version's folder there.
func lastingPath(self string) string {
	var links []string
	for _, dir := range filepath.SplitList(os.Getenv("PATH")) {
		path, err := exec.LookPath(filepath.Join(dir, "rolefob"))
		switch {
		case err != nil || !filepath.IsAbs(dir) || regexp.MustCompile(versionedPath).MatchString(path):
		case isSameFile(self, path):
			links = append(links, path)
		case isSameFile(self, programBehind(path)):
			return path
		}
	}
	return append(links, self)[0]
}

func programBehind(wrapper string) string {
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
	defer cancel()
	cmd := exec.CommandContext(ctx, wrapper, WhichCommand) //nolint:gosec // the person's own PATH calls it rolefob
	cmd.WaitDelay = time.Second
	path, _ := cmd.Output() // another program, or an older one, says nothing
	return strings.TrimSpace(string(path))
}

// windowsProgram chooses between a path and its short form. The Go SDK cannot
// pass quotes to cmd, and the AWS CLI reads its config in the ANSI code page.
func (e Editor) windowsProgram(path, short string) (string, error) {
	for _, candidate := range []string{path, short} {
		if regexp.MustCompile(plainWindowsPath).MatchString(candidate) {
			return candidate, nil
		}
	}

	const advice = `Move rolefob to a folder such as C:\Tools, and run "rolefob profiles" again`
	if !regexp.MustCompile(quotableWindowsPath).MatchString(path) {
		return "", fmt.Errorf("AWS tools would misread the path %s in their config file. %s", path, advice)
	}
	e.Say("Warning: the path %s needs quotes, so Terraform and other Go tools cannot run it. %s.", path, advice)
	return `"` + path + `"`, nil
}

func isSameFile(a, b string) bool {
	infoA, _ := os.Stat(a)
	infoB, _ := os.Stat(b)
	return os.SameFile(infoA, infoB) // false if either is missing
}

func quoteWord(s string) string {
	if runtime.GOOS != "windows" {
		return credfmt.QuotePOSIX(s)
	}
	if strings.ContainsAny(s, " &()^") {
		return `"` + s + `"`
	}
	return s
}
