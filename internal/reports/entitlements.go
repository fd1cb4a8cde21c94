package reports

import (
	"context"
	"iter"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/access"
	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/identity"
	"github.com/rolefob/rolefob/internal/login"
	"github.com/rolefob/rolefob/internal/store"
	"github.com/rolefob/rolefob/internal/util/sheet"
)

// peopleBatch is how many people's roles are read at a time.
const peopleBatch = 50

// Offers says who may do what with each offer, at each identity provider where anyone may.
func (r Reader) Offers() []api.OfferRights {
	all := []api.OfferRights{}
	for _, offer := range r.s.Config.Helpdesk.Offers {
		for _, provider := range r.s.Config.IdentityProviders {
			rights := r.rightsAt(provider, offer)
			if offer.IsFor(provider.Name) && len(rights.Askers)+len(rights.BreakGlass)+len(rights.Issuers) > 0 {
				all = append(all, rights)
			}
		}
	}
	return all
}

func (r Reader) rightsAt(provider config.Provider, offer config.Offer) api.OfferRights {
	rights := api.OfferRights{
		Offer:            offer.Name,
		IdentityProvider: provider.Name,
		Role:             offer.Role,
		AccountIDs:       []string{},
		Scope:            offer.Scope,
		Askers:           []string{},
		BreakGlass:       []string{},
		Approvers:        []string{},
		Issuers:          []string{},
	}
	if offer.Role != "" {
		rights.AccountIDs = append(rights.AccountIDs, r.s.Config.AccountsOf(offer)...)
	}
	operators := provider.Operators
	if len(operators) > 0 && len(offer.Operators) > 0 {
		operators = offer.Operators
		rights.AlsoIn = provider.Operators
	}
	if offer.CanBeIssued() {
		rights.Issuers = append(rights.Issuers, operators...)
	}
	if offer.Requests == nil {
		return rights
	}

	rights.Approvals = *offer.Requests.Approvals
	rights.HookMayApprove = offer.HookMayApprove()
	rights.BreakGlass = append(rights.BreakGlass, offer.Requests.BreakGlass...)
	rights.OperatorsApprove = !offer.HasApprovers()
	rights.Approvers = append(rights.Approvers, offer.Requests.Approvers...)
	if rights.OperatorsApprove {
		rights.Approvers = append(rights.Approvers, operators...)
	}
	if len(rights.Approvers) > 0 || !offer.NeedsApproval() {
		rights.Askers = append(rights.Askers, offer.Requests.From...)
	}
	return rights
}

// People lists, by name, those whose names have a text in them.
func (r Reader) People(ctx context.Context, text string) iter.Seq2[api.PersonRoles, error] {
	return func(yield func(api.PersonRoles, error) bool) {
		var after store.Person
		for {
			holders, err := r.s.Store.PeopleWithRoles(ctx, after, strings.TrimSpace(text), peopleBatch)
			if err != nil {
				yield(api.PersonRoles{}, err)
				return
			}
			for _, holder := range holders {
				after = holder.Person
				if holder.Provider != access.DrillProvider && !yield(r.rolesOf(ctx, holder)) {
					return
				}
			}
			if len(holders) < peopleBatch {
				return
			}
		}
	}
}

func (r Reader) rolesOf(ctx context.Context, holder store.PersonWithRoles) (api.PersonRoles, error) {
	marks, err := r.s.Store.Marks(ctx, holder.ID)
	if err != nil {
		return api.PersonRoles{}, err
	}
	lastUsed := map[string]time.Time{}
	for _, mark := range marks {
		lastUsed[mark.Role] = mark.Used
	}

	var given []identity.Role
	for _, arn := range slices.Compact(slices.Sorted(strings.FieldsSeq(holder.Roles.String))) {
		given = append(given, identity.Role{ARN: arn})
	}
	held := r.s.Broker.RolesFrom(given)
	roles := make([]api.RoleUse, len(held))
	// A chained role comes after the one that it starts from, and using it is a use of that too.
	for i, role := range slices.Backward(held) {
		used := lastUsed[role.RoleARN]
		if used.After(lastUsed[role.Via]) {
			lastUsed[role.Via] = used
		}
		roles[i] = api.RoleUse{
			Role:        role.RoleARN,
			AccountID:   role.AccountID,
			AccountName: role.AccountName,
			Via:         role.Via,
			LastUsed:    used,
		}
	}
	return api.PersonRoles{
		Person:           holder.Name,
		IdentityProvider: holder.Provider,
		LastSignIn:       holder.Expires.Add(-login.RememberPeople),
		Roles:            roles,
		Suspended:        holder.IsSuspended,
		RolesUnknown:     !holder.Roles.Valid,
	}, nil
}

// Holding is one role of one person. A person who has none has one Holding with no role.
type Holding struct {
	Holder api.PersonRoles
	api.RoleUse
}

// HoldingColumns are those of the people's roles as CSV. A new one goes last.
var HoldingColumns = []sheet.Column[Holding]{
	{Name: "person", Cell: func(h Holding) string { return h.Holder.Person }},
	{Name: "identity_provider", Cell: func(h Holding) string { return h.Holder.IdentityProvider }},
	{Name: "last_sign_in", Cell: func(h Holding) string { return sheet.Time(h.Holder.LastSignIn) }},
	{Name: "role", Cell: func(h Holding) string { return h.Role }},
	{Name: "account_id", Cell: func(h Holding) string { return h.AccountID }},
	{Name: "account_name", Cell: func(h Holding) string { return h.AccountName }},
	{Name: "via", Cell: func(h Holding) string { return h.Via }},
	{Name: "last_used", Cell: func(h Holding) string { return sheet.Time(h.LastUsed) }},
	{Name: "suspended", Cell: func(h Holding) string { return strconv.FormatBool(h.Holder.Suspended) }},
	{Name: "roles_unknown", Cell: func(h Holding) string { return strconv.FormatBool(h.Holder.RolesUnknown) }},
}

// Holdings is People, one role at a time.
func (r Reader) Holdings(ctx context.Context) iter.Seq2[Holding, error] {
	return func(yield func(Holding, error) bool) {
		for person, err := range r.People(ctx, "") {
			if len(person.Roles) == 0 {
				person.Roles = []api.RoleUse{{}}
			}
			for _, role := range person.Roles {
				if !yield(Holding{Holder: person, RoleUse: role}, err) {
					return
				}
			}
		}
	}
}
