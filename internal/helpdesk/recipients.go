package helpdesk

import (
	"context"
	"slices"
	"strings"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/directory"
	"github.com/rolefob/rolefob/internal/identity"
	"github.com/rolefob/rolefob/internal/login"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/store"
)

const maxSuggestions = 2000

// Suggestions lists the names of those who last signed in at an operator's own provider.
func (d *Desk) Suggestions(ctx context.Context, c *login.Caller) ([]string, error) {
	operator, err := d.operator(ctx, c)
	if err != nil {
		return nil, err
	}
	people, err := d.store.People(ctx, operator.Provider())
	if err != nil {
		return nil, err
	}
	var names []string
	for _, person := range people[:min(len(people), maxSuggestions)] {
		names = append(names, person.Name)
	}
	slices.Sort(names)
	return slices.Compact(names), nil
}

// WarningFor returns what to tell an operator before a grant is issued to a name that
// nobody has signed in with, or nothing. A grant with a code needs no sign-in.
func (d *Desk) WarningFor(ctx context.Context, c *login.Caller, request api.GrantRequest) (string, error) {
	operator, err := d.operator(ctx, c)
	if err != nil {
		return "", err
	}
	offer, found := d.cfg.Offer(request.Offer)
	name := strings.TrimSpace(request.Recipient)
	if !found || claimOf(offer, request) != api.ClaimBySSO || checkRecipient(name) != nil {
		return "", nil // issuing says what is wrong, if anything is
	}

	people, err := d.store.People(ctx, operator.Provider())
	if err != nil {
		return "", err
	}
	isThem := func(p store.Person) bool { return identity.Fold(p.Name) == identity.Fold(name) || p.Alias == name }
	if slices.ContainsFunc(people, isThem) {
		return "", nil
	}
	return "rolefob has not seen " + name + " sign in at " + operator.Provider() + ". " +
		"If the name is misspelt, nobody can claim the grant.", nil
}

func (d *Desk) isSuspended(ctx context.Context, g *grant) (suspended bool, err error) {
	err = d.store.Read(ctx, func(tx *store.Tx) error {
		suspended = directory.Directory{Config: d.cfg, Tx: tx}.IsSuspended(g.IdentityProvider, g.Recipient)
		return nil
	})
	return suspended && err == nil, err
}

func (d *Desk) checkNotSuspended(ctx context.Context, g *grant) error {
	suspended, err := d.isSuspended(ctx, g)
	if suspended {
		return problem.New(problem.Forbidden,
			g.Recipient+" has been suspended, and cannot be given a session.",
			"Ask an administrator, who can lift that.")
	}
	return err
}
