package client

import (
	"context"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"
	"unicode"

	"github.com/rolefob/rolefob/internal/api"
)

// chooseRole makes in.Role exact. It may be an ARN, account/name, or any part
// that only one role has. If it is empty, the person picks at the terminal.
func (c *Client) chooseRole(ctx context.Context, in api.Intent) (api.Intent, error) {
	roles := c.cachedRoles()
	found := heldCandidates(roles, in)

	cacheSettlesIt := in.Role != "" && len(found) == 1 && c.savedLogin().Token != ""
	if !cacheSettlesIt {
		fresh, err := c.Roles(ctx)
		if err != nil {
			return api.Intent{}, err
		}
		roles = fresh
		found = heldCandidates(roles, in)
	}
	if len(found) == 0 {
		if offers := matchingOffers(roles.Requestable, in); len(offers) > 0 {
			return api.Intent{}, errByRequest(offers, in.Role)
		}
	}

	role, err := c.chooseAmong(found, roles.Roles, in)
	if err != nil {
		return api.Intent{}, err
	}
	if !role.Is(in.Role) {
		c.Say("Using %s.", Describe(role, roles.Roles))
	}
	return intentFor(in, role, roles.Roles), nil
}

// chooseAmong returns the only role found, or the one that the person picks. It
// never guesses.
func (c *Client) chooseAmong(found, all []api.Role, in api.Intent) (api.Role, error) {
	if len(all) == 0 {
		return api.Role{}, errors.New("you have no AWS roles; ask your administrator for one, then run `rolefob login`")
	}
	if namesakes := inSuffixedAccounts(all, in.Role); len(found) == 0 && len(namesakes) > 0 {
		return api.Role{}, fmt.Errorf("several accounts share the name in %q, so each has its ID too; name one:%s",
			in.Role, listOf(namesakes, all))
	}
	if len(found) == 0 {
		typed := strings.TrimSpace(in.Role + " " + in.Provider)
		return api.Role{}, fmt.Errorf("none of your roles matches %q; "+
			"`rolefob roles` lists them, and `rolefob login` picks up new ones", typed)
	}

	if in.Role == "" {
		if c.NonInteractive || !hasKeyboard() {
			return api.Role{}, errors.New("name a role; `rolefob roles` lists them")
		}
		return pick(found, all)
	}

	if len(found) > 1 {
		return api.Role{}, fmt.Errorf("%q matches %d roles; name one:%s", in.Role, len(found), listOf(found, all))
	}
	return found[0], nil
}

// listOf puts each of the first few roles on a new line.
func listOf(roles, all []api.Role) string {
	var list strings.Builder
	for _, role := range roles[:min(len(roles), 20)] {
		list.WriteString("\n  " + Describe(role, all))
	}
	return list.String()
}

// inSuffixedAccounts returns the roles that account/name would mean, had the server not put
// an ID after the account's name.
func inSuffixedAccounts(roles []api.Role, query string) []api.Role {
	return rolesWhere(roles, func(r api.Role) bool {
		bare, isSuffixed := strings.CutSuffix(r.AccountName, "-"+r.AccountID)
		return isSuffixed && strings.EqualFold(bare+"/"+r.Name, query)
	})
}

// intentFor returns the intent with the role named exactly.
func intentFor(in api.Intent, role api.Role, all []api.Role) api.Intent {
	in.Role = role.RoleARN
	in.Provider = role.ProviderAmong(all)
	return in
}

// candidates returns the roles that match in the most exact way that any does.
func candidates(roles []api.Role, in api.Intent) []api.Role {
	if in.Provider != "" {
		roles = rolesWhere(roles, func(r api.Role) bool { return path.Base(r.ProviderARN) == path.Base(in.Provider) })
	}

	exact := rolesWhere(roles, func(r api.Role) bool { return r.Is(in.Role) })
	if len(exact) > 0 {
		return exact
	}

	query := strings.ToLower(in.Role)
	byName := rolesWhere(roles, func(r api.Role) bool {
		return strings.EqualFold(r.Label(), query) || strings.EqualFold(r.Account()+"-"+r.Name, query)
	})
	if len(byName) > 0 {
		return byName
	}

	if mustMatchExactly(query) {
		return nil
	}
	byPart := rolesWhere(roles, func(r api.Role) bool { return hasEveryWord(r, query) && !cutsAccount(r, query) })
	if len(byPart) > 0 {
		return byPart
	}
	hasTheCapitals := func(r api.Role) bool { return strings.EqualFold(r.Account()+"/"+capitalsOf(r.Name), query) }
	return rolesWhere(roles, hasTheCapitals)
}

// capitalsOf lets prod/ro stand for prod/ReadOnly.
func capitalsOf(name string) string {
	return strings.Join(strings.FieldsFunc(name, func(r rune) bool { return !unicode.IsUpper(r) }), "")
}

func rolesWhere(roles []api.Role, matches func(api.Role) bool) []api.Role {
	var found []api.Role
	for _, r := range roles {
		if matches(r) {
			found = append(found, r)
		}
	}
	return found
}

// mustMatchExactly reports whether the query is an ARN, or an account ID with a
// name. Scripts and profiles hold these, so if that role is gone, a longer name
// must not stand in for it.
func mustMatchExactly(query string) bool {
	if strings.HasPrefix(query, "arn:") {
		return true
	}
	account, _, hasName := strings.Cut(query, "/")
	return hasName && len(account) == 12 && strings.Trim(account, "0123456789") == ""
}

// cutsAccount reports whether the query's account/ is only the tail of the role's
// account: prod/Admin must not mean payments-prod/Admin.
func cutsAccount(r api.Role, query string) bool {
	typed, _, hasName := strings.Cut(query, "/")
	if !hasName || typed == "" {
		return false
	}
	account := strings.ToLower(r.Account())
	return account != typed && strings.HasSuffix(account, typed)
}

// RolesWithWords keeps the roles, held or on offer, whose names have every word of a query.
func RolesWithWords(roles api.Roles, query string) api.Roles {
	query = strings.ToLower(query)
	roles.Roles = slices.DeleteFunc(roles.Roles, func(r api.Role) bool { return !hasEveryWord(r, query) })
	roles.Requestable = slices.DeleteFunc(roles.Requestable, func(o api.Offer) bool {
		return !hasEveryWord(o.AsRole(), query)
	})
	return roles
}

// hasEveryWord reports whether the role's names have every word of a lower-case
// query.
func hasEveryWord(r api.Role, query string) bool {
	_, resource, _ := strings.Cut(r.RoleARN, ":role/")
	names := strings.ToLower(r.Label() + " " + r.AccountID + "/" + resource)
	for word := range strings.FieldsSeq(query) {
		if !strings.Contains(names, word) {
			return false
		}
	}
	return true
}
