package main

import (
	"context"
	"io"
	"net"
	"os"

	"github.com/rolefob/rolefob/internal/util/termtext"
)

// exitBadConfig is sysexits' code, after which the unit is not started again.
const exitBadConfig = 78

// tellSystemd reports whether there is one to tell.
func tellSystemd(ctx context.Context, state string) bool {
	socket := os.Getenv("NOTIFY_SOCKET")
	if socket == "" {
		return false
	}
	if conn, err := new(net.Dialer).DialContext(context.WithoutCancel(ctx), "unixgram", socket); err == nil {
		_, _ = io.WriteString(conn, state) // if it is not told, it ends the service and says so
		conn.Close()
	}
	return true
}

// failedToStart puts the cause in `systemctl status`.
func failedToStart(ctx context.Context, cause error, isConfigs bool) error {
	if tellSystemd(ctx, "STATUS="+termtext.OneLine(cause.Error())) && isConfigs {
		return exitError{code: exitBadConfig, cause: cause}
	}
	return cause
}
