package disk

import (
	"crypto/cipher"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"strings"

	"github.com/rolefob/rolefob/internal/util/atomicfile"
	"github.com/rolefob/rolefob/internal/util/textfile"
)

// sealedVersion marks a file whose value is a whole plain file, under AES-256-GCM.
const sealedVersion = 2

// serverFolders matches each server's cache, whose name comes from FileName.
var serverFolders = strings.Repeat("[0-9a-f]", 32)

// placeInCache returns a file's path within the cache, if it is in a server's
// folder. A sealed file opens only in the place that it was sealed for.
func placeInCache(path string) (string, bool) {
	root, err := CacheDir()
	if err != nil {
		return "", false
	}
	place, inRoot := strings.CutPrefix(path, root+string(filepath.Separator))
	folder, _, _ := strings.Cut(place, string(filepath.Separator))
	isServers, _ := filepath.Match(serverFolders, folder)
	return place, inRoot && isServers
}

// save replaces a file, and seals it if it is in the cache and the keyring is on.
func save(path string, plain []byte) error {
	place, inCache := placeInCache(path)
	if !inCache {
		return atomicfile.Write(path, plain)
	}
	if !LoadSettings().Keyring {
		err := atomicfile.Write(path, plain)
		// Another process may have turned the keyring on meanwhile.
		if err != nil || !LoadSettings().Keyring {
			return err
		}
	}

	aead, err := cacheCipher()
	if err != nil {
		return err
	}
	//nolint:gosec // this cipher draws its own random nonce
	sealed := aead.Seal(nil, nil, plain, []byte(place))
	data, _ := json.Marshal(stored[[]byte]{Version: sealedVersion, Value: sealed}) // cannot fail for this type
	return atomicfile.Write(path, data)
}

// load returns a file's plain content. It asks for the cipher only if the file is
// sealed.
func load(path string, getCipher func() (cipher.AEAD, error)) ([]byte, error) {
	data, err := textfile.Read(path, 8<<20)
	if err != nil {
		return nil, err
	}
	var file stored[[]byte]
	place, inCache := placeInCache(path)
	isSealed := inCache && json.Unmarshal(data, &file) == nil && file.Version == sealedVersion
	if !isSealed {
		return data, nil
	}

	aead, err := getCipher()
	if err != nil {
		return nil, err
	}
	return aead.Open(nil, nil, file.Value, []byte(place))
}

// rewriteCache saves every server's files again, as the settings now ask. The
// cipher opens those that are sealed, and may be nil.
func rewriteCache(aead cipher.AEAD) error {
	root, err := CacheDir()
	if err != nil {
		return err
	}
	return filepath.WalkDir(root, func(path string, entry os.DirEntry, err error) error {
		if os.IsNotExist(err) {
			return nil
		}
		if err != nil {
			return err
		}
		if _, inCache := placeInCache(path); !inCache || entry.IsDir() {
			return nil
		}
		if err := rewriteFile(path, aead); !errors.Is(err, os.ErrNotExist) {
			return err
		}
		return nil
	})
}

// rewriteFile erases a file that is of no use, such as one that a crash left.
func rewriteFile(path string, aead cipher.AEAD) error {
	plain, err := load(path, func() (cipher.AEAD, error) {
		if aead == nil {
			return nil, errNoKey
		}
		return aead, nil
	})
	if err != nil || filepath.Ext(path) != ".json" {
		return os.Remove(path)
	}
	return save(path, plain)
}
