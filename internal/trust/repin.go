package trust

import (
	"encoding/json"
	"reflect"
	"slices"
)

// pinsOf returns the ways in that are pinned already: those of rolefob's provider with a list of
// networks that is the server's, or with an audience that only the server has.
func (j Judge) pinsOf(role Role, p policy) []way {
	callers := j.Config.AWS.Callers
	if callers == nil {
		return nil
	}
	isOnlyOurs := func(t test) bool {
		return t.isAudienceList() && slices.Equal(t.texts(), []string{j.Config.ACSURL()})
	}
	return slices.DeleteFunc(p.ways(), func(w way) bool {
		tests := w.allow.tests()
		wasForTheServer := slices.ContainsFunc(tests, isOnlyOurs) && slices.ContainsFunc(tests, test.isNetworkList)
		return !j.isOurs(role, w) || !wasForTheServer && !w.allow.admitsOnly(*callers)
	})
}

// hasStalePins reports whether aws.callers has changed since the role was pinned.
func (j Judge) hasStalePins(role Role, p policy) bool {
	pins := j.pinsOf(role, p)
	for _, w := range pins {
		if !w.allow.admitsOnly(*j.Config.AWS.Callers) {
			return true
		}
		for _, c := range j.signInCalls(w.principal) {
			admits := func(pin way) bool { return pin.principal == w.principal && pin.allow.admitsFrom(c) }
			if !slices.ContainsFunc(pins, admits) {
				return true
			}
		}
	}
	return false
}

func (s *statement) admitsFrom(c call) bool {
	return !slices.ContainsFunc(s.tests(), func(t test) bool { return t.isNetworkList() && t.holds(c) != yes })
}

// movePins gives a role's stale pins the networks of aws.callers, and keeps their other terms.
func (j Judge) movePins(role *Role) (notes []string) {
	p := &role.policy
	if !j.hasStalePins(*role, *p) {
		return nil
	}
	callers := j.Config.AWS.Callers
	for _, w := range j.pinsOf(*role, *p) {
		add := func(operator, key string, networks []string) {
			var values list[json.RawMessage]
			for _, network := range networks {
				values = append(values, quoted(network))
			}
			moved := w.allow.copyFor(call{provider: w.principal, action: signInAction})
			moved.dropTests(test.isNetworkList)
			moved.addTest(test{operator: operator, key: key, values: values})
			isSame := func(s *statement) bool { return reflect.DeepEqual(s, moved) }
			if len(values) > 0 && !slices.ContainsFunc(p.Statement, isSame) {
				p.Statement = append(p.Statement, moved)
			}
		}
		p.takeOut(w)
		add("IpAddress", "aws:SourceIp", callers.AddressList())
		add("StringEquals", "aws:SourceVpce", callers.VPCEndpoints)
	}
	return []string{"Its pin becomes " + callers.String() + ". A server that calls from anywhere else loses access."}
}
