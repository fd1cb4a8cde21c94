package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// endToEndTests are slow, so they run only when asked for.
	endToEndTests = "internal/test/e2e"
	// firstRunLimit bounds a run whose usual time is not yet known.
	firstRunLimit = 10 * time.Minute
)

// test is one top-level test.
type test struct {
	name   string
	binary string
	// dir is its package's folder.
	dir string
	// took is how long it runs with every guard in place.
	took time.Duration
}

func (t test) String() string { return shortPath(t.dir) + " " + t.name }

func (t test) flags() []string {
	return []string{"-test.run=^" + t.name + "$", "-test.failfast", "-test.paniconexit0"}
}

// testPackages returns the packages with tests among the patterns. With no
// patterns, it returns those whose tests link one of the sources.
func testPackages(ctx context.Context, patterns []string, sources []source) ([]goPackage, error) {
	chosen := len(patterns) > 0
	if !chosen {
		patterns = []string{"./..."}
	}
	listed, err := listPackages(ctx, append([]string{"-test"}, patterns...)...)
	if err != nil {
		return nil, err
	}

	var packages []goPackage
	for _, pkg := range listed {
		// Each test binary is listed as a package of its own.
		path, isBinary := strings.CutSuffix(pkg.ImportPath, ".test")
		if !isBinary {
			continue
		}
		pkg.ImportPath = path
		if chosen || (linksAny(pkg, sources) && !strings.HasSuffix(path, endToEndTests)) {
			packages = append(packages, pkg)
		}
	}
	return packages, nil
}

func linksAny(binary goPackage, sources []source) bool {
	for _, dep := range binary.Deps {
		path, _, _ := strings.Cut(dep, " ") // one that is rebuilt for the test has a note after it
		if slices.ContainsFunc(sources, func(s source) bool { return s.pkg.ImportPath == path }) {
			return true
		}
	}
	return false
}

var testName = regexp.MustCompile(`(?m)^(Test|Example|Fuzz)\S*$`)

// buildTests builds each package's test binary into dir, and returns their tests.
func buildTests(ctx context.Context, r *runner, packages []goPackage, dir, overlay string) ([]test, error) {
	var tests []test
	for i, pkg := range packages {
		progress("building the tests of %s", shortPath(pkg.Dir))
		binary := filepath.Join(dir, fmt.Sprintf("%d.test", i))
		_, err := output(ctx, "go", "test", "-c", "-vet=off", "-ldflags=-w", "-overlay", overlay, "-o", binary,
			pkg.ImportPath)
		if err != nil {
			return nil, err
		}

		listing, err := r.run(ctx, test{binary: binary, dir: pkg.Dir}, noGuard, firstRunLimit, "-test.list=.")
		if err != nil {
			return nil, err
		}
		if !listing.passed {
			return nil, fmt.Errorf("listing the tests of %s:\n%s", pkg.ImportPath, listing.output)
		}
		for _, name := range testName.FindAllString(listing.output, -1) {
			tests = append(tests, test{name: name, binary: binary, dir: pkg.Dir})
		}
	}
	return tests, nil
}

// learnTriggers runs each test with every guard in place. It returns the tests
// that trigger each guard, quickest first. A test that fails even so is left
// out, since it would seem to hold every guard.
func learnTriggers(ctx context.Context, r *runner, tests []test, jobs int) (map[int][]test, error) {
	progress("running %d tests with every guard in place", len(tests))
	outcomes := make([]outcome, len(tests))
	err := inParallel(len(tests), jobs, func(i int) (err error) {
		outcomes[i], err = r.run(ctx, tests[i], noGuard, firstRunLimit, tests[i].flags()...)
		return err
	})
	if err != nil {
		return nil, err
	}

	triggeredBy := map[int][]test{}
	for i, t := range tests {
		if !outcomes[i].passed {
			progress("warning: leaving out %s, which fails with every guard in place:\n%s", t, outcomes[i].output)
			continue
		}
		t.took = outcomes[i].took
		for id := range outcomes[i].triggered {
			triggeredBy[id] = append(triggeredBy[id], t)
		}
	}
	for _, triggers := range triggeredBy {
		slices.SortFunc(triggers, func(a, b test) int { return cmp.Compare(a.took, b.took) })
	}
	return triggeredBy, nil
}

// removeEach reports, for each guard, whether a test fails without it.
func removeEach(
	ctx context.Context, r *runner, guards []guard, triggeredBy map[int][]test, opts options,
) ([]bool, error) {
	killed := make([]bool, len(guards))
	err := inParallel(len(guards), opts.jobs, func(i int) error {
		g := guards[i]
		for _, t := range triggeredBy[g.id] {
			result, err := r.run(ctx, t, g.id, 4*t.took+opts.grace, t.flags()...)
			if err != nil {
				return err
			}
			if !result.passed {
				killed[i] = true
				progress("%d/%d %s: killed by %s in %.1fs", g.id, len(guards), g, t, result.took.Seconds())
				return nil
			}
		}
		progress("%d/%d %s: survived", g.id, len(guards), g)
		return nil
	})
	return killed, err
}

// inParallel calls do with each number below n, jobs at a time. A job stops at
// its first error.
func inParallel(n, jobs int, do func(i int) error) error {
	var taken atomic.Int64
	errs := make([]error, jobs)
	var wg sync.WaitGroup
	for job := range jobs {
		wg.Go(func() {
			for errs[job] == nil {
				i := int(taken.Add(1)) - 1
				if i >= n {
					return
				}
				errs[job] = do(i)
			}
		})
	}
	wg.Wait()
	return errors.Join(errs...)
}
