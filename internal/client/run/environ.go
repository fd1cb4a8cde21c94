// Package run starts other programs, with a session as their only AWS identity.
package run

import (
	"slices"
	"strings"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/credfmt"
)

// Environ returns an environment in which the session is the only AWS identity.
func Environ(environ []string, s api.Session) []string {
	drop := credfmt.Cleared(s)
	var ours []string
	for _, v := range credfmt.Environment(s) {
		drop = append(drop, v.Name)
		ours = append(ours, v.Name+"="+v.Value)
	}

	kept := slices.DeleteFunc(environ, func(entry string) bool {
		name, _, _ := strings.Cut(entry, "=")
		return slices.Contains(drop, strings.ToUpper(name))
	})
	return append(kept, ours...)
}
