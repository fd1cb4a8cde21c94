package main

import (
	"context"
	"encoding/json"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
)

// noGuard is the guard that is off when all are in place.
const noGuard = 0

// runner runs test binaries away from the developer's files and from the network.
// With a guard off, the program may follow a test's deliberately bad URL, so all
// HTTP that would leave loopback goes to a proxy that hangs up.
type runner struct {
	proxy net.Listener
	path  string
	// goEnv lets a test that runs go find its caches, and build with the overlay.
	goEnv []string
}

func newRunner(ctx context.Context, overlay string) (*runner, error) {
	text, err := output(ctx, "go", "env", "-json", "GOROOT", "GOCACHE", "GOMODCACHE", "GOFLAGS")
	if err != nil {
		return nil, err
	}
	var goEnv map[string]string
	if err := json.Unmarshal([]byte(text), &goEnv); err != nil {
		return nil, err
	}

	proxy, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	go hangUp(proxy)

	return &runner{
		proxy: proxy,
		path:  filepath.Join(goEnv["GOROOT"], "bin") + string(os.PathListSeparator) + os.Getenv("PATH"),
		goEnv: []string{
			"GOCACHE=" + goEnv["GOCACHE"],
			"GOMODCACHE=" + goEnv["GOMODCACHE"],
			"GOFLAGS=" + goEnv["GOFLAGS"] + " -overlay=" + overlay,
			"GOPROXY=off",
		},
	}, nil
}

func (r *runner) close() { r.proxy.Close() }

func hangUp(listener net.Listener) {
	for {
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		conn.Close()
	}
}

// outcome is how one run of a test binary went.
type outcome struct {
	passed bool
	took   time.Duration
	output string
	// triggered holds the guards that refused something, by id.
	triggered map[int]bool
}

// run runs the test's binary with one guard off. A run that passes the time limit
// has failed. An error means that nothing was learnt.
func (r *runner) run(ctx context.Context, t test, off int, limit time.Duration, flags ...string) (outcome, error) {
	// switch.go.txt knows the folder by this suffix.
	dir, err := os.MkdirTemp("", "*.mutate-run")
	if err != nil {
		return outcome{}, err
	}
	defer os.RemoveAll(dir)
	env, err := r.prepare(dir, off)
	if err != nil {
		return outcome{}, err
	}

	// A pipe would keep us waiting for any process that the test leaves behind.
	out, err := os.Create(filepath.Join(dir, "output"))
	if err != nil {
		return outcome{}, err
	}
	defer out.Close()

	limited, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	cmd := exec.CommandContext(limited, t.binary, flags...)
	cmd.Dir = t.dir
	cmd.Env = env
	cmd.Stdout = out
	cmd.Stderr = out
	cancelWithChildren(cmd)

	started := time.Now()
	if err := cmd.Start(); err != nil {
		return outcome{}, err
	}
	failure := cmd.Wait()
	took := time.Since(started)
	if err := ctx.Err(); err != nil {
		return outcome{}, err
	}

	printed, err := os.ReadFile(out.Name())
	if err != nil {
		return outcome{}, err
	}
	return outcome{
		passed:    failure == nil,
		took:      took,
		output:    string(printed),
		triggered: readTriggered(filepath.Join(dir, "triggered")),
	}, nil
}

// prepare fills a run's folder, and returns the run's whole environment.
func (r *runner) prepare(dir string, off int) ([]string, error) {
	// Temporary files go here too, and a test may run PostgreSQL as another user.
	if err := os.Chmod(dir, 0o711); err != nil { //nolint:gosec // others may only pass through
		return nil, err
	}
	home := filepath.Join(dir, "home")
	if err := os.Mkdir(home, 0o700); err != nil {
		return nil, err
	}

	// These also reach a program that a test starts without them: see switch.go.txt.
	proxy := "http://" + r.proxy.Addr().String()
	const loopback = "localhost,127.0.0.1,::1"
	restored := []string{
		"MUTATE_OFF=" + strconv.Itoa(off),
		"MUTATE_LOG=" + filepath.Join(dir, "triggered"),
		"AWS_EC2_METADATA_DISABLED=true",
		"HTTP_PROXY=" + proxy,
		"http_proxy=" + proxy,
		"HTTPS_PROXY=" + proxy,
		"https_proxy=" + proxy,
		"NO_PROXY=" + loopback,
		"no_proxy=" + loopback,
	}
	err := os.WriteFile(filepath.Join(dir, "environment"), []byte(strings.Join(restored, "\n")), 0o600)
	if err != nil {
		return nil, err
	}

	places := []string{
		"PATH=" + dir + string(os.PathListSeparator) + r.path,
		"HOME=" + home,
		"TMPDIR=" + dir,
	}
	return slices.Concat(places, restored, r.goEnv), nil
}

func readTriggered(log string) map[int]bool {
	data, _ := os.ReadFile(log) // there is none if nothing triggered
	triggered := map[int]bool{}
	for word := range strings.FieldsSeq(string(data)) {
		if id, err := strconv.Atoi(word); err == nil {
			triggered[id] = true
		}
	}
	return triggered
}
