package trust

import (
	"encoding/json"
	"net/netip"
	"slices"
	"strings"

	"github.com/rolefob/rolefob/internal/config"
)

// A call has one of these two keys, and never both.
const (
	addressKey  = "aws:sourceip"
	endpointKey = "aws:sourcevpce"
)

// origin is one of the server's ways to STS. It is zero where those are not known.
type origin struct {
	key   string
	value string
}

func originsOf(callers *config.Callers) []origin {
	if callers == nil {
		return []origin{{}}
	}
	var origins []origin
	for _, address := range callers.AddressList() {
		origins = append(origins, origin{key: addressKey, value: address})
	}
	for _, endpoint := range callers.VPCEndpoints {
		origins = append(origins, origin{key: endpointKey, value: endpoint})
	}
	return origins
}

func (t test) isOn(key string) bool { return strings.EqualFold(t.key, key) }

func (t test) isOnNetwork() bool { return t.isOn(addressKey) || t.isOn(endpointKey) }

// texts returns the test's values, with a boolean as its word.
func (t test) texts() []string {
	var texts []string
	for _, value := range t.values {
		text := string(value)
		_ = json.Unmarshal(value, &text) // what is no string stays as it is written
		texts = append(texts, text)
	}
	return texts
}

// holdsFrom judges a test of the network for a call whose origin is known.
func (t test) holdsFrom(c call) answer {
	isPresent := t.isOn(c.from.key)
	switch {
	case t.operator == "Null" && isPresent:
		return answerOf(slices.Contains(t.texts(), "false"))
	case t.operator == "Null":
		return answerOf(slices.Contains(t.texts(), "true"))
	case !isPresent:
		return holdsWithoutKey(t.operator)
	case t.isOn(endpointKey):
		return t.holdsWithKey(c)
	}

	from := netip.MustParsePrefix(c.from.value)
	matched := no
	for _, text := range t.texts() {
		matched = max(matched, covers(text, from))
	}
	switch strings.TrimSuffix(t.operator, "IfExists") {
	case "IpAddress":
		return matched
	case "NotIpAddress":
		return matched.not()
	}
	return maybe
}

// readRange takes an address too.
func readRange(text string) (netip.Prefix, error) {
	if address, err := netip.ParseAddr(text); err == nil {
		return netip.PrefixFrom(address, address.BitLen()), nil
	}
	return netip.ParsePrefix(text)
}

// covers says whether an address from the prefix is in a policy's range.
func covers(text string, from netip.Prefix) answer {
	listed, err := readRange(text)
	switch {
	case err != nil:
		return maybe
	case !listed.Overlaps(from):
		return no
	case listed.Bits() <= from.Bits():
		return yes
	}
	return maybe
}

// namesOnly reports whether each of the test's values is one of the server's ways to STS.
func (t test) namesOnly(callers config.Callers) bool {
	isOurs := func(text string) bool {
		if t.isOn(endpointKey) {
			return slices.Contains(callers.VPCEndpoints, text)
		}
		listed, err := readRange(text)
		return err == nil && slices.ContainsFunc(callers.Addresses, func(ours netip.Prefix) bool {
			return covers(ours.String(), listed) == yes
		})
	}
	return !slices.ContainsFunc(t.texts(), func(text string) bool { return !isOurs(text) })
}

// isNetworkList reports whether the test holds only of a call from what it lists.
func (t test) isNetworkList() bool {
	return t.isOn(addressKey) && t.operator == "IpAddress" || t.isOn(endpointKey) && t.operator == "StringEquals"
}

// isNetworkException reports whether the test holds of every call but those from what it lists.
func (t test) isNetworkException() bool {
	operator := strings.TrimSuffix(t.operator, "IfExists")
	return t.isOn(addressKey) && operator == "NotIpAddress" || t.isOn(endpointKey) && operator == "StringNotEquals"
}

// admitsOnly reports whether an Allow is pinned to the server. One test will do, since all must hold.
func (s *statement) admitsOnly(callers config.Callers) bool {
	return slices.ContainsFunc(s.tests(), func(t test) bool { return t.isNetworkList() && t.namesOnly(callers) })
}

// refusesAllBut reports whether a Deny covers every call that is not the server's.
func (s *statement) refusesAllBut(callers config.Callers) bool {
	isOtherTest := func(t test) bool { return !t.isNetworkException() || !t.namesOnly(callers) }
	return !slices.ContainsFunc(s.tests(), isOtherTest)
}
