package main

import (
	"cmp"
	"context"
	"regexp"
	"strconv"
)

// hunkHeader captures the first new line of a hunk, and how many there are if
// that is not one.
var hunkHeader = regexp.MustCompile(`(?m)^@@ \S+ \+(\d+)(?:,(\d+))? @@`)

// changedGuards returns the file's guards on lines that changed since a revision,
// committed or not. In a file that is new, or has moved, that is all of them.
func changedGuards(ctx context.Context, s source, revision string) ([]guard, error) {
	diff, err := output(ctx, "git", "diff", "--unified=0", "--no-color", "--no-ext-diff", revision, "--", s.path)
	if err != nil {
		return nil, err
	}
	tracked, err := output(ctx, "git", "ls-files", "--", s.path)
	if err != nil {
		return nil, err
	}
	if tracked == "" {
		return s.guards, nil
	}

	changed := map[int]bool{}
	for _, hunk := range hunkHeader.FindAllStringSubmatch(diff, -1) {
		first, _ := strconv.Atoi(hunk[1]) // the pattern takes only digits
		count, _ := strconv.Atoi(cmp.Or(hunk[2], "1"))
		for i := range count {
			changed[first+i] = true
		}
	}

	var guards []guard
	for _, g := range s.guards {
		for line := g.start.Line; line <= g.end.Line; line++ {
			if changed[line] {
				guards = append(guards, g)
				break
			}
		}
	}
	return guards, nil
}
