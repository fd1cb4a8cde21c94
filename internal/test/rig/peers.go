package rig

import (
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
)

// Missing skips the test for want of a peer. With CI=true it fails instead.
func Missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatalf("%s is not installed, and CI needs it", what)
	}
	t.Skipf("%s is not installed; see CONTRIBUTING.md", what)
}

// Program returns the first of the names that is installed.
func Program(t testing.TB, names ...string) string {
	t.Helper()
	for _, name := range names {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	Missing(t, names[0])
	return ""
}

// Python returns an interpreter that has the module.
func Python(t testing.TB, module string) string {
	t.Helper()
	// Importing it would take seconds.
	const find = "import importlib.util, sys; sys.exit(not importlib.util.find_spec(sys.argv[1]))"
	for _, python := range []string{"/usr/bin/python3", "python3"} {
		if exec.CommandContext(t.Context(), python, "-c", find, module).Run() == nil {
			return python
		}
	}
	Missing(t, "Python's "+module)
	return ""
}

// Root is the top of the source tree.
func Root() string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Join(filepath.Dir(file), "..", "..", "..")
}

// NodePackage returns the folder of a package in testdata/peers.
func NodePackage(t testing.TB, name string) string {
	t.Helper()
	dir := filepath.Join(Root(), "testdata", "peers", "node_modules", name)
	if _, err := os.Stat(dir); err != nil {
		Missing(t, "the npm package "+name)
	}
	return dir
}

// ScratchEnv is an environment with no AWS identity, and no way to find one.
func ScratchEnv(t testing.TB) []string {
	return []string{"PATH=" + os.Getenv("PATH"), "HOME=" + t.TempDir(), "AWS_EC2_METADATA_DISABLED=true", "AWS_PAGER="}
}

// Output runs a program, which must succeed.
func Output(t testing.TB, env []string, program string, args ...string) string {
	t.Helper()
	var stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Env, cmd.Stderr = env, &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s%s", program, err, out, &stderr)
	}
	return string(out)
}

// WriteFile writes a file, making its folder if need be, and returns its path.
func WriteFile(t testing.TB, path, content string) string {
	t.Helper()
	Must(t, os.MkdirAll(filepath.Dir(path), 0o700))
	Must(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// ReadFile returns a file's content.
func ReadFile(t testing.TB, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	Must(t, err)
	return string(data)
}

var portsGiven atomic.Int32

// FreeAddress returns a loopback address that nothing listens on. Its port is
// below those that systems hand to outgoing connections, so none takes it before
// a server starts, or while one restarts.
func FreeAddress(t testing.TB) string {
	t.Helper()
	for range 100 {
		port := 12000 + (os.Getpid()*211+int(portsGiven.Add(1)))%20000
		if l, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:"+strconv.Itoa(port)); err == nil {
			defer l.Close()
			return l.Addr().String()
		}
	}
	t.Fatal("no free port")
	return ""
}

// Process is a server that a test started.
type Process struct {
	*exec.Cmd
	Output *Buffer
	// Done is closed when it has ended.
	Done chan struct{}
}

// Start runs a server until the test ends, and awaits readyURL if there is one.
func Start(t testing.TB, readyURL string, env []string, program string, args ...string) *Process {
	t.Helper()
	p := &Process{exec.CommandContext(t.Context(), program, args...), &Buffer{}, make(chan struct{})}
	p.Env, p.Stdout, p.Stderr = env, p.Output, p.Output
	Must(t, p.Start())
	go func() { _ = p.Wait(); close(p.Done) }() // ProcessState has the outcome
	t.Cleanup(func() { <-p.Done })
	if readyURL != "" {
		p.AwaitURL(t, readyURL)
	}
	return p
}

// AwaitURL waits for a URL to answer 200.
func (p *Process) AwaitURL(t testing.TB, url string) {
	t.Helper()
	Await(t, p.Path, func() bool {
		select {
		case <-p.Done:
			t.Fatalf("%s ended early:\n%s", p.Path, p.Output)
		default:
		}
		return Status(t, url) == http.StatusOK
	})
}

// Status returns a URL's status, or 0 if nothing answers.
func Status(t testing.TB, url string) int {
	req, err := http.NewRequestWithContext(t.Context(), http.MethodGet, url, nil)
	Must(t, err)
	resp, err := http.DefaultClient.Do(req)
	if err != nil {
		return 0
	}
	resp.Body.Close()
	return resp.StatusCode
}

// AWSCLI prefers the system's own to a version manager's shim, which needs the
// real HOME.
func AWSCLI(t testing.TB) string {
	t.Helper()
	if path, err := exec.LookPath("/usr/bin/aws"); err == nil {
		return path
	}
	return Program(t, "aws")
}
