package layout

import (
	"slices"
	"testing"
)

func TestOnlyTheLoginPackageJudgesGroups(t *testing.T) {
	// These read groups from a provider, or play one, or show them.
	mayRead := []string{
		"internal/login", "internal/identity", "internal/idp", "internal/oidc",
		"internal/sandbox", "internal/demo", "internal/api", "internal/inspect", "templates",
	}
	for _, p := range packages(t) {
		if isUnder(p.name(), mayRead...) {
			continue
		}
		for function, names := range uses(t, p) {
			if slices.Contains(names, "Groups") || slices.Contains(names, "IsInAny") {
				t.Errorf("%s in %s judges groups without login.Authority", function, p.name())
			}
		}
	}
}
