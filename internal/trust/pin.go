package trust

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// ErrNothingToPin means that none of the role's other ways in is one that Pin closes.
var ErrNothingToPin = errors.New("its other ways in are not people's sign-in, and are yours to close")

// Pin returns the role's trust policy with its sign-in pinned to the server, after Mend if it is
// refused. It takes the old provider out too, and leaves every other principal alone.
func (j Judge) Pin(role Role) (Fix, error) {
	if slices.ContainsFunc(j.ourProviders(role), j.isGuess) {
		return Fix{}, errors.New("its provider may not be rolefob's, and a pin would then lock everyone out; " +
			"give --provider-name")
	}
	pinned := role
	var err error
	if pinned.policy, err = parsePolicy(role.Trust); err != nil { // a copy to change
		return Fix{}, err
	}
	notes := j.movePins(&pinned)
	if j.examine(pinned).Verdict == Refused {
		pinned.Trust, _ = json.Marshal(pinned.policy) // it has just been read as JSON
		mended, err := j.Mend(pinned)
		if err != nil {
			return Fix{}, err
		}
		notes = append(notes, mended.Notes...)
		if pinned.policy, err = parsePolicy(mended.Policy); err != nil {
			return Fix{}, err
		}
	}

	losses, err := j.closeWays(&pinned)
	if err != nil {
		return Fix{}, err
	}
	if len(notes) == 0 && len(losses) == 0 && j.examine(role).Verdict != Refused {
		return Fix{}, ErrNothingToPin
	}
	after := j.examine(pinned)
	if after.Verdict == Refused || after.Verdict == NotFederated {
		return Fix{}, errors.New("pinning it would shut rolefob out too")
	}

	fix, err := newFix(role, pinned.policy)
	if err != nil {
		return Fix{}, err
	}
	for _, note := range slices.Concat(notes, losses, j.waysLeft(pinned)) {
		if !slices.Contains(fix.Notes, note) {
			fix.Notes = append(fix.Notes, note)
		}
	}
	return fix, nil
}

func (j Judge) waysLeft(role Role) []string {
	var left Finding
	j.examineDoor(role, &left)
	var notes []string
	for _, p := range left.Problems {
		notes = append(notes, "Still open: "+p.Message)
	}
	return notes
}

// closeWays changes the role's policy, and says who loses access.
func (j Judge) closeWays(role *Role) (losses []string, err error) {
	if len(j.ourProviders(*role)) > 1 {
		return nil, errors.New("several of its providers could be rolefob's; give --provider-name")
	}
	p := &role.policy
	ways := p.ways()
	ours := slices.DeleteFunc(slices.Clone(ways), func(w way) bool { return !j.isOurs(*role, w) })
	for _, w := range ways {
		isOld := j.OldProviderName != "" && w.principal == role.providerARN(j.OldProviderName)
		switch {
		case p.isOpen(w, *j.Config.AWS.Callers) == no:
		case slices.Contains(ours, w):
			replacements, err := j.pinnedCopies(w)
			if err != nil {
				return nil, err
			}
			p.takeOut(w)
			p.Statement = append(p.Statement, replacements...)
			losses = append(losses, j.whoLoses(w))
		case isOld:
			p.takeOut(w)
			losses = append(losses, "Loses access: everyone who signs in through "+w.principal+".")
		}
	}
	return losses, nil
}

func (j Judge) whoLoses(w way) string {
	if w.action == webAction {
		return "Loses access: any program that takes an ID token from " + w.principal + " to STS itself."
	}
	var others []string
	for _, t := range w.allow.tests() {
		if t.isAudienceList() {
			others = append(others, t.texts()...)
		}
	}
	others = slices.DeleteFunc(others, func(audience string) bool { return audience == j.Config.ACSURL() })
	loss := "Loses access: whoever comes through " + w.principal +
		" and not through rolefob, as with AWS's own page or saml2aws."
	if len(others) > 0 {
		loss += " These audiences go: " + strings.Join(others, ", ") + "."
	}
	return loss
}

