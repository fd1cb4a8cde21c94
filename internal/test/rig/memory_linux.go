package rig

import "golang.org/x/sys/unix"

// memoryFolder returns a folder that is in memory, if it has room and programs may run from it.
// In a container, neither is usually so.
func memoryFolder() (string, bool) {
	const dir, room = "/dev/shm", 4 << 30
	var fs unix.Statfs_t
	if unix.Statfs(dir, &fs) != nil || unix.Access(dir, unix.W_OK) != nil {
		return "", false
	}
	return dir, fs.Flags&unix.ST_NOEXEC == 0 && float64(fs.Bavail)*float64(fs.Bsize) >= room
}
