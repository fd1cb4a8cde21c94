package layout

import (
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/rolefob/rolefob/internal/test/rig"
)

var (
	codeSpan       = regexp.MustCompile("`[^`]*`")
	inlineLink     = regexp.MustCompile(`\]\(([^)\s]*)[^)]*\)`)
	referenceLink  = regexp.MustCompile(`\]\[([^\]]+)\]`)
	linkDefinition = regexp.MustCompile(`(?m)^\[([^\]]+)\]: +(\S+)`)
	heading        = regexp.MustCompile(`(?m)^#+ (.*)`)
	notInAnchor    = regexp.MustCompile(`[^\pL\pN_ -]`)
	urlScheme      = regexp.MustCompile(`^[a-z]+:`)
	// mention is a file of the manual, as a comment, a message or a package's list of files names it.
	mention = regexp.MustCompile(`\bdocs/[\w/-]+\.\w+(#[\w-]+)?`)
)

func TestEveryLinkInThePagesLeadsSomewhere(t *testing.T) {
	for _, p := range pages(t) {
		for _, target := range p.links() {
			if err := follow(t, target); err != nil {
				t.Errorf("%s: %v", p.name, err)
			}
		}
		for _, use := range referenceLink.FindAllStringSubmatch(p.withoutCode(), -1) {
			if label := use[1]; !strings.Contains(p.prose, "\n["+label+"]: ") {
				t.Errorf("%s does not define the link [%s]", p.name, label)
			}
		}
	}
}

func TestEveryMentionOfTheManualInTheSourceLeadsSomewhere(t *testing.T) {
	found := 0
	for _, name := range sourceFiles(t) {
		for _, target := range mention.FindAllString(read(t, inTree(name)), -1) {
			found++
			if err := follow(t, target); err != nil {
				t.Errorf("%s: %v", name, err)
			}
		}
	}
	if found == 0 {
		t.Error("found no mention of the manual, so this test has checked nothing")
	}
}

func TestTheFrontPageLinksToEveryPage(t *testing.T) {
	var linked []string
	for _, target := range readPage(t, "docs/README.md").links() {
		file, _, _ := strings.Cut(target, "#")
		linked = append(linked, file)
	}
	for _, p := range pages(t) {
		isInTheManual := path.Dir(p.name) == "docs" && p.name != "docs/README.md"
		if isInTheManual && !slices.Contains(linked, p.name) {
			t.Errorf("docs/README.md has no link to %s", p.name)
		}
	}
}

// follow says what is wrong with a target, which is a path from the top of the tree and perhaps an #anchor.
func follow(t *testing.T, target string) error {
	file, anchor, hasAnchor := strings.Cut(target, "#")
	if _, err := os.Stat(inTree(file)); err != nil {
		return fmt.Errorf("there is no file %s", file)
	}
	if hasAnchor && !slices.Contains(readPage(t, file).anchors(), anchor) {
		return fmt.Errorf("%s has no heading for #%s", file, anchor)
	}
	return nil
}

// links returns the targets of the page's relative links and images, as paths from the top of the tree.
func (p page) links() []string {
	var written []string
	for _, link := range inlineLink.FindAllStringSubmatch(p.withoutCode(), -1) {
		written = append(written, link[1])
	}
	for _, definition := range linkDefinition.FindAllStringSubmatch(p.prose, -1) {
		written = append(written, definition[2])
	}

	var targets []string
	for _, target := range written {
		switch {
		case urlScheme.MatchString(target):
		case strings.HasPrefix(target, "#"):
			targets = append(targets, p.name+target)
		default:
			targets = append(targets, path.Join(path.Dir(p.name), target))
		}
	}
	return targets
}

func (p page) withoutCode() string { return codeSpan.ReplaceAllString(p.prose, "") }

// anchors names each heading as GitHub does, which numbers the repeats.
func (p page) anchors() []string {
	var anchors []string
	seen := map[string]int{}
	for _, match := range heading.FindAllStringSubmatch(p.prose, -1) {
		words := notInAnchor.ReplaceAllString(strings.ToLower(match[1]), "")
		anchor := strings.ReplaceAll(words, " ", "-")
		repeats := seen[anchor]
		seen[anchor]++
		if repeats > 0 {
			anchor = fmt.Sprint(anchor, "-", repeats)
		}
		anchors = append(anchors, anchor)
	}
	return anchors
}

// sourceFiles lists the Go source, the templates and the packaging.
func sourceFiles(t *testing.T) []string {
	names := []string{"Dockerfile"}
	rig.Must(t, fs.WalkDir(os.DirFS(rig.Root()), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if entry.IsDir() && slices.Contains([]string{".git", "node_modules", "testdata", "dist"}, entry.Name()) {
			return fs.SkipDir
		}
		isSource := path.Ext(name) == ".go" || path.Ext(name) == ".templ" || isUnder(name, "packaging")
		if isSource && entry.Type().IsRegular() {
			names = append(names, name)
		}
		return nil
	}))
	return names
}

func inTree(name string) string { return filepath.Join(rig.Root(), filepath.FromSlash(name)) }
