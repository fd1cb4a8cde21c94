package client

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"path"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/credfmt"
	"github.com/rolefob/rolefob/internal/util/termtext"
)

// chooseOffer returns the one offer that was meant. It is named as any role is, or by its own name.
// If typed is empty and there are several, the person picks at the terminal.
func (c *Client) chooseOffer(ctx context.Context, typed string) (api.Offer, error) {
	if found := exactOffers(c.offersInAccountOf(ctx, typed), typed); len(found) == 1 {
		return found[0], nil
	}
	roles, err := c.Roles(ctx)
	if err != nil {
		return api.Offer{}, err
	}
	offers := roles.Requestable
	if len(offers) == 0 {
		return api.Offer{}, errors.New("there is no role that you can ask for; " +
			"if your groups have changed, run `rolefob login`")
	}
	found := exactOffers(offers, typed)
	if len(found) == 1 {
		return found[0], nil
	}
	if len(found) == 0 {
		found = matchingOffers(offers, api.Intent{Role: typed})
	}
	if typed == "" && len(found) > 1 && !c.NonInteractive && hasKeyboard() {
		role, err := pick(HeldOrRequestable(api.Roles{Requestable: offers}), nil)
		if err != nil {
			return api.Offer{}, err
		}
		found = offersOfRole(offers, role.RoleARN)
	}

	switch len(found) {
	case 0:
		return api.Offer{}, fmt.Errorf("you cannot ask for %q; name one of these:%s",
			typed, listOffers(nearest(offers, typed)))
	case 1:
		if typed != "" {
			c.Say("Asking for %s.", termtext.OneLine(found[0].AsRole().Label()))
		}
		return found[0], nil
	}
	return api.Offer{}, fmt.Errorf("there are %d offers; name one:%s", len(found), listOffers(found))
}

// offersInAccountOf spares the list of thousands where typed starts with an account.
func (c *Client) offersInAccountOf(ctx context.Context, typed string) []api.Offer {
	account, _ := path.Split(typed)
	if account == "" {
		return nil
	}
	route := "offers?account=" + url.QueryEscape(path.Dir(typed))
	reply, _ := get[api.Offers](ctx, c, c.savedLogin().Token, route) // the whole list signs in, and says what is wrong
	return slices.DeleteFunc(reply.Offers, func(o api.Offer) bool { return !o.IsRequestable() })
}

// exactOffers returns those that are named in full: as OFFER, as ACCOUNT/OFFER, or else by their role.
func exactOffers(offers []api.Offer, typed string) []api.Offer {
	byName := slices.DeleteFunc(slices.Clone(offers), func(o api.Offer) bool {
		return typed != o.Name && typed != o.Typed() && typed != typedByName(o)
	})
	if len(byName) > 0 {
		return byName
	}
	return offersOfRole(offers, typed)
}

// typedByName is the offer's Typed, with its account's name for the ID.
func typedByName(o api.Offer) string {
	return strings.Replace(o.Typed(), o.AccountID+"/", o.AsRole().Account()+"/", 1)
}

// matchingOffers returns those whose roles are the candidates.
func matchingOffers(offers []api.Offer, in api.Intent) []api.Offer {
	isCandidate := map[string]bool{}
	for _, role := range candidates(HeldOrRequestable(api.Roles{Requestable: offers}), in) {
		isCandidate[role.RoleARN] = true
	}
	return slices.DeleteFunc(slices.Clone(offers), func(o api.Offer) bool { return !isCandidate[o.Role] })
}

// nearest puts first the offers whose roles are most like what was mistyped.
func nearest(offers []api.Offer, typed string) []api.Offer {
	distance := map[string]int{}
	for _, o := range offers {
		distance[o.Role] = levenshtein.ComputeDistance(strings.ToLower(typed), strings.ToLower(o.AsRole().Label()))
	}
	nearestFirst := func(a, b api.Offer) int { return distance[a.Role] - distance[b.Role] }
	return slices.SortedStableFunc(slices.Values(offers), nearestFirst)
}

// offersOfRole returns the offers whose role has just that name.
func offersOfRole(offers []api.Offer, name string) []api.Offer {
	return slices.DeleteFunc(slices.Clone(offers), func(o api.Offer) bool { return !isNamed(o.AsRole(), name) })
}

func isNamed(role api.Role, name string) bool {
	return role.Is(name) || strings.EqualFold(role.Label(), name)
}

// listOffers puts each of the first few on a new line.
func listOffers(offers []api.Offer) string {
	const few = 10
	var list strings.Builder
	for _, o := range offers[:min(len(offers), few)] {
		line := typedByName(o) + "  " + o.AsRole().Label()
		if o.NeedsAccount && len(offersOfRole(offers, o.Role)) == 1 {
			line = o.AsRole().Label()
		}
		list.WriteString("\n  " + termtext.OneLine(line))
	}
	if len(offers) > few {
		fmt.Fprintf(&list, "\n  and %d more; any part of an account's or a role's name narrows them", len(offers)-few)
	}
	return list.String()
}

// HowToAsk returns the command that asks for an offer.
func HowToAsk(o api.Offer) string {
	command := "rolefob request " + credfmt.QuotePOSIX(typedByName(o)) + " --reason TEXT"
	if !o.CanRequest {
		command += " --break-glass"
	}
	return termtext.OneLine(command)
}

// heldCandidates is candidates, except that the full name of a role that is
// only on offer never stands for part of another's.
func heldCandidates(roles api.Roles, in api.Intent) []api.Role {
	found := candidates(roles.Roles, in)
	if len(offersOfRole(roles.Requestable, in.Role)) == 0 {
		return found
	}
	return rolesWhere(found, func(r api.Role) bool { return isNamed(r, in.Role) })
}

// errByRequest says how to get a role that is only on offer.
func errByRequest(offers []api.Offer, typed string) error {
	if slices.ContainsFunc(offers, func(o api.Offer) bool { return o.Role != offers[0].Role }) {
		return fmt.Errorf("%q matches only roles that are by request; "+
			"ask for one with `rolefob request NAME --reason TEXT`:%s",
			typed, listOffers(offers))
	}
	return fmt.Errorf("%s is by request, and you have no window open; ask with `%s`, "+
		"unless `rolefob requests` shows one that is pending or opens later",
		termtext.OneLine(offers[0].AsRole().Label()), HowToAsk(offers[0]))
}

// HeldOrRequestable lists each role that the person has or can ask for.
func HeldOrRequestable(roles api.Roles) []api.Role {
	all := slices.Clone(roles.Roles)
	isListed := map[string]bool{}
	for _, role := range all {
		isListed[role.RoleARN] = true
	}
	for _, o := range roles.Requestable {
		if !isListed[o.Role] {
			all = append(all, o.AsRole())
		}
		isListed[o.Role] = true
	}
	return all
}
