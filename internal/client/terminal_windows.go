package client

import (
	"os"

	"golang.org/x/sys/windows"
)

// allowEscapes has the console obey escape sequences, which it otherwise prints.
func allowEscapes() (restore func()) {
	out, err := openTerminal(os.O_WRONLY)
	if err != nil {
		return func() {}
	}
	console := windows.Handle(out.Fd())
	var mode uint32
	if windows.GetConsoleMode(console, &mode) != nil {
		return func() { out.Close() }
	}
	_ = windows.SetConsoleMode(console, mode|windows.ENABLE_VIRTUAL_TERMINAL_PROCESSING) // an old console cannot
	return func() {
		_ = windows.SetConsoleMode(console, mode)
		out.Close()
	}
}
