// Package region knows the shape of an AWS region's name. The client, which links none of
// internal/iam, needs that too.
package region

import "strings"

// HasShape reports whether a name has three or more parts and ends in a number, as eu-west-1 does.
// It does not make the name safe to put in a host name or a file.
func HasShape(name string) bool {
	parts := strings.Split(name, "-")
	if len(parts) < 3 || parts[0] == "" {
		return false
	}
	last := parts[len(parts)-1]
	return last != "" && strings.Trim(last, "0123456789") == ""
}
