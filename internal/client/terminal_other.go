//go:build !windows

package client

// allowEscapes has nothing to do outside Windows.
func allowEscapes() (restore func()) { return func() {} }
