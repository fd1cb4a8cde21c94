// Package atomicfile writes private files so that an interruption leaves the
// old content or the new, never a part.
package atomicfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"time"
)

// maxLinks is how many symbolic links Resolve follows before it suspects a loop.
const maxLinks = 40

// Write replaces the file at path with one of mode 0600 and the same owner, or its
// folder's if it is new. A symbolic link stays, and its target is replaced.
func Write(path string, data []byte) error {
	target, err := Resolve(path)
	if err != nil {
		return err
	}
	return place(target, data, rename)
}

// Replace is Write for a folder that others may write to: a symbolic link is itself replaced.
func Replace(path string, data []byte) error { return place(path, data, rename) }

func rename(from, to string) error {
	move := func() error { return os.Rename(from, to) }
	if runtime.GOOS != "windows" {
		return move()
	}
	return whileInUse(move, time.Sleep)
}

// whileInUse tries again for up to a second. Windows replaces no file while another process reads it.
func whileInUse(move func() error, sleep func(time.Duration)) error {
	const sharingViolation = syscall.Errno(32)
	err := move()
	for wait := time.Millisecond; wait < time.Second; wait *= 2 {
		if !errors.Is(err, fs.ErrPermission) && !errors.Is(err, sharingViolation) {
			break
		}
		sleep(wait)
		err = move()
	}
	return err
}

// Create is Write for a new file. It fails with fs.ErrExist if there is one.
func Create(path string, data []byte) error { return place(path, data, os.Link) }

// place writes a whole temporary file beside path, and only then moves it there.
func place(path string, data []byte, move func(from, to string) error) error {
	temp, err := os.CreateTemp(filepath.Dir(path), tempPrefix(path)+"*")
	if err != nil {
		return err
	}
	defer os.Remove(temp.Name())
	inheritOwner(temp, path)

	_, writeErr := temp.Write(data)
	syncErr := temp.Sync()
	closeErr := temp.Close()
	if err := errors.Join(writeErr, syncErr, closeErr); err != nil {
		return err
	}
	if err := move(temp.Name(), path); err != nil {
		return err
	}
	syncFolder(filepath.Dir(path))
	return nil
}

// syncFolder makes a new name outlast a power cut, on the systems that allow that.
func syncFolder(path string) {
	folder, err := os.Open(path)
	if err != nil {
		return
	}
	_ = folder.Sync() // the file is in place either way
	folder.Close()
}

// inheritOwner gives f the owner of the file at path, or else of its folder.
func inheritOwner(f *os.File, path string) {
	if old, err := os.Stat(path); err == nil {
		keepOwner(f, old)
		return
	}
	if folder, err := os.Stat(filepath.Dir(path)); err == nil {
		keepOwner(f, folder)
	}
}

// RemoveLeftovers removes the copies that interrupted writes left beside a file.
// The caller must hold a lock that keeps other writers out.
func RemoveLeftovers(path string) {
	folder := filepath.Dir(path)
	entries, _ := os.ReadDir(folder)
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), tempPrefix(path)) {
			os.Remove(filepath.Join(folder, entry.Name()))
		}
	}
}

func tempPrefix(path string) string { return "." + filepath.Base(path) + ".rolefob-" }

// Resolve follows symbolic links, including one whose target does not exist yet.
// The path that it returns holds a regular file or nothing.
func Resolve(path string) (string, error) {
	for range maxLinks {
		info, err := os.Lstat(path)
		if errors.Is(err, fs.ErrNotExist) {
			return path, nil
		}
		if err != nil {
			return "", err
		}
		if info.Mode().IsRegular() {
			return path, nil
		}
		if info.Mode()&fs.ModeSymlink == 0 {
			return "", fmt.Errorf("%s is not a regular file", path)
		}

		path, err = linkTarget(path)
		if err != nil {
			return "", err
		}
	}
	return "", fmt.Errorf("%s: too many symbolic links", path)
}

// linkTarget returns where one symbolic link points. A relative target starts
// from the folder that the link is really in.
func linkTarget(link string) (string, error) {
	target, err := os.Readlink(link)
	if err != nil {
		return "", err
	}
	if filepath.IsAbs(target) {
		return target, nil
	}
	folder, err := filepath.EvalSymlinks(filepath.Dir(link))
	if err != nil {
		return "", err
	}
	return filepath.Join(folder, target), nil
}
