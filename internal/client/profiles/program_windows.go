package profiles

import (
	"path/filepath"
	"syscall"
)

// shortPath gives a file's folders their 8.3 names, where the disk keeps them.
func shortPath(path string) string {
	long, err := syscall.UTF16PtrFromString(filepath.Dir(path))
	if err != nil {
		return path
	}
	const size = 1024
	short := make([]uint16, size)
	n, err := syscall.GetShortPathName(long, &short[0], size)
	if err != nil || n >= size {
		return path
	}
	return filepath.Join(syscall.UTF16ToString(short), filepath.Base(path))
}
