package sandbox

import (
	"cmp"
	"net"
	"net/http"
	"strings"
)

// FromHeader lets a request to STS say that it comes from an address, or through a VPC
// endpoint, since every real one comes from this machine.
const FromHeader = "Sandbox-From"

// networkKeys are the condition keys that say where a request came from. One through an
// endpoint has no source address.
func networkKeys(r *http.Request) map[string]string {
	host, _, _ := net.SplitHostPort(r.RemoteAddr)
	from := cmp.Or(r.Header.Get(FromHeader), host)
	if strings.HasPrefix(from, "vpce-") {
		return map[string]string{"aws:sourcevpce": from}
	}
	return map[string]string{"aws:sourceip": from}
}
