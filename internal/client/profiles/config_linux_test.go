package profiles

import (
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/rolefob/rolefob/internal/client/disk"
	"github.com/rolefob/rolefob/internal/test/rig"
)

func TestWhatRootMakesInAHomeStaysTheUsers(t *testing.T) {
	home, _ := scratchHome(t)
	const user = 4321
	if err := os.Chown(home, user, user); err != nil {
		t.Skip("only root can act as under sudo")
	}
	e := writeProfiles(t, "https://a.example", disk.ProfileStyle{})
	rig.Must(t, e.RememberStyle(disk.ProfileStyle{}))

	rig.Must(t, filepath.Walk(home, func(path string, info fs.FileInfo, err error) error {
		rig.Must(t, err)
		if stat, _ := info.Sys().(*syscall.Stat_t); stat.Uid != user {
			t.Errorf("%s belongs to %d", path, stat.Uid)
		}
		return nil
	}))
}

func TestAConfigThatIsMountedByItselfIsWrittenInPlace(t *testing.T) {
	home, config := scratchHome(t)
	source := rig.WriteFile(t, filepath.Join(home, "source"), "# mine\n")
	rig.Must(t, os.Mkdir(filepath.Dir(config), 0o700))
	rig.WriteFile(t, config, "")
	if err := syscall.Mount(source, config, "", syscall.MS_BIND, ""); err != nil {
		t.Skipf("cannot mount a file here: %v", err)
	}
	t.Cleanup(func() { rig.Must(t, syscall.Unmount(config, 0)) })

	writeProfiles(t, "https://a.example", disk.ProfileStyle{})
	rig.Contains(t, rig.ReadFile(t, source), "# mine\n", "[profile 111122223333-Dev]")
}

func TestOverwritingLeavesNoTailAndNoCopy(t *testing.T) {
	home, _ := scratchHome(t)
	cache, _ := disk.CacheDir()
	rig.Must(t, os.MkdirAll(cache, 0o700))
	path := rig.WriteFile(t, filepath.Join(home, "keys"), "a longer text")
	rig.Must(t, overwrite(path, []byte("a longer text"), []byte("short")))
	rig.Equal(t, rig.ReadFile(t, path), "short")
	copies, _ := os.ReadDir(cache)
	rig.Equal(t, len(copies), 0)
}
