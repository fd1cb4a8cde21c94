package keyfile_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/rolefob/rolefob/internal/keyfile"
	"github.com/rolefob/rolefob/internal/test/rig"
)

func newFile(t *testing.T) (string, keyfile.File) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "keys.json")
	keys, err := keyfile.ReadOrCreate(path)
	rig.Must(t, err)
	return path, keys
}

func read(t *testing.T, path string) keyfile.File {
	t.Helper()
	keys, err := keyfile.Read(path)
	rig.Must(t, err)
	return keys
}

func rotate(t *testing.T, path string) keyfile.File {
	t.Helper()
	rig.Must(t, keyfile.Rotate(path, keyfile.To(path)))
	return read(t, path)
}

func TestRacingCallersGetOnePrivateFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "keys.json")
	outcomes := rig.Race(8, func(int) string {
		keys, err := keyfile.ReadOrCreate(path)
		if err != nil {
			return err.Error()
		}
		return keys.ID
	})
	rig.Equal(t, outcomes, map[string]int{read(t, path).ID: 8})

	info, err := os.Stat(path)
	rig.Must(t, err)
	if runtime.GOOS != "windows" {
		rig.Equal(t, info.Mode().Perm(), 0o600)
	}
}

func TestAFileThatCannotBeMadeIsAnError(t *testing.T) {
	_, err := keyfile.ReadOrCreate(filepath.Join(t.TempDir(), "no folder", "keys.json"))
	rig.Contains(t, fmt.Sprint(err), "making the key file")
}

func TestABadFileIsRefusedAndLeftAlone(t *testing.T) {
	path, good := newFile(t)
	edited := func(edit func(*keyfile.File)) string {
		keys := good
		edit(&keys)
		data, err := json.Marshal(keys)
		rig.Must(t, err)
		return string(data)
	}
	intact := edited(func(*keyfile.File) {})

	for name, content := range map[string]string{
		"empty":                 "",
		"of another version":    edited(func(f *keyfile.File) { f.Version = 2 }),
		"a short current key":   edited(func(f *keyfile.File) { f.Current = f.Current[:31] }),
		"an empty previous key": strings.Replace(intact, `"next"`, `"previous":"","next"`, 1),
		"no next key":           edited(func(f *keyfile.File) { f.Next = nil }),
		"a mistyped field":      strings.Replace(intact, `"generation":0`, `"generation":"0"`, 1),
		"too large":             intact + strings.Repeat(" ", 4<<10),
	} {
		t.Run(name, func(t *testing.T) {
			rig.WriteFile(t, path, content)
			_, err := keyfile.ReadOrCreate(path)
			rig.Contains(t, fmt.Sprint(err), path)
			rig.Contains(t, fmt.Sprint(keyfile.Rotate(path, keyfile.To(path))), path)
			rig.Equal(t, rig.ReadFile(t, path), content)
		})
	}
}

func TestRotateMakesNoFile(t *testing.T) {
	err := keyfile.Rotate(filepath.Join(t.TempDir(), "keys.json"), nil)
	rig.Contains(t, fmt.Sprint(err), "there is no key file")
}

func TestAKeyIsKnownOneRotationBeforeAndAfterItsUse(t *testing.T) {
	path, first := newFile(t)
	second := rotate(t, path)
	third := rotate(t, path)
	rig.Equal(t, third.ID, first.ID)
	rig.Equal(t, third.Generation, 2)

	// CookieKeys lists the pairs in the order current, next, previous.
	rig.Equal(t, len(first.CookieKeys()), 4)
	rig.Equal(t, second.CookieKeys()[:2], first.CookieKeys()[2:])
	rig.Equal(t, second.CookieKeys()[4:], first.CookieKeys()[:2])
	rig.Equal(t, second.Fingerprints()[0], first.Fingerprints()[1])
	for _, key := range third.CookieKeys() {
		rig.Equal(t, len(key), 32)
		rig.Equal(t, bytes.Equal(key, first.CookieKeys()[0]), false)
	}
}

func TestReplaceSharesNothingWithTheOldFile(t *testing.T) {
	path, old := newFile(t)
	fresh := keyfile.New()
	err := keyfile.To(path)(fresh)
	rig.Must(t, err)
	rig.Equal(t, read(t, path), fresh)
	rig.Equal(t, fresh.ID == old.ID, false)

	distinct := map[string]bool{}
	for _, key := range append(old.CookieKeys(), fresh.CookieKeys()...) {
		distinct[string(key)] = true
	}
	rig.Equal(t, len(distinct), 8)
}

func TestAFingerprintIsNoPartOfAKey(t *testing.T) {
	_, keys := newFile(t)
	rig.Lacks(t, fmt.Sprintf("%x %x %x", keys.Current, keys.Next, keys.CookieKeys()), keys.Fingerprints()...)
}
