// Package browser starts the person's browser, and hands it links.
package browser

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/client/run"
	"github.com/rolefob/rolefob/internal/util/cmdline"
)

func isSet(variable string) bool { return os.Getenv(variable) != "" }

// OverSSH reports whether the person is at another machine.
func OverSSH() bool { return isSet("SSH_CONNECTION") || isSet("SSH_TTY") }

// Exists reports whether a link can be opened where the person will see it.
func Exists() bool {
	if isSet("BROWSER") {
		return true
	}
	return hasDesktop() && !OverSSH()
}

func hasDesktop() bool {
	if runtime.GOOS == "darwin" || runtime.GOOS == "windows" {
		return true
	}
	return isSet("DISPLAY") || isSet("WAYLAND_DISPLAY") || isSet("WSL_DISTRO_NAME")
}

// launchPatience is how long a command has in which to fail. One that is still
// running by then is taken to be the browser itself.
const launchPatience = 2 * time.Second

// Open opens a web link with the first command that works.
func Open(ctx context.Context, link string) error {
	if err := checkLink(link); err != nil {
		return err
	}

	err := errors.New("no browser found")
	for _, words := range browserCommands() {
		failure := openWith(ctx, words, link)
		if failure == nil {
			return nil
		}
		// A command that ran says more than a later one that is missing.
		if _, ran := errors.AsType[*exec.ExitError](err); !ran {
			err = failure
		}
	}
	return err
}

// maxWindowsLink is a little under the length at which rundll32 may cut a link.
const maxWindowsLink = 2000

func openWith(ctx context.Context, command []string, link string) error {
	open := func(page string) error { return launch(command[0], withLink(command[1:], page)) }
	if len(link) > maxWindowsLink && strings.HasPrefix(programName(command[0]), "rundll32") {
		return redirectTo(ctx, link, open)
	}
	return open(link)
}

func checkLink(link string) error {
	u, err := url.Parse(link)
	if err != nil || !api.IsSafeForSecrets(u) {
		return errors.New("the link is not an https URL")
	}
	return nil
}

func launch(program string, args []string) error {
	ended, err := run.Detached(program, args...)
	if err != nil {
		return err
	}
	select {
	case err := <-ended:
		if err != nil {
			return fmt.Errorf("%s: %w", program, err)
		}
		return nil
	case <-time.After(launchPatience):
		return nil
	}
}

// withLink puts the link in place of the first %s among the arguments, or else
// after them.
func withLink(args []string, link string) []string {
	args = slices.Clone(args)
	for i, arg := range args {
		if strings.Contains(arg, "%s") {
			args[i] = strings.Replace(arg, "%s", link, 1)
			return args
		}
	}
	return append(args, link)
}

// browserCommands lists the commands to try. BROWSER is one command, or a list
// of them like PATH.
func browserCommands() [][]string {
	setting := os.Getenv("BROWSER")
	listed := cmdline.Split(setting, func(r rune) bool { return r == os.PathListSeparator })
	entries := slices.Compact(append([]string{setting}, listed...))

	var commands [][]string
	for _, entry := range entries {
		if _, err := exec.LookPath(entry); err == nil {
			commands = append(commands, []string{entry})
		} else if words := cmdline.Words(entry); len(words) > 0 {
			commands = append(commands, words)
		}
	}
	if len(commands) > 0 {
		return commands
	}

	switch runtime.GOOS {
	case "darwin":
		return [][]string{{"open"}}
	case "windows":
		return [][]string{{"rundll32", "url.dll,FileProtocolHandler"}}
	default:
		return [][]string{{"wslview"}, {"xdg-open"}, {"rundll32.exe", "url.dll,FileProtocolHandler"}}
	}
}
