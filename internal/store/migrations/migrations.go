// Package migrations holds the schema, as one SQL file for each change. A released file is never edited.
package migrations

import "embed"

// Files are numbered from 1, with no gaps.
//
//go:embed *.sql
var Files embed.FS

// Latest is the schema version of this program.
func Latest() int {
	files, _ := Files.ReadDir(".") // they are built in
	return len(files)
}
