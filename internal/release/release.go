// Package release finds a release's files in client_dir, and opens those and no others.
package release

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/mod/semver"

	"github.com/rolefob/rolefob/internal/util/textfile"
)

// archiveName is what packaging/release calls an archive.
var archiveName = regexp.MustCompile(
	`^rolefob_([0-9A-Za-z][0-9A-Za-z.+~-]*)_(?:(linux|darwin)_(amd64|arm64)\.tar\.gz|(windows)_(amd64|arm64)\.zip)$`)

// Archive is the programs for one system.
type Archive struct {
	Name    string
	Version string
	// OS and Arch are as Go calls them.
	OS     string
	Arch   string
	SHA256 string

	info fs.FileInfo
}

// Folder has the archives of the newest release in it.
type Folder struct {
	dir      string
	Archives []Archive
}

// Read takes the checksum of each archive. It returns no archives for no folder.
func Read(dir string) (Folder, error) {
	folder := Folder{dir: dir}
	if dir == "" {
		return folder, nil
	}
	archives, err := newestIn(dir)
	if err != nil {
		return Folder{}, err
	}
	for _, archive := range archives {
		if err := folder.measure(&archive); err != nil {
			return Folder{}, err
		}
		folder.Archives = append(folder.Archives, archive)
	}
	return folder, folder.compareWithList()
}

func newestIn(dir string) ([]Archive, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	var archives []Archive
	for _, entry := range entries {
		if match := archiveName.FindStringSubmatch(entry.Name()); match != nil {
			archive := Archive{Name: match[0], Version: match[1], OS: match[2] + match[4], Arch: match[3] + match[5]}
			archives = append(archives, archive)
		}
	}
	if len(archives) == 0 {
		return nil, fmt.Errorf("%s has no archive such as rolefob_1.0.0_linux_amd64.tar.gz; "+
			"copy in those that packaging/release makes", dir)
	}
	semantic := func(a Archive) string { return "v" + strings.TrimPrefix(a.Version, "v") }
	newest := slices.MaxFunc(archives, func(a, b Archive) int { return semver.Compare(semantic(a), semantic(b)) })
	return slices.DeleteFunc(archives, func(a Archive) bool { return a.Version != newest.Version }), nil
}

// open follows no link out of the folder.
func (f Folder) open(name string) (*os.File, fs.FileInfo, error) {
	root, err := os.OpenRoot(f.dir)
	if err != nil {
		return nil, nil, err
	}
	defer root.Close()
	info, err := root.Stat(name)
	if err != nil || !info.Mode().IsRegular() {
		return nil, nil, fmt.Errorf("%s is not a file of %s itself; copy it in", name, f.dir)
	}
	file, err := root.Open(name)
	return file, info, err
}

func (f Folder) measure(archive *Archive) error {
	file, info, err := f.open(archive.Name)
	if err != nil {
		return err
	}
	defer file.Close()
	hash := sha256.New()
	if _, err := io.Copy(hash, file); err != nil {
		return err
	}
	archive.SHA256 = fmt.Sprintf("%x", hash.Sum(nil))
	archive.info = info
	return nil
}

// compareWithList catches a copy that was cut short, if the release's own list is beside it.
func (f Folder) compareWithList() error {
	list, err := textfile.Read(f.dir+"/checksums.txt", 1<<20)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	words := strings.Fields(string(list))
	for _, archive := range f.Archives {
		isItsName := func(word string) bool { return strings.TrimPrefix(word, "*") == archive.Name }
		place := slices.IndexFunc(words, isItsName)
		if place > 0 && !strings.EqualFold(words[place-1], archive.SHA256) {
			return fmt.Errorf("%s does not have the checksum in checksums.txt; copy it again", archive.Name)
		}
	}
	return nil
}

// ErrChanged means that an archive is no longer the one whose checksum was taken.
var ErrChanged = errors.New("the file has changed since the server started")

// Open fails with fs.ErrNotExist for any name but an archive's.
func (f Folder) Open(name string) (*os.File, error) {
	place := slices.IndexFunc(f.Archives, func(a Archive) bool { return a.Name == name })
	if place < 0 {
		return nil, fs.ErrNotExist
	}
	file, info, err := f.open(name)
	if err != nil {
		return nil, ErrChanged
	}
	if was := f.Archives[place].info; info.Size() != was.Size() || !info.ModTime().Equal(was.ModTime()) {
		file.Close()
		return nil, ErrChanged
	}
	return file, nil
}
