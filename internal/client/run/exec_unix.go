//go:build unix

package run

import "syscall"

// Exec becomes the program, so signals and the exit code need no passing on.
func Exec(path string, argv, env []string) error { return syscall.Exec(path, argv, env) }
