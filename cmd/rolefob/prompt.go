package main

import (
	"cmp"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/rolefob/rolefob/internal/client"
	"github.com/rolefob/rolefob/internal/client/disk"
	"github.com/rolefob/rolefob/internal/client/profiles"
	"github.com/rolefob/rolefob/internal/credfmt"
)

// promptPatience keeps a keyring that is slow from holding up a prompt.
const promptPatience = 300 * time.Millisecond

func promptCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "prompt",
		Short: "Print this shell's role and its time left, for a prompt",
		Long: "Print this shell's role and its time left, such as prod/ReadOnly 42m, or nothing if it has none. " +
			"It makes no network call.",
		Args: cobra.NoArgs,
		Run: func(*cobra.Command, []string) {
			if role, end := roleOfShell(); role != "" {
				fmt.Println(strings.TrimSpace(role + " " + timeLeft(end, time.Now())))
			}
		},
	}
}

// roleOfShell looks where AWS tools do, in their order. The end is zero if it is not known.
func roleOfShell() (role string, end time.Time) {
	profile := profiles.Current()
	named := credfmt.ForPrompt(os.Getenv(credfmt.RoleVariable))
	if os.Getenv("AWS_ACCESS_KEY_ID") != "" {
		end, err := time.Parse(time.RFC3339, os.Getenv("AWS_CREDENTIAL_EXPIRATION"))
		if err != nil { // then they are not our keys
			return "", time.Time{}
		}
		return named, end
	}
	if profile == "" && os.Getenv("AWS_CONTAINER_CREDENTIALS_FULL_URI") != "" {
		return named, time.Time{}
	}
	if end, ok := profiles.KeysExpire(profile); ok {
		return credfmt.ForPrompt(profile), end
	}
	call, ok := readProfile(profile)
	if !ok {
		return "", time.Time{}
	}

	role, end = call.peek()
	if role != "" && call.globals.identity != client.DefaultIdentity {
		role = call.globals.identity + ":" + role
	}
	return cmp.Or(role, credfmt.ForPrompt(profile)), end
}

func (p profileCall) peek() (role string, end time.Time) {
	opened := make(chan error, 1)
	go func() { opened <- disk.OpenKeyring() }()
	select {
	case err := <-opened:
		if err != nil {
			return "", time.Time{}
		}
	case <-time.After(promptPatience):
		return "", time.Time{}
	}

	c, err := p.globals.newClient()
	in, intentErr := p.wanted.intent([]string{p.role})
	if err != nil || intentErr != nil {
		return "", time.Time{}
	}
	return c.Peek(in)
}

func timeLeft(end, now time.Time) string {
	minutes := int(end.Sub(now).Minutes())
	switch {
	case end.IsZero():
		return ""
	case !now.Before(end):
		return "expired"
	case minutes < 60:
		return fmt.Sprintf("%dm", minutes)
	}
	return fmt.Sprintf("%dh%02dm", minutes/60, minutes%60)
}
