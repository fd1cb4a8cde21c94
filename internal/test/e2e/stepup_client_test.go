package e2e

import (
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/test/rig"
)

// guardedRole is a role of Max's that has require_step_up in the demo.
const guardedRole = "payments-prod/Admin"

// signedInTerminal returns a terminal with a login, on a new server.
func signedInTerminal(t *testing.T, client, name string) (*rig.Rig, terminal) {
	r := rig.New(t)
	term := terminal{t: t, client: client, env: rig.ScratchEnv(t), browser: r.SignIn(name)}
	rig.Contains(t, term.run("login", "--server", r.URL), "Signed in as "+name)
	return r, term
}

// passwords counts the times that somebody has proved who they are at the SAML provider.
func passwords(r *rig.Rig) int {
	count := 0
	for _, call := range r.Calls("idp") {
		if call.Has("person") {
			count++
		}
	}
	return count
}

func signIns(output string) int { return len(signInLink.FindAllString(output, -1)) }

func wantStepUpWithALogin(t *testing.T, client string) {
	r, term := signedInTerminal(t, client, "max")
	r.Clock.Advance(6 * time.Minute)
	// This renews the proof, silently.
	rig.Contains(t, term.run("credentials", "maps-prod/Admin"), "ASIA")
	rig.Equal(t, passwords(r), 1)

	output := term.run("credentials", guardedRole)
	rig.Contains(t, output, "ASIA")
	rig.Equal(t, signIns(output), 1)
	rig.Equal(t, passwords(r), 2)
}

func wantIgnoredStepUpRefused(t *testing.T, client string) {
	r, term := signedInTerminal(t, client, "max")
	r.IdP.IgnoresStepUp = true
	r.Clock.Advance(6 * time.Minute)
	before := len(r.Calls("idp"))

	output := term.run("credentials", guardedRole)
	rig.Contains(t, output, "its reply falls short", "ForceAuthn")
	rig.Equal(t, signIns(output), 1)
	rig.Equal(t, len(r.Calls("idp"))-before, 1)
	rig.Equal(t, len(r.Calls("sts")), 0)
}

func wantSecondSignIn(t *testing.T, client string) {
	r, term := signedInTerminal(t, client, "max")
	term.run("logout")
	r.Clock.Advance(6 * time.Minute)

	output := term.run("credentials", guardedRole)
	rig.Contains(t, output, "ASIA")
	rig.Equal(t, signIns(output), 2)
	rig.Equal(t, passwords(r), 2)
}

// expiredTerminal still knows Max's roles, so its request for a session is the first
// to find the login gone.
func expiredTerminal(t *testing.T, client string) (*rig.Rig, terminal) {
	r, term := signedInTerminal(t, client, "max")
	rig.Contains(t, term.run("roles"), "payments-prod")
	r.Clock.Advance(24 * time.Hour)
	return r, term
}

func TestStepUpInTodaysClient(t *testing.T) {
	t.Parallel()
	client := program(t, "rolefob")
	t.Run("with a login", func(t *testing.T) { wantStepUpWithALogin(t, client) })
	t.Run("ignored", func(t *testing.T) { wantIgnoredStepUpRefused(t, client) })
	t.Run("signed out", func(t *testing.T) { wantSecondSignIn(t, client) })
	t.Run("the login has run out", func(t *testing.T) {
		r, term := expiredTerminal(t, client)
		output := term.run("credentials", guardedRole)
		rig.Contains(t, output, "prove who you are again", "ASIA")
		rig.Equal(t, signIns(output), 2)
		rig.Equal(t, passwords(r), 2)
	})
}

func TestStepUpInAReleasesClient(t *testing.T) {
	forEachRelease(t, func(t *testing.T, dir string) {
		client := releasedProgram(t, filepath.Base(dir), "rolefob")
		t.Run("with a login", func(t *testing.T) { wantStepUpWithALogin(t, client) })
		t.Run("ignored", func(t *testing.T) { wantIgnoredStepUpRefused(t, client) })
		t.Run("signed out", func(t *testing.T) { wantSecondSignIn(t, client) })
		t.Run("the login has run out", func(t *testing.T) {
			r, term := expiredTerminal(t, client)
			if readManifest(t, dir).isOfTheFirstRelease() { // it signs in only once for each request
				rig.Contains(t, term.run("credentials", guardedRole), "run the command again")
				rig.Equal(t, len(r.Calls("sts")), 0)
			}
			rig.Contains(t, term.run("credentials", guardedRole), "ASIA")
			rig.Equal(t, passwords(r), 2)
		})
		t.Run("a stale login claims a grant", func(t *testing.T) {
			r, term := signedInTerminal(t, client, "noor")
			r.Clock.Advance(2 * time.Hour)
			g := r.Issue(r.SignIn("hana"), "read-logs", api.ClaimBySSO)
			output := term.run("claim", g.URL)
			rig.Equal(t, strings.Count(output, g.AccessKeyID), 1)
			rig.Equal(t, signIns(output), 1)
		})
	})
}
