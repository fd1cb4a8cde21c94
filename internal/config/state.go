package config

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

// Where the package and the image keep the config, which is read-only, and what the server writes.
const (
	packagedConfigDir = "/etc/rolefob"
	packagedStateDir  = "/var/lib/rolefob"
)

// stateDir is the folder for what the server writes, if it has one apart from the config's. It is
// the same for a command that is run beside the service.
func (l *loader) stateDir() string {
	if dirs := filepath.SplitList(os.Getenv("STATE_DIRECTORY")); len(dirs) > 0 {
		return dirs[0]
	}
	if _, err := os.Stat(packagedStateDir); err == nil && l.dir == packagedConfigDir {
		return packagedStateDir
	}
	return ""
}

// stateFile resolves a path that the config gives, or else finds the place for the default name.
// A file that is beside the config already stays there.
func (l *loader) stateFile(given, name string) string {
	if given != "" {
		return l.absolute(given)
	}
	beside := l.absolute(name)
	if _, err := os.Stat(beside); errors.Is(err, fs.ErrNotExist) && l.stateDir() != "" {
		return filepath.Join(l.stateDir(), name)
	}
	return beside
}
