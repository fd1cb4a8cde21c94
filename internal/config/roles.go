package config

import (
	"cmp"
	"fmt"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/iam"
)

// Rule sets guard rails for the roles that it matches.
type Rule struct {
	Match           string        `yaml:"match"`
	DefaultDuration time.Duration `yaml:"default_duration"`
	MaxDuration     time.Duration `yaml:"max_duration"`
	RequireReason   bool          `yaml:"require_reason"`
	RequireStepUp   bool          `yaml:"require_step_up"`
	// Deadline has IAM end each session after MaxDuration, consoles included.
	Deadline bool `yaml:"deadline"`
}

// RuleFor merges every rule that matches the role: the first default, the
// lowest cap, and a reason, a step-up or a deadline if any rule wants one. A later
// rule never loosens an earlier one.
func (c *Config) RuleFor(roleARN string) Rule {
	merged := Rule{MaxDuration: iam.MaxDuration}
	role := spellingsOf(roleARN)
	for _, r := range c.Roles {
		if !r.matches(role) {
			continue
		}
		if merged.DefaultDuration == 0 {
			merged.DefaultDuration = r.DefaultDuration
		}
		if r.MaxDuration != 0 {
			merged.MaxDuration = min(merged.MaxDuration, r.MaxDuration)
		}
		if r.RequireReason {
			merged.RequireReason = true
		}
		if r.RequireStepUp {
			merged.RequireStepUp = true
		}
		if r.Deadline {
			merged.Deadline = true
		}
	}
	return merged
}

// HasCap reports whether a rule gives the role a max_duration.
func (c *Config) HasCap(roleARN string) bool {
	role := spellingsOf(roleARN)
	return slices.ContainsFunc(c.Roles, func(r Rule) bool { return r.MaxDuration != 0 && r.matches(role) })
}

// spellings are a role's ARN in lower case. Its name is unique in its account whatever
// its case or path, so neither lets it slip past a rule.
type spellings struct{ withPath, withoutPath string }

func spellingsOf(roleARN string) spellings {
	withPath := strings.ToLower(roleARN)
	prefix, _, _ := strings.Cut(withPath, "/")
	return spellings{withPath: withPath, withoutPath: prefix + "/" + path.Base(withPath)}
}

func isSameRole(a, b string) bool { return spellingsOf(a).withoutPath == spellingsOf(b).withoutPath }

func (r Rule) matches(role spellings) bool {
	pattern := strings.ToLower(r.Match)
	return glob(pattern, role.withPath) || glob(pattern, role.withoutPath)
}

// glob matches s against a pattern in which * is any text.
func glob(pattern, s string) bool {
	start, pattern, hasStar := strings.Cut(pattern, "*")
	if !hasStar {
		return s == start
	}
	s, found := strings.CutPrefix(s, start)
	if !found {
		return false
	}

	// Each piece between two stars takes its earliest place, which leaves the most for the rest.
	for strings.Contains(pattern, "*") {
		var piece string
		piece, pattern, _ = strings.Cut(pattern, "*")
		_, s, found = strings.Cut(s, piece)
		if !found {
			return false
		}
	}
	return strings.HasSuffix(s, pattern)
}

func (l *loader) checkRoles() {
	for i, r := range l.Roles {
		key := fmt.Sprintf("roles[%d]", i)

		// A rule that can match nothing would guard nothing, in silence.
		if !strings.HasPrefix(r.Match, "arn:") && !strings.HasPrefix(r.Match, "*") {
			l.fail(key+".match", `%q matches no role ARN; write it like "arn:aws:iam::*:role/Admin"`, r.Match)
		}
		if strings.ContainsAny(r.Match, "?[") {
			l.fail(key+".match", "the only wildcard is *")
		}

		l.checkDuration(key+".max_duration", r.MaxDuration, iam.MaxDuration)
		longest := cmp.Or(r.MaxDuration, iam.MaxDuration)
		l.checkDuration(key+".default_duration", r.DefaultDuration, max(longest, iam.MinDuration))
	}
}
