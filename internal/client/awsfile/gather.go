package awsfile

import (
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"
)

// found is a profile that calls rolefob for one login, on the lines [from, to).
type found struct {
	Profile
	role     string
	hasMark  bool
	from, to int
}

// ProfilesOf returns the names and commands of the profiles that call rolefob for a login.
func (f *File) ProfilesOf(login string) []Profile {
	var profiles []Profile
	for _, p := range f.find(login) {
		profiles = append(profiles, p.Profile)
	}
	return profiles
}

// ProfileOfRole returns the name of a profile that we wrote for the role, or nothing.
func (f *File) ProfileOfRole(login, role string) string {
	generated := regexp.MustCompile(generatedArguments)
	for _, p := range f.find(login) {
		if p.role == role && generated.MatchString(p.Command) {
			return p.Name
		}
	}
	return ""
}

func (f *File) find(login string) []found {
	var all []found
	for from := nextHeader(f.lines, 0); from < len(f.lines); from = nextHeader(f.lines, from+1) {
		// Comments after the last setting belong to what follows.
		to := nextHeader(f.lines, from+1)
		for to > from+1 && !f.lines[to-1].isContent() {
			to--
		}
		header := f.lines[from].header
		p := Profile{Name: profileName(header), Command: valueIn(f.lines[from:to], header, "credential_process")}
		if role, ours := roleOf(p.Command, login); ours && p.Name != "" && p.Name != "default" {
			hasMark := valueIn(f.lines[from:to], header, regionMark) != ""
			all = append(all, found{Profile: p, role: role, hasMark: hasMark, from: from, to: to})
		}
	}
	return all
}

// generatedCommand matches a command as we write it: a full path, a role named
// exactly, and no flag of the person's own.
const (
	generatedCommand   = `[/\\].*` + generatedArguments
	generatedArguments = CommandWords + `\S+ (arn:|\d{12}/)\S+( --provider=\S+)?( --duration=\d+)?$`
)

// looksWritten tells a profile of ours from one that a person wrote with the same
// command, in a file with no marker left. Earlier clients wrote no region mark.
func (p found) looksWritten() bool {
	arn, _, _ := strings.Cut(p.role, " ")
	return p.hasMark || strings.HasSuffix(p.Name, "-"+SafeName(path.Base(arn)))
}

// isNarrowed reports whether someone has added a scope, a policy or an identity to the command.
// Writing ours over it would widen their access, or change whose it is.
func (p found) isNarrowed() bool {
	_, arguments, _ := strings.Cut(p.Command, CommandWords)
	isThere := func(flag string) bool { return strings.Contains(arguments, flag) }
	return slices.ContainsFunc([]string{" --scope", " --policy", " --identity"}, isThere)
}

// writtenInBlock returns the role of each profile in a block that we wrote, by its
// name. The rest are the person's: a copy, or a command of their own under their own name.
func writtenInBlock(lines []line, login string, wanted []Profile) map[string]string {
	all := (&File{lines: lines}).find(login)
	roles := map[string]string{}
	seen := map[string]bool{}
	isWanted := map[string]bool{}
	for _, p := range wanted {
		isWanted[p.Name] = true
	}
	for _, p := range all {
		if isWanted[p.Name] && !p.isNarrowed() {
			roles[p.Name] = p.role
			seen[p.role] = true
		}
	}

	generated := regexp.MustCompile(generatedArguments)
	for _, p := range all {
		if !seen[p.role] && generated.MatchString(p.Command) {
			roles[p.Name] = p.role
			seen[p.role] = true
		}
	}
	return roles
}

// ownProfiles returns the profiles that we wrote, judging by their commands. Of
// several for one role the others are the person's copies.
func (f *File) ownProfiles(login string, wanted []Profile, hasBlock, hasMarker bool) []found {
	names := map[string]string{}
	for _, p := range wanted {
		role, _ := roleOf(p.Command, login)
		names[role] = p.Name
	}

	generated := regexp.MustCompile(generatedCommand)
	byRole := map[string]found{}
	for _, p := range f.find(login) {
		_, seen := byRole[p.role]
		isFirst := !seen && !hasBlock && (hasMarker || p.looksWritten())
		if generated.MatchString(p.Command) && (isFirst || names[p.role] == p.Name) {
			byRole[p.role] = p
		}
	}
	return slices.SortedFunc(maps.Values(byRole), func(a, b found) int { return a.from - b.from })
}

// gather puts our profiles back between one pair of markers, after another tool
// has dropped, repeated or moved comments or sections.
func (f *File) gather(login, begin, end string, wanted []Profile) {
	from, to := f.findBlock(begin, end)
	hasBlock := from < to
	hasMarker := slices.ContainsFunc(f.lines, func(l line) bool { return l.trimmed() == begin || l.trimmed() == end })

	var strays []line
	leaves := make([]bool, len(f.lines))
	at := to - 1
	for _, p := range f.ownProfiles(login, wanted, hasBlock, hasMarker) {
		if from < p.from && p.from < to {
			continue
		}
		if !hasBlock && strays == nil {
			at = p.from
		}
		strays = append(strays, f.lines[p.from:p.to]...)
		for i := p.from; i < p.to; i++ {
			leaves[i] = true
		}
	}

	gathered := plainText(strays)
	if !hasBlock && gathered != "" {
		gathered = begin + "\n" + gathered + end + "\n"
	}

	var text strings.Builder
	above := ""
	for i, l := range f.lines {
		if i == at {
			text.WriteString(strings.ReplaceAll(gathered, "\n", f.newline))
		}
		followsOurHeading := above == begin || above == notice
		isMarker := l.trimmed() == begin || l.trimmed() == end || (l.isOurComment() && followsOurHeading)
		if !leaves[i] && (hasBlock || !isMarker) {
			text.WriteString(l.text)
		}
		above = l.trimmed()
	}
	f.setText(text.String())
}
