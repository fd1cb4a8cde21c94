package awsfile

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Profile is a profile that runs a credential process. No field may hold a line
// break.
type Profile struct {
	Name    string
	Command string
	Region  string
}

// CommandWords are in every Command, just before the server and the role.
const CommandWords = " credentials --server "

// notice is the first line inside a block.
const notice = "# `rolefob profiles` rewrites the commands and regions in this block."

// regionMark is the key that repeats the region which we wrote. A region that
// differs from it is the person's own. Unlike a comment, it survives other tools.
const regionMark = "rolefob_region"

// IdentityFlag comes just before CommandWords, in the profiles of a second identity.
const IdentityFlag = " --identity="

// LoginKey names a server's block, or that of a second identity there.
func LoginKey(server, identity string) string { return strings.TrimSpace(server + " " + identity) }

// roleOf returns what one of our commands asks for, which outlasts a renaming.
func roleOf(command, login string) (role string, ours bool) {
	program, rest, _ := strings.Cut(command, CommandWords)
	_, identity, _ := strings.Cut(program, IdentityFlag)
	server, rest, _ := strings.Cut(rest, " ")
	role, _, _ = strings.Cut(rest, " --duration=")
	return strings.TrimSpace(role), LoginKey(strings.Trim(server, `"'`), identity) == login
}

// ownerMark starts the comment that says whose login wrote a block.
const ownerMark = "# Written for "

func markersOf(login string) (begin, end string) {
	return "# BEGIN rolefob " + login, "# END rolefob " + login
}

// OwnerOf returns what SetBlock was last given as a block's owner, if that is still there.
func (f *File) OwnerOf(login string) string {
	from, to := f.findBlock(markersOf(login))
	for _, l := range f.lines[from:to] {
		if owner, ok := strings.CutPrefix(l.trimmed(), ownerMark); ok {
			return owner
		}
	}
	return ""
}

// Changes says what SetBlock did, by profile name.
type Changes struct {
	Added   []string
	Removed []string
	// Taken are the profiles left out because someone else defines them.
	Taken []string
	// OwnRegion are the profiles that keep a region which someone else set.
	OwnRegion []string
	// Dropped are the lines that someone had added to the removed profiles.
	Dropped string
	// Block is the block's new text.
	Block string
}

// SetBlock makes a login's block of the config file hold just these profiles.
// Settings and sections that someone added inside the block stay.
func (f *File) SetBlock(login, owner string, profiles []Profile) Changes {
	begin, end := markersOf(login)
	f.gather(login, begin, end, profiles)
	from, to := f.findBlock(begin, end)
	hasBlock := from < to

	var inside []line
	if hasBlock {
		inside = f.lines[from+1 : to-1]
	}
	old := readBlock(inside, login, profiles)

	taken := map[string]bool{}
	for _, l := range slices.Concat(f.lines[:from], f.lines[to:]) {
		taken[profileName(l.header)] = true
	}
	for _, name := range old.foreignNames {
		taken[name] = true
	}

	// Each old profile counts as removed until it turns up among the new ones.
	isRemoved := map[string]bool{}
	for _, name := range old.ourNames {
		isRemoved[name] = true
	}
	var changes Changes
	var body strings.Builder
	for _, p := range profiles {
		if taken[p.Name] {
			changes.Taken = append(changes.Taken, p.Name)
			continue
		}
		if !isRemoved[p.Name] {
			changes.Added = append(changes.Added, p.Name)
		}
		delete(isRemoved, p.Name)

		fmt.Fprintf(&body, "\n[profile %s]\ncredential_process = %s\n", p.Name, p.Command)
		role, _ := roleOf(p.Command, login)
		region := old.regions[role].updated(p.Region)
		if region.value != p.Region {
			changes.OwnRegion = append(changes.OwnRegion, p.Name)
		}
		body.WriteString(region.text())
		body.WriteString(old.extras[role])
		delete(old.extras, role)
	}
	changes.Removed = slices.DeleteFunc(old.ourNames, func(name string) bool { return !isRemoved[name] })
	changes.Dropped = strings.Join(slices.Sorted(maps.Values(old.extras)), "")

	content := old.lead + body.String() + old.foreign
	if body.Len() > 0 && owner != "" {
		content = ownerMark + owner + "\n" + content
	}
	if content != "" {
		changes.Block = begin + "\n" + notice + "\n" + content + "\n" + end + "\n"
	}
	if hasBlock {
		f.splice(from, to, changes.Block)
	} else if changes.Block != "" {
		f.appendText(changes.Block)
	}
	return changes
}

