package config

import (
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strings"
)

// Callers are the ways by which the server's calls reach STS, and nobody else's.
type Callers struct {
	Addresses    []netip.Prefix `yaml:"addresses"`
	VPCEndpoints []string       `yaml:"vpc_endpoints"`
}

// AddressList returns the addresses as a policy has them.
func (c Callers) AddressList() []string {
	var list []string
	for _, prefix := range c.Addresses {
		list = append(list, prefix.Masked().String())
	}
	return list
}

func (c Callers) String() string {
	return strings.Join(slices.Concat(c.AddressList(), c.VPCEndpoints), ", ")
}

var vpcEndpointPattern = regexp.MustCompile(`^vpce-[0-9a-f]{8,17}$`)

func (l *loader) checkCallers() {
	if l.AWS.Callers == nil {
		return
	}
	if l.AWS.Callers.String() == "" {
		l.fail("aws.callers", "needs addresses or vpc_endpoints; with neither, a pinned role would admit nobody")
	}
	for i, prefix := range l.AWS.Callers.Addresses {
		if prefix.Bits() == 0 {
			key := fmt.Sprintf("aws.callers.addresses[%d]", i)
			l.fail(key, "%s is the whole internet; give the server's own address", prefix)
		}
	}
	for i, id := range l.AWS.Callers.VPCEndpoints {
		if !vpcEndpointPattern.MatchString(id) {
			key := fmt.Sprintf("aws.callers.vpc_endpoints[%d]", i)
			l.fail(key, "%q is not an endpoint's ID, such as vpce-0123456789abcdef0", id)
		}
	}
}

// CallerWarnings lists the addresses that AWS will never see, or that others may share.
func (c *Config) CallerWarnings() []Mistake {
	if c.AWS.Callers == nil {
		return nil
	}
	var warnings []Mistake
	for i, prefix := range c.AWS.Callers.Addresses {
		key := fmt.Sprintf("aws.callers.addresses[%d]", i)
		isWide := prefix.Addr().Is4() && prefix.Bits() < 28 || prefix.Addr().Is6() && prefix.Bits() < 56
		switch {
		case prefix.Addr().IsPrivate() || prefix.Addr().IsLoopback() && c.AWS.STSEndpoint == "":
			warnings = append(warnings, c.At(key,
				"AWS never sees a private address; give the public one that calls leave from, or the VPC endpoint"))
		case isWide:
			warnings = append(warnings, c.At(key,
				"everyone in so wide a range can take an assertion to STS; give only the server's addresses"))
		}
	}
	return warnings
}
