package rig

import (
	"flag"
	"os"
	"runtime"
	"runtime/debug"
	"slices"
	"strconv"
	"sync"
	"testing"
)

// Suite is the tests of one package.
type Suite struct {
	*testing.M
	// Waiting is how many more tests run at once than there are cores, where many wait on another process.
	Waiting int
}

// Main is the TestMain of a package whose tests start rigs, judges or databases.
func Main(m *testing.M) { os.Exit(Suite{M: m}.Run()) }

// Run runs the tests, and then ends the peers that they shared.
func (s Suite) Run() int {
	flag.Parse()
	// Each server would parse the whole bundle, to talk plain HTTP on loopback.
	os.Unsetenv("AWS_CA_BUNDLE")
	if !isSet("test.bench") && !isSet("test.fuzz") { // a benchmark measures what production does
		collectGarbageSeldom()
		s.overlapWaits()
		keepFilesInMemory()
	}
	defer endSharedPeers()
	return s.M.Run()
}

func isSet(name string) bool {
	found := false
	flag.Visit(func(f *flag.Flag) { found = found || f.Name == name })
	return found
}

// collectGarbageSeldom suits tests, which keep little and allocate much.
func collectGarbageSeldom() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(400)
	}
}

func (s Suite) overlapWaits() {
	if !isSet("test.parallel") {
		_ = flag.Set("test.parallel", strconv.Itoa(runtime.GOMAXPROCS(0)+s.Waiting)) // it takes any number
	}
}

// keepFilesInMemory spares each commit its wait for the disk, unless a temporary folder was chosen.
func keepFilesInMemory() {
	memory, ok := memoryFolder()
	if !ok || os.Getenv("TMPDIR") != "" {
		return
	}
	dir, err := os.MkdirTemp(memory, "rig")
	if err != nil {
		return
	}
	AfterAllTests(func() { os.RemoveAll(dir) })
	if os.Chmod(dir, 0o711) == nil { //nolint:gosec // PostgreSQL's user must pass through it
		os.Setenv("TMPDIR", dir)
	}
}

var sharedPeers struct {
	sync.Mutex
	ends []func()
}

// AfterAllTests has Main end something that tests share, the newest first. A process should also
// end when its input closes, so that a test binary which crashes leaves none behind.
func AfterAllTests(end func()) {
	sharedPeers.Lock()
	defer sharedPeers.Unlock()
	sharedPeers.ends = append(sharedPeers.ends, end)
}

func endSharedPeers() {
	sharedPeers.Lock()
	defer sharedPeers.Unlock()
	for _, end := range slices.Backward(sharedPeers.ends) {
		end()
	}
	sharedPeers.ends = nil
}
