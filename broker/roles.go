package broker

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/identity"
	"github.com/rolefob/rolefob/internal/login"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/requests"
)

// HeldRole is a role that a person can reach, and the way there.
type HeldRole struct {
	api.Role
	arn iam.ARN
	// parent and chain are set for a chained role.
	parent *HeldRole
	chain  *config.Chain
	// window is set for a role that the person has only for a while, by request.
	window *requests.Window
}

// IsChained reports whether the role is assumed from another, and not with a proof.
func (h *HeldRole) IsChained() bool { return h.parent != nil }

// Start returns the person's own role at which the way to this one starts.
func (h *HeldRole) Start() *HeldRole {
	hub, _ := h.route()
	return hub
}

// isThrough reports whether provider is the role's IAM provider, by ARN or by name.
func (h *HeldRole) isThrough(provider string) bool {
	return provider == h.ProviderARN || strings.HasSuffix(h.ProviderARN, "/"+provider)
}

// heldRoles lists the roles that an identity provider gave, then those that the hops
// lead to. A role that they reach in several ways is reached by the shortest.
func (b *Broker) heldRoles(given []identity.Role, hops config.Hops) []*HeldRole {
	all := make([]*HeldRole, 0, len(given))
	reached := make(map[string]bool, len(given))
	add := func(role *HeldRole) {
		if b.describe(role) {
			all = append(all, role)
			reached[role.RoleARN] = true
		}
	}

	for _, role := range given {
		add(&HeldRole{Role: api.Role{
			RoleARN:       role.ARN,
			ProviderARN:   role.ProviderARN,
			NameQualifier: role.NameQualifier,
		}})
	}
	// The list grows while it is walked, so each chained role is a parent in turn.
	for i := 0; i < len(all); i++ {
		parent := all[i]
		for _, chain := range hops[parent.RoleARN] {
			if reached[chain.Role] {
				continue
			}
			role := api.Role{RoleARN: chain.Role, Via: chain.Via, NameQualifier: parent.NameQualifier}
			add(&HeldRole{Role: role, parent: parent, chain: chain})
		}
	}
	return all
}

// describe fills in what follows from a role's ARN, and reports whether that is
// one. Sign-in and the config have both refused any that is not.
func (b *Broker) describe(role *HeldRole) bool {
	arn, err := iam.ParseRole(role.RoleARN)
	role.arn = arn
	role.Name = arn.Name
	role.AccountID = arn.Account
	role.AccountName = b.cfg.Account(arn.Account).Name
	role.Region = b.cfg.RegionOf(arn)
	role.RegionIsDefault = !b.cfg.HasRegion(arn)
	return err == nil
}

// Rule is the role's configured rule, within AWS's cap on chained sessions.
func (b *Broker) Rule(role *HeldRole) config.Rule {
	rule := b.cfg.RuleFor(role.RoleARN)
	if role.IsChained() {
		rule.MaxDuration = min(rule.MaxDuration, iam.MaxChainedDuration)
	}
	if role.window != nil {
		rule.RequireReason = false // the request has one
	}
	return rule
}

// NeedsStepUp reports whether a rule wants one for the role, or for any role on the
// way there. held is nil for a role that the server's identity assumes.
func (b *Broker) NeedsStepUp(roleARN string, held *HeldRole) bool {
	if roleARN != "" && b.cfg.RuleFor(roleARN).RequireStepUp {
		return true
	}
	return held != nil && held.IsChained() && b.NeedsStepUp(held.Via, held.parent)
}

// Roles lists what the caller has now, by account and name. It leaves out what is only by request.
func (b *Broker) Roles(ctx context.Context, c *login.Caller) api.Roles {
	if err := b.logins.RefreshIfExpired(ctx, c); err != nil {
		b.log.Warn("listing roles without a refresh", "request_id", c.Reference, "error", err)
	}
	windows, err := b.windowRoles(ctx, c)
	if err != nil {
		b.log.Warn("listing roles without their windows", "request_id", c.Reference, "error", err)
	}
	held := b.RolesFrom(c.Person.Roles)
	for _, window := range windows {
		if !slices.ContainsFunc(held, func(role *HeldRole) bool { return role.RoleARN == window.RoleARN }) {
			held = append(held, window)
		}
	}
	list := api.Roles{
		Roles:   make([]api.Role, 0, len(held)),
		Scopes:  b.scopeNames(),
		Notices: b.noticesFor(c.Person),
	}
	stepUpOnTheWay := map[*HeldRole]bool{} // thousands may have one parent
	for _, role := range ByAccountAndName(held, func(h *HeldRole) *api.Role { return &h.Role }) {
		if _, known := stepUpOnTheWay[role.parent]; !known {
			stepUpOnTheWay[role.parent] = b.NeedsStepUp(role.Via, role.parent)
		}
		rule := b.Rule(role)
		role.MaxDurationSeconds = iam.Seconds(rule.MaxDuration)
		role.RequireReason = rule.RequireReason
		role.RequireStepUp = rule.RequireStepUp || stepUpOnTheWay[role.parent]
		list.Roles = append(list.Roles, role.Role)
	}
	return list
}

