//go:build !linux

package rig

func memoryFolder() (string, bool) { return "", false }
