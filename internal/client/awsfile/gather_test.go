package awsfile

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rolefob/rolefob/internal/test/rig"
)

const generated = "/bin/rolefob credentials --server "

func written(server, name string) Profile {
	return Profile{Name: name, Command: generated + server + " arn:aws:iam::1:role/" + name, Region: "r"}
}

func TestOurProfilesAreKnownWhateverBecameOfTheMarkers(t *testing.T) {
	const begin, end = "# BEGIN rolefob s\n", "# END rolefob s\n"
	theirs := []string{
		"# about mine\n[profile mine]\ncredential_process = " + generated + "s prod/Admin\n",
		"[profile scoped]\ncredential_process = " + generated + "s arn:aws:iam::1:role/x --scope read\n",
		"[profile copy]\ncredential_process = " + written("s", "a").Command + "\n",
	}
	f := parse(t, "")
	f.SetBlock("s", "", []Profile{written("s", "a"), written("s", "gone")})
	other := f.SetBlock("s2", "", []Profile{written("s2", "b")}).Block
	whole := string(f.Bytes()) + strings.Join(theirs, "")

	for name, damage := range map[string]*strings.Replacer{
		"no end":   strings.NewReplacer(end, ""),
		"no begin": strings.NewReplacer(begin, ""),
		"neither":  strings.NewReplacer(begin, "", end, ""),
		"swapped":  strings.NewReplacer(begin, end, end, begin),
		"repeated": strings.NewReplacer(end, end+end),
	} {
		t.Run(name, func(t *testing.T) {
			for _, wanted := range [][]Profile{{written("s", "a")}, nil} {
				f := parse(t, damage.Replace(whole))
				changes := f.SetBlock("s", "", wanted)
				got := string(f.Bytes())
				rig.Equal(t, len(changes.Added)+len(changes.Taken), 0)
				rig.Equal(t, strings.Count(got, "[profile a]"), len(wanted))
				rig.Equal(t, strings.Count(got, begin)+strings.Count(got, end), 2*len(wanted))
				rig.Lacks(t, got, "gone")
				rig.Contains(t, got, other)
				rig.Contains(t, got, theirs...)
			}
		})
	}
}

func TestAProfileMovedOutOfTheBlockComesBack(t *testing.T) {
	a := written("s", "a")
	f := parse(t, "[profile a]\ncredential_process = "+a.Command+"\nx = 1\n# BEGIN rolefob s\n# END rolefob s\n")
	changes := f.SetBlock("s", "", []Profile{a})
	rig.Equal(t, string(f.Bytes()), changes.Block)
	rig.Contains(t, changes.Block, "[profile a]", "x = 1")
}

func TestAHandWrittenProfileIsNotTakenForOurs(t *testing.T) {
	a := written("s", "a")
	theirs := "[profile work]\ncredential_process = " + a.Command + "\nregion = mine\n"
	for _, wanted := range [][]Profile{{a}, nil} {
		f := parse(t, theirs)
		changes := f.SetBlock("s", "", wanted)
		rig.Equal(t, len(changes.Removed), 0)
		rig.Contains(t, string(f.Bytes()), theirs)
	}
}

func TestAnEarlierClientsProfileIsKnownWithoutComments(t *testing.T) {
	f := parse(t, "[profile prod-a]\ncredential_process = "+written("s", "a").Command+"\nregion = r\n")
	f.SetBlock("s", "", nil)
	rig.Equal(t, string(f.Bytes()), "")
}

func TestAPersonsProfilesInsideTheBlockStay(t *testing.T) {
	const end = "# END rolefob s\n"
	a := written("s", "a")
	theirs := []string{
		"[profile copy]\ncredential_process = " + a.Command + "\nregion = mine\n",
		"[profile scoped]\ncredential_process = " + a.Command + " --scope read\n",
		"[profile short]\ncredential_process = " + generated + "s prod/Admin\n",
		"[default]\ncredential_process = " + a.Command + "\n",
	}
	block := parse(t, "").SetBlock("s", "", []Profile{a}).Block
	for _, wanted := range [][]Profile{{a}, nil} {
		f := parse(t, strings.Replace(block, end, strings.Join(theirs, "")+end, 1))
		changes := f.SetBlock("s", "", wanted)
		rig.Contains(t, string(f.Bytes()), theirs...)
		rig.Equal(t, strings.Count(string(f.Bytes()), "[profile a]"), len(wanted))
		rig.Equal(t, len(changes.OwnRegion), 0)
	}
}

func TestFaultsAreThoseOfTheAWSCLI(t *testing.T) {
	const script = `import sys, botocore.configloader as c
for path in sys.argv[1:]:
    try: c.raw_config_parse(path); print("true")
    except Exception: print("false")`
	args := []string{"-X", "utf8", "-c", script}
	var want strings.Builder
	for _, text := range []string{
		"", "[a]\nx=1\n[b]\nx:1\n", "[a]\n# café\n", "[a]\ns3 =\n  x = 1\n", "[a]\nx = 1\n  more\n", "[a]\n[ a ]\n",
		"[a]\n# caf\xe9\n", "\ufeff[a]\n", "[a]\n[a]\n", "[a]\nx=1\nX=2\n", "x=1\n", "[a]\nx\n", "[a]\n=1\n",
		"[a]\ns3 =\n  x\n",
	} {
		args = append(args, rig.WriteFile(t, filepath.Join(t.TempDir(), "config"), text))
		fmt.Fprintln(&want, parse(t, text).Fault(false) == "")
	}
	rig.Equal(t, rig.Output(t, rig.ScratchEnv(t), rig.Python(t, "botocore"), args...), want.String())
	rig.Contains(t, parse(t, "[a]\n# Álvaro\n").Fault(true), "line 2")
	rig.Equal(t, parse(t, "[a]\n# caf\xe9\n").Fault(true), "")
}

func TestAScopeAddedToOurProfileIsNeverWrittenOver(t *testing.T) {
	a := written("s", "a")
	block := parse(t, "").SetBlock("s", "", []Profile{a}).Block
	for _, flag := range []string{" --scope read", " --duration=900 --policy-file=/p.json"} {
		f := parse(t, strings.Replace(block, a.Command, a.Command+flag, 1))
		rig.Equal(t, f.SetBlock("s", "", []Profile{a}).Taken, []string{"a"})
		rig.Contains(t, string(f.Bytes()), a.Command+flag+"\n")
		rig.Equal(t, strings.Count(string(f.Bytes()), "[profile a]"), 1)
	}
}
