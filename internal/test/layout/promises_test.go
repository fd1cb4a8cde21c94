package layout

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

func TestEachPromiseOfTheSecurityPageNamesATestThatExists(t *testing.T) {
	var tests strings.Builder
	for _, p := range packages(t) {
		files, _ := filepath.Glob(filepath.Join(p.Dir, "*_test.go"))
		for _, file := range files {
			tests.WriteString(read(t, file))
		}
	}

	page := read(t, filepath.Join(find(t, "web").Dir, "..", "docs", "security.md"))
	_, promises, _ := strings.Cut(page, "## What is protected")
	promises, _, _ = strings.Cut(promises, "## What is not protected")
	for line := range strings.Lines(promises) {
		names := regexp.MustCompile(`\bTest[A-Z]\w+`).FindAllString(line, -1)
		isPromise := strings.HasPrefix(line, "| ") && !strings.HasSuffix(line, "| test |\n")
		if isPromise && len(names) == 0 {
			t.Errorf("no test holds %s", line)
		}
		for _, name := range names {
			if !strings.Contains(tests.String(), "func "+name+"(") {
				t.Errorf("there is no %s", name)
			}
		}
	}
}

func read(t *testing.T, file string) string {
	data, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}
