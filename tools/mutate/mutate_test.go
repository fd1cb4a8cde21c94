//go:build unix

package main

import (
	"go/parser"
	"go/token"
	"os"
	"strings"
	"testing"
	"time"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func expectOutput(t *testing.T, opts options, want string) (survivors int) {
	t.Helper()
	var out strings.Builder
	survivors, err := mutate(t.Context(), opts, &out)
	must(t, err)
	if out.String() != want {
		t.Errorf("got:\n%swant:\n%s", &out, want)
	}
	return survivors
}

func TestSurvivorsAreListed(t *testing.T) {
	t.Chdir("testdata/fixture")
	survivors := expectOutput(t, options{targets: []string{"door.go"}, jobs: 2, grace: time.Minute},
		`door.go:16: || len(name) > 10  (never triggered)
door.go:32: years > 150  (triggered, but no test failed)
door.go:38: && hour < 17  (never triggered)
3 of 9 guards survived.
`)
	if survivors != 3 {
		t.Errorf("counted %d survivors, want 3", survivors)
	}
}

func TestATimeoutKills(t *testing.T) {
	t.Chdir("testdata/fixture")
	opts := options{targets: []string{"queue.go"}, tests: []string{"."}, jobs: 2, grace: time.Second}
	expectOutput(t, opts, "0 of 1 guards survived.\n")
}

func TestSinceTakesChangedLinesAndNewFiles(t *testing.T) {
	dir := t.TempDir()
	must(t, os.CopyFS(dir, os.DirFS("testdata/fixture")))
	t.Chdir(dir)
	git := func(args ...string) string {
		out, err := output(t.Context(), "git", args...)
		must(t, err)
		return strings.TrimSpace(out)
	}
	git("init")
	git("add", "door.go")
	before := git("write-tree")

	code, err := os.ReadFile("door.go")
	must(t, err)
	must(t, os.WriteFile("door.go", []byte(strings.Replace(string(code), "150", "120", 1)), 0o600))
	expectOutput(t, options{targets: []string{"./..."}, since: before, listOnly: true},
		"door.go:32: years > 120\nqueue.go:6: full\n")
}

func TestWhatIsAGuard(t *testing.T) {
	for statement, want := range map[string]string{
		`if a { return problem.New(x).Because(err) }`:        "a",
		`if a { p := problem.Invalid(x); return p }`:         "a",
		`if a { return nil, errGone() }`:                     "a",
		`if a { return store.ErrGone }`:                      "a",
		`if a { return b.refuseClaim(x) }`:                   "a",
		`if a { return 0, false }`:                           "a",
		`if a { r.warn(x) }`:                                 "a",
		`if a { if b { v.add(x) } }`:                         "b",
		`if a || (b || c && d) { l.fail(x) }`:                "a || (b || c && d), || a, || b, || c && d",
		`switch { case a, b: r.missing(x); case c: }`:        "a, b",
		`if err := l.Take(x); err != nil { return err }`:     "l.Take(…); err != nil",
		`f(func() bool { return a && (b || c) })`:            "&& a, && (b || c)",
		`f(func() (bool, error) { return a && b, nil })`:     "",
		`if err := checksum(x); err != nil { return err }`:   "",
		`if err != nil { return err }`:                       "",
		`if a { return errors.Is(err, ErrGone) }`:            "",
		`if a { f(func() error { return errors.New("") }) }`: "",
		`switch x { case a: return errGone }`:                "",
	} {
		code := []byte("package p\nfunc _() {" + statement + "}")
		fset := token.NewFileSet()
		file, err := parser.ParseFile(fset, "p.go", code, 0)
		must(t, err)

		var texts []string
		for _, g := range findGuards(fset, file, code) {
			texts = append(texts, g.text)
		}
		if got := strings.Join(texts, ", "); got != want {
			t.Errorf("%s has the guards %q, want %q", statement, got, want)
		}
	}
}
