package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

// source is a file whose guards are to be removed.
type source struct {
	path   string
	pkg    goPackage
	code   []byte
	guards []guard
}

// loadSources returns the targets' files that have guards, and numbers the guards.
func loadSources(ctx context.Context, targets []string, since string) ([]source, error) {
	var files []source
	for _, target := range targets {
		more, err := filesOf(ctx, target)
		if err != nil {
			return nil, err
		}
		files = append(files, more...)
	}
	slices.SortFunc(files, func(a, b source) int { return strings.Compare(a.path, b.path) })
	files = slices.CompactFunc(files, func(a, b source) bool { return a.path == b.path })

	var sources []source
	lastID := 0
	for _, s := range files {
		if err := s.read(); err != nil {
			return nil, err
		}
		if since != "" && len(s.guards) > 0 {
			changed, err := changedGuards(ctx, s, since)
			if err != nil {
				return nil, err
			}
			s.guards = changed
		}
		if len(s.guards) == 0 {
			continue
		}

		for i := range s.guards {
			lastID++
			s.guards[i].id = lastID
		}
		sources = append(sources, s)
	}
	return sources, nil
}

// filesOf returns the files of a package pattern, or the one file named, unread.
func filesOf(ctx context.Context, target string) ([]source, error) {
	pattern := target
	onlyFile := ""
	if strings.HasSuffix(target, ".go") {
		path, err := filepath.Abs(target)
		if err != nil {
			return nil, err
		}
		pattern = filepath.Dir(path)
		onlyFile = filepath.Base(path)
	}
	packages, err := listPackages(ctx, pattern)
	if err != nil {
		return nil, err
	}

	var files []source
	for _, pkg := range packages {
		for _, name := range pkg.GoFiles {
			if onlyFile == "" || name == onlyFile {
				files = append(files, source{path: filepath.Join(pkg.Dir, name), pkg: pkg})
			}
		}
	}
	if len(files) == 0 {
		return nil, fmt.Errorf("%s has no Go source that is built on this system, apart from tests", target)
	}
	return files, nil
}

// read fills in the file's code and guards. A generated file has no guards.
func (s *source) read() error {
	code, err := os.ReadFile(s.path)
	if err != nil {
		return err
	}
	fset := token.NewFileSet()
	file, err := parser.ParseFile(fset, shortPath(s.path), code, parser.ParseComments|parser.SkipObjectResolution)
	if err != nil {
		return err
	}

	s.code = code
	if !ast.IsGenerated(file) {
		s.guards = findGuards(fset, file, code)
	}
	return nil
}

// shortPath returns a path from the working directory, if it can.
func shortPath(path string) string {
	here, _ := os.Getwd() // without it, Rel fails
	short, err := filepath.Rel(here, path)
	if err != nil {
		return path
	}
	return short
}

// goPackage is what `go list` says of a package.
type goPackage struct {
	ImportPath string
	Name       string
	Dir        string
	GoFiles    []string
	Deps       []string
}

func listPackages(ctx context.Context, args ...string) ([]goPackage, error) {
	args = append([]string{"list", "-json=ImportPath,Name,Dir,GoFiles,Deps"}, args...)
	out, err := output(ctx, "go", args...)
	if err != nil {
		return nil, err
	}

	var packages []goPackage
	decoder := json.NewDecoder(strings.NewReader(out))
	for decoder.More() {
		var pkg goPackage
		if err := decoder.Decode(&pkg); err != nil {
			return nil, err
		}
		packages = append(packages, pkg)
	}
	return packages, nil
}

// output runs go or git, and returns what it printed.
func output(ctx context.Context, program string, args ...string) (string, error) {
	var stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s %s: %w\n%s", program, args[0], err, &stderr)
	}
	return string(out), nil
}
