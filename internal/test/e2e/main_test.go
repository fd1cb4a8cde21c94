package e2e

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/rolefob/rolefob/internal/test/rig"
)

var binDir string

func TestMain(m *testing.M) {
	var err error
	if binDir, err = os.MkdirTemp("", "rolefob-bin-"); err != nil {
		panic(err)
	}
	defer os.RemoveAll(binDir)
	m.Run()
	if sharedChromium.stop != nil {
		sharedChromium.stop()
	}
}

var build = sync.OnceValue(func() error {
	// Go's test cache sees only what this process reads.
	for _, source := range []string{"cmd", "internal"} {
		if err := fs.WalkDir(os.DirFS(rig.Root()), source, func(string, fs.DirEntry, error) error { return nil }); err != nil {
			return err
		}
	}
	cmd := exec.Command("go", "build", "-o", binDir, "./cmd/...", "./internal/test/e2e/testdata/empty")
	cmd.Dir, cmd.Env = rig.Root(), append(os.Environ(), "CGO_ENABLED=0")
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%w\n%s", err, out)
	}
	return nil
})

// program returns one of our programs, built as a release is. ROLEFOB_BIN names
// a folder of installed ones to test instead.
func program(t testing.TB, name string) string {
	t.Helper()
	if dir := os.Getenv("ROLEFOB_BIN"); dir != "" {
		return filepath.Join(dir, name)
	}
	rig.Must(t, build())
	return filepath.Join(binDir, name)
}

// world is a rig for servers that are real processes, with real clocks.
func world(t testing.TB) *rig.Rig {
	r := rig.NewWorld(t)
	r.Clock.Real.Store(true)
	return r
}

// replica is the config of one rolefobd process.
type replica struct {
	rig         *rig.Rig
	config, url string
}

// newReplica writes the demo's config with further lines.
func newReplica(r *rig.Rig, lines ...string) replica {
	address := rig.FreeAddress(r.T)
	text := rig.ReadFile(r.T, r.ConfigFile) + strings.Join(append(lines, "listen: "+address), "\n")
	path := filepath.Join(filepath.Dir(r.ConfigFile), strings.ReplaceAll(address, ":", "-")+".yaml")
	return replica{r, rig.WriteFile(r.T, path, text), "http://" + address}
}

// launch does not wait for the server.
func (s replica) launch() *rig.Process { return s.launchAs(program(s.rig.T, "rolefobd")) }

func (s replica) launchAs(rolefobd string) *rig.Process {
	r := s.rig
	env := append(rig.ScratchEnv(r.T), "AWS_ACCESS_KEY_ID="+r.ServerKeys.AccessKeyID, "AWS_SECRET_ACCESS_KEY="+r.ServerKeys.SecretAccessKey)
	return rig.Start(r.T, "", env, rolefobd, "serve", "--config", s.config)
}

func (s replica) start() *rig.Process {
	p := s.launch()
	p.AwaitURL(s.rig.T, s.url+"/readyz")
	return p
}
