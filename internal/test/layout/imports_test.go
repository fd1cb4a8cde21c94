package layout

import (
	"encoding/json"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"
)

const module = "github.com/rolefob/rolefob/"

// pkg is what `go list` says of one of our packages, without its tests.
type pkg struct {
	ImportPath string
	Dir        string
	Doc        string
	GoFiles    []string
	Imports    []string
	Deps       []string
}

func (p pkg) name() string { return strings.TrimPrefix(p.ImportPath, module) }

var list = sync.OnceValues(func() ([]byte, error) {
	return exec.Command("go", "list", "-json", module+"...").Output()
})

func packages(t *testing.T) []pkg {
	out, err := list()
	if err != nil {
		t.Fatal(err)
	}
	var all []pkg
	for decoder := json.NewDecoder(strings.NewReader(string(out))); decoder.More(); {
		var p pkg
		if err := decoder.Decode(&p); err != nil {
			t.Fatal(err)
		}
		// Go's test cache sees only what this process reads.
		if _, err := os.ReadDir(p.Dir); err != nil {
			t.Fatal(err)
		}
		all = append(all, p)
	}
	return all
}

func find(t *testing.T, name string) pkg {
	all := packages(t)
	return all[slices.IndexFunc(all, func(p pkg) bool { return p.name() == name })]
}

// ours returns the names of those imports that are in this module.
func ours(imports []string) []string {
	var names []string
	for _, path := range imports {
		if name, ok := strings.CutPrefix(path, module); ok {
			names = append(names, name)
		}
	}
	return names
}

// isUnder reports whether a package is one of the folders, or inside one.
func isUnder(name string, folders ...string) bool {
	return slices.ContainsFunc(folders, func(folder string) bool {
		return name == folder || strings.HasPrefix(name, folder+"/")
	})
}

// floors lists every package, from the top down. One may import only those on a
// lower floor, and those under its own folder.
var floors = [][]string{
	{"internal/test"},
	{"cmd/rolefobd", "cmd/rolefob"},
	{"internal/server", "internal/demo", "internal/client"},
	{"internal/check", "internal/inspect", "internal/setup", "internal/trust"},
	{"web"},
	{"templates"},
	{"internal/scim", "internal/drill", "internal/reports"},
	{"internal/access"},
	{"internal/helpdesk"},
	{"broker"},
	{"internal/requests"},
	{"internal/login", "internal/aws"},
	{"internal/audit", "internal/directory", "internal/idp", "internal/keyfile"},
	{"internal/oidc", "internal/notify", "saml"},
	{"internal/config", "internal/identity", "internal/credfmt"},
	{"internal/orgfile", "internal/release"},
	{"internal/iam", "internal/store"},
	{"internal/util"},
	{"internal/api", "internal/problem", "internal/seal", "internal/metrics",
		"internal/sandbox", "internal/version", "static"},
}

func locate(name string) (floor int, folder string) {
	for floor, folders := range floors {
		for _, folder := range folders {
			if isUnder(name, folder) {
				return floor, folder
			}
		}
	}
	return -1, ""
}

func TestImportsRunOneWay(t *testing.T) {
	for _, p := range packages(t) {
		floor, folder := locate(p.name())
		if floor < 0 {
			t.Errorf("%s is on no floor; add it to the list, and to docs/architecture.md", p.name())
		}
		if p.Doc == "" {
			t.Errorf("%s has no comment that states its job", p.name())
		}
		for _, imported := range ours(p.Imports) {
			if other, _ := locate(imported); other <= floor && !isUnder(imported, folder) {
				t.Errorf("%s imports %s, which is not below it", p.name(), imported)
			}
		}
	}
}

func TestTheSandboxImportsNothingOfOurs(t *testing.T) {
	if imported := ours(find(t, "internal/sandbox").Deps); len(imported) > 0 {
		t.Errorf("the sandbox imports %v", imported)
	}
}

func TestAWSsRulesKnowNothingOfOurWireTypes(t *testing.T) {
	for _, imported := range ours(find(t, "internal/iam").Deps) {
		if !isUnder(imported, "internal/util") {
			t.Errorf("internal/iam imports %s", imported)
		}
	}
}

func TestTheClientLinksNoServerCode(t *testing.T) {
	client := find(t, "cmd/rolefob")
	shared := []string{"internal/api", "internal/problem", "internal/credfmt", "internal/util", "internal/version"}
	for _, name := range ours(client.Deps) {
		if !isUnder(name, "cmd/rolefob", "internal/client") && !isUnder(name, shared...) {
			t.Errorf("the client links %s", name)
		}
	}
	linked := strings.Join(client.Deps, "\n") + "\n"
	for _, library := range []string{"saml", "database/sql\n", "a-h/templ", "aws-sdk-go"} {
		if strings.Contains(linked, library) {
			t.Errorf("the client links %s", library)
		}
	}
}
