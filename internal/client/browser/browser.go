// Package browser starts the person's browser, and hands it links.
package browser

import (
	"errors"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/rolefob/rolefob/internal/api"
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
func Open(link string) error {
	if err := checkLink(link); err != nil {
		return err
	}

	err := errors.New("no browser found")
	for _, words := range browserCommands() {
		failure := launch(words[0], withLink(words[1:], link))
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

func checkLink(link string) error {
	u, err := url.Parse(link)
	if err != nil || !api.IsSafeForSecrets(u) {
		return errors.New("the link is not an https URL")
	}
	return nil
}

// launch gives the browser none of our output streams: holding one open would
// hang an SDK that reads to their end.
func launch(program string, args []string) error {
	cmd := exec.Command(program, args...) //nolint:noctx // the browser outlives us
	if err := cmd.Start(); err != nil {
		return err
	}
	ended := make(chan error, 1)
	go func() { ended <- cmd.Wait() }()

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

// splitUnquoted splits at each separator that is outside quotes, and keeps the quotes.
func splitUnquoted(text string, isSeparator func(rune) bool) []string {
	var parts []string
	var quote rune
	start := 0
	for i, r := range text {
		switch {
		case r == quote:
			quote = 0
		case quote != 0:
		case r == '"' || r == '\'':
			quote = r
		case isSeparator(r):
			parts = append(parts, text[start:i])
			start = i + utf8.RuneLen(r)
		}
	}
	return slices.DeleteFunc(append(parts, text[start:]), func(part string) bool { return part == "" })
}

// commandWords honours quotes. A backslash stands for itself, as in a Windows path.
func commandWords(command string) []string {
	quoted := regexp.MustCompile(`"([^"]*)"|'([^']*)'`)
	words := splitUnquoted(command, unicode.IsSpace)
	for i, word := range words {
		words[i] = quoted.ReplaceAllString(word, "$1$2")
	}
	return words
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
	listed := splitUnquoted(setting, func(r rune) bool { return r == os.PathListSeparator })
	entries := slices.Compact(append([]string{setting}, listed...))

	var commands [][]string
	for _, entry := range entries {
		if _, err := exec.LookPath(entry); err == nil {
			commands = append(commands, []string{entry})
		} else if words := commandWords(entry); len(words) > 0 {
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
