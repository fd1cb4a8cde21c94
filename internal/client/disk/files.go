// Package disk is what the client keeps on this machine: its settings, its cache, which the
// system's keyring can encrypt, and the locks by which its processes take turns.
package disk

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"

	"github.com/rolefob/rolefob/internal/util/atomicfile"
)

const formatVersion = 1

// stored is the form of every file that the client keeps.
type stored[T any] struct {
	Version int `json:"version"`
	Value   T   `json:"value"`
}

// CacheDir holds every server's cache, and the locks.
func CacheDir() (string, error) {
	dir, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	return filepath.Join(dir, "rolefob"), nil
}

// FileName turns any words into a name that is safe on every system.
func FileName(words ...string) string {
	data, _ := json.Marshal(words) // cannot fail for strings
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:16])
}

// Read treats a corrupt file as a missing one, so the next write heals it.
func Read[T any](path string) (T, bool) {
	var none T
	data, err := load(path, cacheCipher)
	if err != nil {
		return none, false
	}

	var file stored[T]
	err = json.Unmarshal(data, &file)
	if err != nil || file.Version != formatVersion {
		return none, false
	}
	return file.Value, true
}

// Write replaces a file in one step, making its folder if need be.
func Write[T any](path string, value T) error {
	data, err := json.Marshal(stored[T]{Version: formatVersion, Value: value})
	if err != nil {
		return fmt.Errorf("saving %s: %w", path, err)
	}
	if err := atomicfile.MkdirAll(filepath.Dir(path)); err != nil {
		return fmt.Errorf("saving %s: %w", path, err)
	}
	if err := save(path, data); err != nil {
		return fmt.Errorf("saving %s: %w", path, err)
	}
	return nil
}
