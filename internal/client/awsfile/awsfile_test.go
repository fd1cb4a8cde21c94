package awsfile

import (
	"slices"
	"strings"
	"testing"

	"github.com/rolefob/rolefob/internal/credfmt"
)

var keys = []credfmt.Setting{{Name: "id", Value: "new"}, {Name: "token", Value: "t"}}

func parse(t *testing.T, text string) *File {
	t.Helper()
	f, err := Parse([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func utf16LE(s string) string {
	return "\xff\xfe" + strings.Join(strings.Split(s, ""), "\x00") + "\x00"
}

func TestSetCredentialsChangesOnlyItsKeys(t *testing.T) {
	for before, want := range map[string]string{ //nolint:gosec // no real keys
		"":                                   "[p]\nid = new\ntoken = t\n",
		"[a]\nid=1":                          "[a]\nid=1\n\n[p]\nid = new\ntoken = t\n",
		"\ufeff[p]\r\n# c\r\nID : old\r\n":   "\ufeff[p]\r\ntoken = t\r\n# c\r\nid = new\r\n",
		"[ p ] ; mine\ntoken=x\nid=old\nr=1": "[ p ] ; mine\ntoken = t\nid = new\nr=1",

		"[p]\nid=a\n  more\naws_security_token=x\n\n# caf\xe9\n[b]\nid=2\n": "[p]\ntoken = t\nid = new\n" +
			"\n# caf\xe9\n[b]\nid=2\n",

		"[p]\n  s3 =\n    id = nested\n    [p]\n": "[p]\n  id = new\n  token = t\n  s3 =\n    id = nested\n    [p]\n",

		utf16LE("[p]\r\nid=old\r\n"): utf16LE("[p]\r\ntoken = t\r\nid = new\r\n"),
	} {
		f := parse(t, before)
		if err := f.SetCredentials("p", keys); err != nil || string(f.Bytes()) != want {
			t.Errorf("%q became %q (%v), want %q", before, f.Bytes(), err, want)
		}
	}
}

func TestWhatCannotBeEditedSafelyIsRefused(t *testing.T) {
	err := parse(t, "[p]\n[q]\n[p]\n").SetCredentials("p", keys)
	if err == nil || !strings.Contains(err.Error(), "line 1 and line 3") {
		t.Errorf("two sections: %v", err)
	}
	for _, name := range []string{"", "a]\n[b", "a b", "DEFAULT"} {
		if parse(t, "").SetCredentials(name, keys) == nil {
			t.Errorf("took the name %q", name)
		}
	}
}

func profile(name string) Profile {
	return Profile{Name: name, Command: "rolefob credentials --server s arn:" + name, Region: "r"}
}

func TestTheBlockKeepsWhatPeopleAdded(t *testing.T) {
	const above, below = "\ufeff; top\r\n[profile  \"taken\"]\r\nx=1\r\n\r\n", "[default]\r\nregion=z"
	f := parse(t, above)
	f.SetBlock("s", "", []Profile{profile("a"), profile("gone")})
	const added = "s3 =\r\n  x = 1\r\n[profile mine]\r\ny = 2\r\n"
	edited := strings.Replace(string(f.Bytes()), "region = r\r\n", "region = r\r\n"+added, 1) + below

	f = parse(t, edited)
	renamed := Profile{Name: "renamed", Command: profile("a").Command, Region: "r"}
	changes := f.SetBlock("s", "", []Profile{renamed, profile("b"), profile("mine"), profile("taken")})
	got := string(f.Bytes())
	if !strings.HasPrefix(got, above) || !strings.HasSuffix(got, below) ||
		strings.Count(got, "\n") != strings.Count(got, "\r\n") ||
		!strings.Contains(got, "s arn:a\r\nregion = r\r\nrolefob_region = r\r\ns3 =\r\n  x = 1\r\n") ||
		!strings.Contains(got, "[profile mine]\r\ny = 2\r\n") {
		t.Fatal(got)
	}
	names := slices.Concat(changes.Added, changes.Removed, changes.Taken)
	if !slices.Equal(names, []string{"renamed", "b", "a", "gone", "mine", "taken"}) {
		t.Errorf("%+v", changes)
	}
}

// others is every line that an edit of [p]'s keys must leave with its meaning.
func others(f *File) (kept []string) {
	ourKeys := []string{"id", "token", "aws_security_token", "aws_account_id"}
	section := ""
	for _, l := range f.lines {
		if l.isHeader {
			section = l.header
		}
		ours := section == "p" && (l.isHeader || slices.Contains(ourKeys, l.key))
		if text := strings.TrimRight(l.text, "\r\n"); !ours && strings.TrimSpace(text) != "" {
			kept = append(kept, l.header+"|"+l.key+"|"+text)
		}
	}
	return kept
}

func FuzzEdits(f *testing.F) {
	for _, seed := range []string{
		"", "[p]\nid=1\n x\n", "[p]\r  a=1\r[q]", "\ufeff#\n[a]\nb:\n  [p]\n", utf16LE("[p]\n"),
		"[p]\naws_account_id=1\n [q]\n",
		"# BEGIN rolefob s\nx\n[profile a]\n# END rolefob s\n  y=1",
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		file, err := Parse(data)
		if err != nil {
			return
		}
		if !slices.Equal(file.Bytes(), data) {
			t.Fatalf("reading changed it to %q", file.Bytes())
		}
		before := others(file)
		err = file.SetCredentials("p", keys)
		if err == nil && (!slices.Equal(others(file), before) || file.Value("p", "token") != "t") {
			t.Fatalf("became %q", file.Bytes())
		}
		file, _ = Parse(data)
		file.SetBlock("s", "", []Profile{profile("a")})
		once := file.Bytes()
		file.SetBlock("s", "", []Profile{profile("a")})
		if !slices.Equal(file.Bytes(), once) {
			t.Fatalf("a second run changed %q to %q", once, file.Bytes())
		}
	})
}
