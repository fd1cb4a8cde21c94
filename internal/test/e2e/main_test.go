package e2e

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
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
	rig.Suite{M: m, Waiting: 2}.Run()
}

// builds holds a func() error for the path of each program.
var builds sync.Map

// buildOnce has the first test that needs a program build it, and the others wait.
func buildOnce(t testing.TB, path string, build func() error) string {
	t.Helper()
	once, _ := builds.LoadOrStore(path, sync.OnceValue(build))
	rig.Must(t, once.(func() error)())
	return path
}

// link puts a package's program at a path. It has `go run` copy it there in place of running it,
// since that keeps what it links in the build cache, and `go build` does not.
func link(t testing.TB, source, pkg, path string, flags ...string) error {
	const copyIt = `-exec=sh -c 'cp "$0" "$1"'`
	args := slices.Concat([]string{"run", copyIt}, flags, []string{pkg, path})
	cmd := exec.CommandContext(t.Context(), "go", args...)
	cmd.Dir, cmd.Env = source, append(os.Environ(), "CGO_ENABLED=0")
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%w\n%s", err, out)
	}
	return nil
}

// noteSources lists them, since Go's test cache sees only what this process reads.
var noteSources = sync.OnceValue(func() error {
	for _, source := range []string{"cmd", "internal"} {
		if err := fs.WalkDir(os.DirFS(rig.Root()), source, func(string, fs.DirEntry, error) error { return nil }); err != nil {
			return err
		}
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
	rig.Must(t, noteSources())
	pkg := "./cmd/" + name
	if name == "empty" {
		pkg = "./internal/test/e2e/testdata/empty"
	}
	path := filepath.Join(binDir, name)
	return buildOnce(t, path, func() error { return link(t, rig.Root(), pkg, path) })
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
