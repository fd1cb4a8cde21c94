//go:build !windows

package profiles

// shortPath has no other form to offer outside Windows.
func shortPath(path string) string { return path }
