package profiles

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/credfmt"
	"github.com/rolefob/rolefob/internal/util/atomicfile"
	"github.com/rolefob/rolefob/internal/util/termtext"
)

const (
	sharedSessionFile = "session.json"
	sharedConfigFile  = "config"
	// sharedConfig finds the session beside itself, so the folder can be mounted anywhere.
	sharedConfig = `# Written by rolefob share, which removes it when it stops.
[default]
credential_process = sh -c 'cat "$(dirname "${AWS_CONFIG_FILE:-$HOME/.aws/config}")/` + sharedSessionFile + `"'
`
)

// Shared is the full path of a folder that gives one session to whoever mounts it.
type Shared string

func (s Shared) file(name string) string { return filepath.Join(string(s), name) }

// Claim makes the folder its owner's alone. It refuses one that holds anything but what an earlier
// share left, since all of it would be shown to the container.
func (s Shared) Claim() error {
	config, _ := os.ReadFile(s.file(sharedConfigFile))
	if strings.HasPrefix(string(config), sharedConfig) {
		if err := s.Empty(); err != nil {
			return err
		}
	}
	entries, err := os.ReadDir(string(s))
	if err != nil {
		return err
	}
	if len(entries) > 0 {
		return fmt.Errorf("%s holds %s, which the container would see; give --dir a new or empty folder",
			s, termtext.OneLine(entries[0].Name()))
	}
	if err := os.Chmod(string(s), 0o700); err != nil { //nolint:gosec // a folder needs its x
		return fmt.Errorf("%w; give --dir a folder of your own, and start the container afterwards", err)
	}
	return nil
}

// Put replaces each file in one step.
func (s Shared) Put(session api.Session) error {
	text, err := credfmt.Render(credfmt.Process, session)
	if err != nil {
		return err
	}
	config := sharedConfig
	if credfmt.IsPlainWord(session.Region) {
		config += "region = " + session.Region + "\n"
	}
	if err := atomicfile.Replace(s.file(sharedConfigFile), []byte(config)); err != nil {
		return err
	}
	return atomicfile.Replace(s.file(sharedSessionFile), []byte(text))
}

// Empty leaves the folder itself, so that a container's mount outlasts a restart of the sharing.
func (s Shared) Empty() error {
	for _, name := range []string{sharedSessionFile, sharedConfigFile} {
		atomicfile.RemoveLeftovers(s.file(name))
		if err := os.Remove(s.file(name)); err != nil && !os.IsNotExist(err) {
			return err
		}
	}
	return nil
}
