// Package iam states AWS's own rules in one place: partitions, ARNs, and the
// limits on STS parameters, which the SDK does not check.
package iam

import (
	"strings"

	"github.com/rolefob/rolefob/internal/util/region"
)

// Partition is one of AWS's separate clouds.
type Partition struct {
	ID            string
	DefaultRegion string
	SigninHost    string
	ConsoleHost   string
	// LogoutHost is the sign-in host that a log-out hop may redirect to. It is
	// empty where no such host is known.
	LogoutHost string

	regionPrefix string
}

// The commercial partition is last because it has no region prefix.
var partitions = []Partition{
	{
		ID:            "aws-us-gov",
		DefaultRegion: "us-gov-west-1",
		SigninHost:    "signin.amazonaws-us-gov.com",
		ConsoleHost:   "console.amazonaws-us-gov.com",
		LogoutHost:    "us-gov-east-1.signin.amazonaws-us-gov.com",
		regionPrefix:  "us-gov-",
	},
	{
		ID:            "aws-cn",
		DefaultRegion: "cn-north-1",
		SigninHost:    "signin.amazonaws.cn",
		ConsoleHost:   "console.amazonaws.cn",
		regionPrefix:  "cn-",
	},
	{
		ID:            "aws-eusc",
		DefaultRegion: "eusc-de-east-1",
		SigninHost:    "eusc-de-east-1.signin.amazonaws-eusc.eu",
		ConsoleHost:   "console.amazonaws-eusc.eu",
		regionPrefix:  "eusc-",
	},
	{
		ID:            "aws",
		DefaultRegion: "us-east-1",
		SigninHost:    "signin.aws.amazon.com",
		ConsoleHost:   "console.aws.amazon.com",
		LogoutHost:    "us-east-1.signin.aws.amazon.com",
	},
}

// PartitionNames lists the supported partitions for messages.
const PartitionNames = "aws, aws-us-gov, aws-cn and aws-eusc"

// FindPartition returns the partition with the given ID.
func FindPartition(id string) (Partition, bool) {
	for _, p := range partitions {
		if p.ID == id {
			return p, true
		}
	}
	return Partition{}, false
}

// PartitionOfRegion returns the ID of the region's partition, or "" for text
// that is not a region of a supported one.
func PartitionOfRegion(name string) string {
	if !isSafeRegion(name) || strings.Contains(name, "-iso") {
		return ""
	}
	for _, p := range partitions {
		if strings.HasPrefix(name, p.regionPrefix) {
			return p.ID
		}
	}
	return ""
}

// isSafeRegion reports whether s has the shape of eu-west-1. Only letters, digits
// and hyphens pass, so a region is safe to put in a host name.
func isSafeRegion(s string) bool {
	if len(s) > 32 || !madeOf(s, lower+digits+"-") {
		return false
	}
	area, _, _ := strings.Cut(s, "-")
	return region.HasShape(s) && madeOf(area, lower)
}

// HasConsoleHost reports whether host is the partition's console or one of its
// subdomains, with no character that a browser could take for the end of a host.
func (p Partition) HasConsoleHost(host string) bool {
	host = strings.ToLower(host)
	if host == p.ConsoleHost {
		return true
	}
	return strings.HasSuffix(host, "."+p.ConsoleHost) && madeOf(host, lower+digits+".-")
}

// PartitionOfConsole returns the partition whose console has the host, or the zero one.
func PartitionOfConsole(host string) Partition {
	for _, p := range partitions {
		if p.HasConsoleHost(host) {
			return p
		}
	}
	return Partition{}
}
