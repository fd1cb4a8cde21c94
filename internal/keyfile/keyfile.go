// Package keyfile keeps the keys that protect cookies.
//
// A file always holds the key in use and the next one, and after a rotation the
// one before. Replicas therefore accept a new key before any of them uses it,
// and can be restarted one at a time.
package keyfile

import (
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/rolefob/rolefob/internal/util/atomicfile"
	"github.com/rolefob/rolefob/internal/util/textfile"
)

const (
	version = 1
	// keySize and maxFileSize are in bytes.
	keySize     = 32
	maxFileSize = 4 << 10
)

// File is the content of a key file.
type File struct {
	Version int `json:"version"`
	// ID stays the same through rotations.
	ID string `json:"id"`
	// Generation counts rotations.
	Generation int    `json:"generation"`
	Current    []byte `json:"current"`
	Next       []byte `json:"next"`
	Previous   []byte `json:"previous,omitempty"`
}

func newKey() []byte {
	key := make([]byte, keySize)
	rand.Read(key)
	return key
}

// New shares no key with any other.
func New() File {
	return File{
		Version: version,
		ID:      rand.Text(),
		Current: newKey(),
		Next:    newKey(),
	}
}

// Read reads an existing key file.
func Read(path string) (File, error) {
	data, err := textfile.Read(path, maxFileSize)
	if err != nil {
		return File{}, err
	}
	var f File
	err = json.Unmarshal(data, &f)
	if err != nil || !f.isUsable() {
		return f, fmt.Errorf("%s is not a key file of this version of rolefob; "+
			"restore it. For a new install, `rolefobd new-key` prints one; for a lost one, "+
			"run `rolefobd rotate-key --reset`, which signs every browser out", path)
	}
	return f, nil
}

// isUsable reports whether the file is of our version, and each key of full strength.
func (f File) isUsable() bool {
	if f.Previous != nil && len(f.Previous) != keySize {
		return false
	}
	return f.Version == version && len(f.Current) == keySize && len(f.Next) == keySize
}

// ReadOrCreate makes the file at first use. Racing callers get the same one.
func ReadOrCreate(path string) (File, error) {
	_, err := os.Stat(path)
	if !errors.Is(err, fs.ErrNotExist) || textfile.IsVariable(path) {
		return Read(path)
	}

	// ErrExist means that another caller won the race, and its file stands.
	err = atomicfile.Create(path, New().Encode())
	if err != nil && !errors.Is(err, fs.ErrExist) {
		return File{}, fmt.Errorf("making the key file: %w", err)
	}
	return Read(path)
}

// rotated has the next key in use, and lacks the one before the current.
func (f File) rotated() File {
	f.Generation++
	f.Previous = f.Current
	f.Current = f.Next
	f.Next = newKey()
	return f
}

// Encode returns the text of the file.
func (f File) Encode() []byte {
	data, _ := json.MarshalIndent(f, "", "  ") // cannot fail for this type
	return append(data, '\n')
}

// CookieKeys returns pairs of signing and encryption keys, the pair in use first.
func (f File) CookieKeys() [][]byte {
	var keys [][]byte
	for _, key := range [][]byte{f.Current, f.Next, f.Previous} {
		if key == nil {
			continue
		}
		pair := derive(key, "cookies", 2*keySize)
		signing := pair[:keySize:keySize]
		encryption := pair[keySize:]
		keys = append(keys, signing, encryption)
	}
	return keys
}

// Fingerprints identify the current and the next key, without revealing them.
func (f File) Fingerprints() []string {
	return []string{fingerprintOf(f.Current), fingerprintOf(f.Next)}
}

func fingerprintOf(key []byte) string { return hex.EncodeToString(derive(key, "fingerprint", 8)) }

// derive returns bytes that reveal nothing of key, or of those for another purpose.
func derive(key []byte, purpose string, size int) []byte {
	out, _ := hkdf.Expand(sha256.New, key, "rolefob v1 "+purpose, size) // fails only for sizes in the thousands
	return out
}
