//go:build !unix

package main

import "os/exec"

// cancelWithChildren can do nothing here: cancelling ends only the command itself.
func cancelWithChildren(*exec.Cmd) {}