// noticesFor leaves out one about groups where no group would matter.
func (b *Broker) noticesFor(person *identity.Person) []string {
	shown := *person
	if provider, _ := b.cfg.Provider(person.Provider); len(provider.NamedGroups()) == 0 && !b.requests.AreTaken() {
		shown.GroupsNotice = ""
	}
	return slices.Concat(shown.OwnNotices(), person.Notices)
}

// ByAccountAndName returns things in the order in which their roles are listed.
func ByAccountAndName[T any](things []*T, roleOf func(*T) *api.Role) []*T {
	inAccount := map[string][]*T{}
	for _, thing := range things {
		id := roleOf(thing).AccountID
		inAccount[id] = append(inAccount[id], thing)
	}
	accounts := slices.SortedFunc(maps.Values(inAccount), func(x, y []*T) int {
		return compareAccounts(roleOf(x[0]), roleOf(y[0]))
	})
	for _, account := range accounts {
		slices.SortStableFunc(account, func(x, y *T) int { return compareFolded(roleOf(x).Name, roleOf(y).Name) })
	}
	return slices.Concat(accounts...)
}

// compareAccounts puts named accounts before those that have only an ID.
func compareAccounts(x, y *api.Role) int {
	switch {
	case x.AccountName != "" && y.AccountName == "":
		return -1
	case x.AccountName == "" && y.AccountName != "":
		return 1
	}
	return cmp.Or(compareFolded(x.AccountName, y.AccountName), strings.Compare(x.AccountID, y.AccountID))
}

func compareFolded(a, b string) int { return strings.Compare(identity.Fold(a), identity.Fold(b)) }

// RolesFrom lists the roles that an identity provider gave, and then those that today's chains lead to.
func (b *Broker) RolesFrom(given []identity.Role) []*HeldRole {
	return b.heldRoles(given, b.cfg.Directory().Hops())
}

// WaysInto returns the person's ways into the named role: none, one, or one for
// each IAM provider that offers it.
func (b *Broker) WaysInto(person *identity.Person, name string) []*HeldRole {
	hops := b.cfg.Directory().HopsToward(name)
	var mayLead []identity.Role
	for _, role := range person.Roles {
		if len(hops[role.ARN]) > 0 || path.Base(role.ARN) == path.Base(name) {
			mayLead = append(mayLead, role)
		}
	}
	return slices.DeleteFunc(b.heldRoles(mayLead, hops), func(role *HeldRole) bool { return !role.Is(name) })
}

// chooseRole returns the one way into the named role, and refuses a role that the
// person does not hold. provider may be empty.
func (b *Broker) chooseRole(person *identity.Person, name, provider string) (*HeldRole, error) {
	if name == "" {
		return nil, problem.Invalid("role", "is required", "Give a role's ARN, or account/name.")
	}
	ways := b.WaysInto(person, name)
	if provider != "" {
		ways = slices.DeleteFunc(ways, func(role *HeldRole) bool { return !role.isThrough(provider) })
	}
	if len(ways) == 0 {
		return nil, errNotHeld(name, provider)
	}
	if len(ways) > 1 {
		return nil, errSeveralWays(ways)
	}
	return ways[0], nil
}

func errNotHeld(name, provider string) error {
	what := fmt.Sprintf("%.200q", name)
	if provider != "" {
		what += fmt.Sprintf(" through %.200q", provider)
	}
	return problem.New(problem.Forbidden,
		"Your identity provider does not give you the role "+what+".",
		"Name one of your roles by its ARN or as account/name. If this one was granted just now, sign in again.")
}

func errSeveralWays(ways []*HeldRole) error {
	var choices []string
	for _, way := range ways {
		choice := way.RoleARN
		if way.ProviderARN != "" {
			choice += " through " + way.ProviderARN
		}
		choices = append(choices, choice)
	}
	return problem.Invalid("provider", "the role is offered in more than one way",
		"Name the role and the provider: "+strings.Join(choices, "; ")+".")
}