// findBlock returns the lines [from, to) of the marked block, markers included.
// Unless there is just one pair of markers, both are the number of lines.
func (f *File) findBlock(begin, end string) (from, to int) {
	var marks []int
	for i, l := range f.lines {
		if l.trimmed() == begin || l.trimmed() == end {
			marks = append(marks, i)
		}
	}
	if len(marks) != 2 || f.lines[marks[0]].trimmed() != begin || f.lines[marks[1]].trimmed() != end {
		return len(f.lines), len(f.lines)
	}
	return marks[0], marks[1] + 1
}

// region is a profile's region, and the one that we last wrote there.
type region struct {
	value string
	mark  string
}

// updated follows our region, unless someone has set another.
func (r region) updated(ours string) region {
	if r.value == "" || r.value == r.mark {
		return region{value: ours, mark: ours}
	}
	return region{value: r.value, mark: cmp.Or(r.mark, ours)}
}

func (r region) text() string {
	if r.value == "" {
		return ""
	}
	return "region = " + r.value + "\n" + strings.TrimSpace(regionMark+" = "+r.mark) + "\n"
}

// oldBlock is what a block holds before it is rewritten.
type oldBlock struct {
	// lead is the text above the first section.
	lead string
	// ourNames are the profiles that call rolefob.
	ourNames []string
	// extras are the lines that someone added to those profiles, by role.
	extras map[string]string
	// regions are those profiles' regions, by role.
	regions map[string]region
	// foreign is the text of all other sections, and foreignNames their profiles.
	foreign      string
	foreignNames []string
}

// readBlock takes apart the lines between a block's markers.
func readBlock(lines []line, login string, wanted []Profile) oldBlock {
	ours := writtenInBlock(lines, login, wanted)
	start := nextHeader(lines, 0)
	old := oldBlock{lead: plainText(lines[:start]), extras: map[string]string{}, regions: map[string]region{}}
	for start < len(lines) {
		end := nextHeader(lines, start+1)
		section := lines[start:end]
		start = end

		header := section[0].header
		if role, isOurs := ours[profileName(header)]; isOurs {
			old.ourNames = append(old.ourNames, profileName(header))
			old.extras[role] += plainText(section[1:], "credential_process", "region", regionMark)
			old.regions[role] = region{
				value: valueIn(section, header, "region"),
				mark:  valueIn(section, header, regionMark),
			}
		} else {
			old.foreignNames = append(old.foreignNames, profileName(header))
			old.foreign += "\n" + plainText(section)
		}
	}
	return old
}

func (l line) isOurComment() bool {
	return l.trimmed() == notice || strings.HasPrefix(l.trimmed(), ownerMark)
}

// plainText drops blank lines, our comments and the given keys, and ends each other
// line in \n.
func plainText(lines []line, dropKeys ...string) string {
	var b strings.Builder
	for _, l := range lines {
		if l.trimmed() == "" || l.isOurComment() || slices.Contains(dropKeys, l.key) {
			continue
		}
		b.WriteString(strings.TrimRight(l.text, "\r\n") + "\n")
	}
	return b.String()
}

// profileName returns the profile that a header of the config file defines.
func profileName(header string) string {
	if header == "default" {
		return header
	}
	words := strings.Fields(header)
	if len(words) == 2 && words[0] == "profile" {
		return strings.Trim(words[1], `"'`)
	}
	return ""
}