// takeOut removes a way's principal from its statement, and the statement if it has no other.
func (p *policy) takeOut(w way) {
	byKind := w.allow.Principal.byKind
	byKind[w.kind] = slices.DeleteFunc(byKind[w.kind], func(principal string) bool { return principal == w.principal })
	maps.DeleteFunc(byKind, func(_ string, principals list[string]) bool { return len(principals) == 0 })
	if len(byKind) == 0 {
		p.Statement = slices.DeleteFunc(p.Statement, func(s *statement) bool { return s == w.allow })
	}
}

// pinnedCopies returns statements that admit the same people as the way, from the server alone.
func (j Judge) pinnedCopies(w way) ([]*statement, error) {
	var copies []*statement
	admitted := map[string]list[json.RawMessage]{}
	for _, c := range j.signInCalls(w.principal) {
		passes, err := w.allow.letsThrough(c)
		if err != nil {
			return nil, err
		}
		if passes {
			admitted[c.from.key] = append(admitted[c.from.key], quoted(c.from.value))
		}
	}
	add := func(operator, key string) {
		if values := admitted[strings.ToLower(key)]; len(values) > 0 {
			copies = append(copies, j.pinnedCopy(w, test{operator: operator, key: key, values: values}))
		}
	}
	add("IpAddress", "aws:SourceIp")
	add("StringEquals", "aws:SourceVpce")

	// These do nothing by themselves, and IAM may not give them the keys of the network.
	lesser := w.allow.copyFor(call{provider: w.principal, action: tagAction})
	isLacking := func(action string) bool { return w.allow.hasAction(call{action: action}) == no }
	lesser.Action = slices.DeleteFunc([]string{tagAction, sourceAction}, isLacking)
	lesser.dropTests(test.isOnNetwork)
	if len(lesser.Action) > 0 && len(copies) > 0 {
		copies = append(copies, lesser)
	}
	return copies, nil
}

// letsThrough goes by the audience and the network alone, since a copy keeps every other test.
func (s *statement) letsThrough(c call) (bool, error) {
	passes := true
	for _, t := range s.tests() {
		if !t.isOnNetwork() && !t.isAudienceList() {
			continue
		}
		if t.holds(c) == maybe {
			return false, fmt.Errorf("%s on %s is not understood, so pin it by hand", t.operator, t.key)
		}
		passes = passes && t.holds(c) == yes
	}
	return passes, nil
}

func (j Judge) pinnedCopy(w way, pin test) *statement {
	s := w.allow.copyFor(call{provider: w.principal, action: signInAction})
	s.Action = list[string]{w.action}
	s.NotAction = nil
	s.dropTests(func(t test) bool { return t.isOnNetwork() || t.isAudienceList() })
	s.addTest(pin)
	if w.action == signInAction {
		audience := list[json.RawMessage]{quoted(j.Config.ACSURL())}
		s.addTest(test{operator: "StringEquals", key: "SAML:aud", values: audience})
	}
	return s
}

func (s *statement) dropTests(isUnwanted func(test) bool) {
	for _, t := range s.tests() {
		if isUnwanted(t) {
			delete(s.Condition[t.operator], t.key)
		}
		if len(s.Condition[t.operator]) == 0 {
			delete(s.Condition, t.operator)
		}
	}
}

func (s *statement) addTest(t test) {
	if s.Condition == nil {
		s.Condition = map[string]map[string]list[json.RawMessage]{}
	}
	if s.Condition[t.operator] == nil {
		s.Condition[t.operator] = map[string]list[json.RawMessage]{}
	}
	s.Condition[t.operator][t.key] = t.values
}

func quoted(text string) json.RawMessage {
	encoded, _ := json.Marshal(text) // a string cannot fail
	return encoded
}
