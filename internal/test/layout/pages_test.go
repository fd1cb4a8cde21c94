package layout

import (
	"io/fs"
	"os"
	"strings"
	"testing"

	"github.com/rolefob/rolefob/internal/test/rig"
)

// page is a Markdown file, split into its prose and its fenced blocks.
type page struct {
	// name is its path from the top of the tree.
	name   string
	prose  string
	blocks []block
}

type block struct {
	// label is what follows the opening fence, such as "yaml".
	label string
	line  int
	text  string
}

// pages returns the manual, and the pages at the top of the tree.
func pages(t *testing.T) []page {
	manual, err := fs.Glob(os.DirFS(rig.Root()), "docs/*.md")
	rig.Must(t, err)
	var all []page
	for _, name := range append(manual, "README.md", "CONTRIBUTING.md", "SECURITY.md") {
		all = append(all, readPage(t, name))
	}
	return all
}

func readPage(t *testing.T, name string) page {
	p := page{name: name}
	var prose strings.Builder
	var open *block
	var fenceIndent string
	for i, line := range strings.Split(read(t, inTree(name)), "\n") {
		indent, label, hasFence := strings.Cut(line, "```")
		isFence := hasFence && strings.TrimSpace(indent) == ""
		switch {
		case isFence && open == nil:
			open = &block{label: strings.TrimSpace(label), line: i + 1}
			fenceIndent = indent
		case isFence:
			p.blocks = append(p.blocks, *open)
			open = nil
		case open != nil:
			open.text += strings.TrimPrefix(line, fenceIndent) + "\n"
		default:
			prose.WriteString(line + "\n")
		}
	}
	if open != nil {
		t.Fatalf("%s:%d: the block is never closed", name, open.line)
	}
	p.prose = prose.String()
	return p
}
