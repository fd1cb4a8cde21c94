package main

import (
	"bytes"
	_ "embed"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

//go:embed switch.go.txt
var switchCode string

// writeOverlay writes into dir a copy of each source with a switch around every
// guard. It returns the file for go's -overlay flag.
func writeOverlay(dir string, sources []source) (string, error) {
	files := map[string][]byte{}
	for _, s := range sources {
		files[s.path] = instrument(s)
		switchPath := filepath.Join(s.pkg.Dir, "mutate_switch.go")
		files[switchPath] = []byte(strings.Replace(switchCode, "PACKAGE", s.pkg.Name, 1))
	}

	replace := map[string]string{}
	for path, code := range files {
		replacement := filepath.Join(dir, fmt.Sprintf("%d.go", len(replace)))
		if err := os.WriteFile(replacement, code, 0o600); err != nil {
			return "", err
		}
		replace[path] = replacement
	}

	data, err := json.Marshal(map[string]any{"Replace": replace})
	if err != nil {
		return "", err
	}
	overlay := filepath.Join(dir, "overlay.json")
	return overlay, os.WriteFile(overlay, data, 0o600)
}

// instrument wraps each guard in a call of mutateGuard. The guard is still
// evaluated, and every line keeps its number.
func instrument(s source) []byte {
	insertions := map[int]string{}
	for _, g := range s.guards {
		insertions[g.start.Offset] += fmt.Sprintf("mutateGuard(%d, %t, ", g.id, g.refusesWhen)
		insertions[g.end.Offset] += ")"
	}

	var code bytes.Buffer
	for offset, b := range s.code {
		code.WriteString(insertions[offset])
		code.WriteByte(b)
	}
	return code.Bytes()
}
