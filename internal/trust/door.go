package trust

import (
	"maps"
	"slices"
	"strings"

	"github.com/rolefob/rolefob/internal/config"
)

// Door says whether rolefob is a role's only way in.
type Door string

// The answers.
const (
	DoorOnly    Door = "only"
	DoorOpen    Door = "open"
	DoorUnknown Door = "unknown"
)

const (
	webAction    = "sts:AssumeRoleWithWebIdentity"
	assumeAction = "sts:AssumeRole"
	// anyone is the kind of a principal that is not named.
	anyone = "*"
)

// way is one principal that an Allow lets into a role.
type way struct {
	allow     *statement
	kind      string
	principal string
	action    string
}

func actionFor(kind, principal string) string {
	switch {
	case kind != "Federated":
		return assumeAction
	case strings.Contains(principal, ":saml-provider/"):
		return signInAction
	}
	return webAction
}

func (p policy) ways() []way {
	var ways []way
	for _, s := range p.Statement {
		add := func(kind, principal, action string) {
			if s.Effect == "Allow" && s.hasAction(call{action: action}) == yes {
				ways = append(ways, way{allow: s, kind: kind, principal: principal, action: action})
			}
		}
		addAnyone := func() {
			for _, action := range []string{assumeAction, signInAction, webAction} {
				add(anyone, anyone, action)
			}
		}
		if s.Principal == nil || s.Principal.everyone {
			addAnyone()
			continue
		}
		for _, kind := range slices.Sorted(maps.Keys(s.Principal.byKind)) {
			for _, principal := range s.Principal.byKind[kind] {
				if principal == anyone {
					addAnyone()
				} else {
					add(kind, principal, actionFor(kind, principal))
				}
			}
		}
	}
	return ways
}

// concerns says whether a Deny is about whoever comes by the way.
func (s *statement) concerns(w way) answer {
	switch {
	case s.hasAction(call{action: w.action}) == no:
		return no
	case w.kind == "Federated":
		return s.hasPrincipal(call{provider: w.principal})
	case s.Principal == nil:
		return maybe
	case s.Principal.everyone, slices.Contains(s.Principal.byKind[w.kind], w.principal):
		return yes
	case w.kind == "AWS" && len(s.Principal.byKind["AWS"]) > 0: // an account takes in its roles
		return maybe
	}
	return no
}

// isOpen says whether anyone can come by the way without going through the server.
func (p policy) isOpen(w way, callers config.Callers) answer {
	if w.kind == "Federated" && w.allow.admitsOnly(callers) {
		return no
	}
	open := yes
	if w.hasUnjudgedCondition() {
		open = maybe
	}
	for _, s := range p.Statement {
		if s.Effect != "Deny" {
			continue
		}
		closes := maybe
		if len(s.Condition) == 0 || w.kind == "Federated" && s.refusesAllBut(callers) {
			closes = yes
		}
		open = min(open, min(s.concerns(w), closes).not())
	}
	return open
}

// hasUnjudgedCondition reports whether a condition may keep everyone but the server out. One on
// who is signing in, or on how a named principal calls, leaves someone in.
func (w way) hasUnjudgedCondition() bool {
	return slices.ContainsFunc(w.allow.tests(), func(t test) bool {
		isGlobal := strings.HasPrefix(strings.ToLower(t.key), "aws:")
		return w.kind == anyone || w.kind == "Federated" && isGlobal && !t.isNetworkList()
	})
}

// examineDoor adds a problem for each other way into the role.
func (j Judge) examineDoor(role Role, f *Finding) {
	anyOpen := no
	for _, w := range role.policy.ways() {
		open := role.policy.isOpen(w, *j.Config.AWS.Callers)
		if open == no {
			continue
		}
		p := j.describeWay(role, w)
		if j.mayBeTheServer(role, w) {
			open = maybe
			p.Hint = "If that is the server's own identity, it is no other way in."
		} else if open == maybe {
			p.Message += " A condition or a Deny that is not judged may prevent that."
		}
		anyOpen = max(anyOpen, open)
		if !slices.Contains(f.Problems, p) {
			f.Problems = append(f.Problems, p)
		}
	}
	f.Door = [...]Door{no: DoorOnly, maybe: DoorUnknown, yes: DoorOpen}[anyOpen]
}

func (j Judge) isOurs(role Role, w way) bool {
	return w.kind == "Federated" && (slices.Contains(j.ourProviders(role), w.principal) || j.isOurOIDC(w.principal))
}

// mayBeTheServer goes by the offers, since the config does not name the server's identity.
func (j Judge) mayBeTheServer(role Role, w way) bool {
	isOfTheRole := func(o config.Offer) bool { return o.Method == config.AssumeRole && o.Role == role.ARN }
	if w.kind != "AWS" || !isOneIdentity(w.principal) {
		return false
	}
	return slices.ContainsFunc(j.Config.OffersOf(role.ARN), isOfTheRole)
}

func (j Judge) describeWay(role Role, w way) Problem {
	const remove = "Take it out of the trust policy, unless you mean it to stay."
	switch {
	case j.isOurs(role, w):
		return Problem{
			Code:    "not_pinned",
			Message: "People can take what " + w.principal + " gives them to STS from outside aws.callers.",
			Hint:    "Give --fix and --pin. A resource control policy, which is not read here, may pin it already.",
		}
	case w.kind == "Federated":
		return Problem{Code: "other_provider", Message: "It can be reached through " + w.principal + ".", Hint: remove}
	case w.kind == "Service":
		return Problem{
			Code:    "service",
			Message: "Whoever may pass it to " + w.principal + " can use it there.",
			Hint:    remove,
		}
	case w.kind == anyone:
		return Problem{Code: "anyone", Message: "It trusts principals that it does not name.", Hint: remove}
	}
	return Problem{Code: "other_principal", Message: "It can be assumed by " + w.principal + ".", Hint: remove}
}
