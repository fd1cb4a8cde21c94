// Command mutate shows which guards no test holds. It removes each guard in
// turn, and lists the survivors: those whose removal made no test fail.
//
//	tools/mutate/run ./saml ./web/cookies.go
//	tools/mutate/run -since main ./...
//
// It exits 1 if there is a survivor, and 2 if it could not do its work.
//
// The source tree is never edited. Every guard gets a switch in one overlay, so
// each test binary is built once. Each test then runs once, to learn which guards
// it triggers, and after that only against those. findGuards says what a guard is.
package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"strings"
	"syscall"
	"time"
)

// options are the command line.
type options struct {
	targets  []string
	tests    []string
	since    string
	listOnly bool
	jobs     int
	grace    time.Duration
}

func main() {
	var opts options
	tests := flag.String("tests", "",
		"run the tests of these comma-separated `PACKAGES` (default: all but "+endToEndTests+")")
	flag.StringVar(&opts.since, "since", "", "take only the guards on lines changed since this git `REVISION`")
	flag.BoolVar(&opts.listOnly, "list", false, "list the guards, and run nothing")
	flag.IntVar(&opts.jobs, "jobs", runtime.NumCPU(), "run `N` tests at once")
	flag.DurationVar(&opts.grace, "grace", 10*time.Second,
		"count a test as failed after four times its usual time, plus this")
	flag.Usage = func() {
		fmt.Fprintln(os.Stderr, "usage: tools/mutate/run [flags] PACKAGE-OR-FILE...")
		flag.PrintDefaults()
	}
	flag.Parse()

	opts.targets = flag.Args()
	if len(opts.targets) == 0 || opts.jobs < 1 {
		flag.Usage()
		os.Exit(2)
	}
	if *tests != "" {
		opts.tests = strings.Split(*tests, ",")
	}

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	survivors, err := mutate(ctx, opts, os.Stdout)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "mutate:", err)
		os.Exit(2)
	}
	if survivors > 0 {
		os.Exit(1)
	}
}

// mutate prints the survivors, and returns how many there are.
func mutate(ctx context.Context, opts options, out io.Writer) (int, error) {
	sources, err := loadSources(ctx, opts.targets, opts.since)
	if err != nil {
		return 0, err
	}
	var guards []guard
	for _, s := range sources {
		guards = append(guards, s.guards...)
	}
	if opts.listOnly {
		for _, g := range guards {
			fmt.Fprintln(out, g)
		}
		return 0, nil
	}
	if len(guards) == 0 {
		fmt.Fprintln(out, "There are no guards to remove.")
		return 0, nil
	}

	dir, err := os.MkdirTemp("", "mutate-")
	if err != nil {
		return 0, err
	}
	defer os.RemoveAll(dir)
	overlay, err := writeOverlay(dir, sources)
	if err != nil {
		return 0, err
	}
	r, err := newRunner(ctx, overlay)
	if err != nil {
		return 0, err
	}
	defer r.close()

	packages, err := testPackages(ctx, opts.tests, sources)
	if err != nil {
		return 0, err
	}
	tests, err := buildTests(ctx, r, packages, dir, overlay)
	if err != nil {
		return 0, err
	}
	triggeredBy, err := learnTriggers(ctx, r, tests, opts.jobs)
	if err != nil {
		return 0, err
	}
	killed, err := removeEach(ctx, r, guards, triggeredBy, opts)
	if err != nil {
		return 0, err
	}

	survivors := 0
	for i, g := range guards {
		if killed[i] {
			continue
		}
		survivors++
		if len(triggeredBy[g.id]) == 0 {
			fmt.Fprintf(out, "%s  (never triggered)\n", g)
		} else {
			fmt.Fprintf(out, "%s  (triggered, but no test failed)\n", g)
		}
	}
	fmt.Fprintf(out, "%d of %d guards survived.\n", survivors, len(guards))
	return survivors, nil
}

func progress(format string, args ...any) { fmt.Fprintf(os.Stderr, format+"\n", args...) }
