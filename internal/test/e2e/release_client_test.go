package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/test/rig"
)

// releasedProgram builds one of a release's from the repository's history.
func releasedProgram(t *testing.T, commit, name string) string {
	if exec.CommandContext(t.Context(), "git", "-C", rig.Root(), "cat-file", "-e", commit).Run() != nil {
		rig.Missing(t, "the git history back to "+commit)
	}
	path := filepath.Join(binDir, commit, name)
	return buildOnce(t, path, func() error {
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			return err
		}
		source := t.TempDir()
		const unpack = `git -C "$0" archive "$1" | tar -C "$2" -xf -`
		cmd := exec.CommandContext(t.Context(), "sh", "-c", unpack, rig.Root(), commit, source)
		if out, err := cmd.CombinedOutput(); err != nil {
			return fmt.Errorf("%w\n%s", err, out)
		}
		return link(t, source, "./cmd/"+name, path, "-trimpath")
	})
}

// terminal runs a client for a person who has a browser at hand.
type terminal struct {
	t       *testing.T
	client  string
	env     []string
	browser *rig.Browser
}

var signInLink = regexp.MustCompile(`(http\S+authorize\S+)\n`)

// run opens and approves each sign-in link that the client prints, and returns
// all that it wrote.
func (term terminal) run(args ...string) string {
	process := rig.Start(term.t, "", append(term.env, "BROWSER=true"), term.client, args...)
	opened := 0
	rig.Await(term.t, "the client to end", func() bool {
		for _, link := range signInLink.FindAllStringSubmatch(process.Output.String(), -1)[opened:] {
			opened++
			if page := term.browser.Get(link[1]); regexp.MustCompile(`>Approve<`).MatchString(page.Body) {
				page.Submit(nil)
			}
		}
		select {
		case <-process.Done:
			return true
		default:
			return false
		}
	})
	return process.Output.String()
}

func TestAReleasesClientWorksWithTodaysServer(t *testing.T) {
	forEachRelease(t, func(t *testing.T, dir string) {
		client := releasedProgram(t, filepath.Base(dir), "rolefob")
		r := rig.New(t)
		r.Clock.Real.Store(true)
		alice := terminal{t: t, client: client, env: rig.ScratchEnv(t), browser: r.SignIn("alice")}
		rig.Contains(t, alice.run("login", "--server", r.URL), "Signed in as alice@example.com")
		rig.Contains(t, alice.run("roles"), "ReadOnly")
		rig.Contains(t, alice.run("credentials", "prod/Release"), "ASIA")
		rig.Contains(t, alice.run("console", "prod/ReadOnly", "--print"), "SigninToken")

		bySSO := api.GrantRequest{Offer: "read-logs", Claim: "sso", Recipient: "alice@example.com", Reason: "INC-1"}
		g := rig.JSON[api.Grant](r.SignIn("hana").API("grants", bySSO))
		r.Clock.Advance(6 * time.Minute)
		rig.Contains(t, alice.run("claim", g.URL), g.AccessKeyID)
		r.Clock.Advance(6 * time.Minute)
		rig.Contains(t, alice.run("credentials", "dev/Developer"), "Signing in through your browser", "ASIA")

		alice.run("logout")
		rig.Contains(t, alice.run("status"), "not signed in")
	})
}
