package access

import (
	"slices"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/directory"
	"github.com/rolefob/rolefob/internal/helpdesk"
	"github.com/rolefob/rolefob/internal/identity"
	"github.com/rolefob/rolefob/internal/store"
)

// people are those whose access a revocation ends: everyone, everyone at a provider, or all
// whom one name stands for. They are of use only during their task.
type people struct {
	store.Who
	records []store.Person
	formers []store.FormerName
	// provider and name are what they were looked up by.
	provider string
	name     string
	// names are all that they have gone by, folded.
	names []string

	directory directory.Directory
	// standsForThem remembers the directory's answers, by identity.NameKey.
	standsForThem map[string]bool
}

// peopleOf returns the people of the records, under every name and provider that they have had.
func (t task) peopleOf(records []store.Person, provider, name string) people {
	p := people{
		records:       t.directory.Whole(records),
		provider:      provider,
		name:          name,
		directory:     t.directory,
		standsForThem: map[string]bool{},
	}
	p.IDs = directory.IDs(p.records)
	p.formers = t.tx.FormerNamesOf(p.IDs)

	names := []string{name}
	for _, record := range p.records {
		names = append(names, record.Name, record.Alias)
	}
	for _, former := range p.formers {
		names = append(names, former.Name, former.Alias)
	}
	for _, known := range names {
		if known != "" {
			p.names = append(p.names, identity.Fold(known))
		}
	}
	return p
}

func (p people) areMany() bool { return p.Everyone || p.Provider != "" }

// keys tell them from a namesake in a stored revocation.
func (p people) keys() []string {
	if len(p.IDs) == 0 && p.name != "" {
		return []string{identity.NameKey(p.provider, p.name)}
	}
	return slices.Sorted(slices.Values(p.IDs))
}

// sources are the source identities that their providers give them, or once did.
func (p people) sources() []string {
	var sources []string
	for _, record := range p.records {
		sources = append(sources, record.SourceIdentity)
	}
	for _, former := range p.formers {
		sources = append(sources, former.SourceIdentity)
	}
	return sources
}

// include reports whether the person with that ID, at that provider, is one of them.
func (p people) include(id, provider string) bool {
	return p.Everyone || p.Provider != "" && p.Provider == provider || slices.Contains(p.IDs, id)
}

// goBy reports whether a name at a provider stands for them now.
func (p people) goBy(provider, name string) bool {
	if !slices.Contains(p.names, identity.Fold(name)) {
		return false
	}
	key := identity.NameKey(provider, name)
	if answer, isKnown := p.standsForThem[key]; isKnown {
		return answer
	}
	holders := p.directory.Called(provider, name)
	isOneOfThem := func(holder store.Person) bool { return slices.Contains(p.IDs, holder.ID) }
	p.standsForThem[key] = slices.ContainsFunc(holders, isOneOfThem) || len(holders) == 0 && provider == p.provider
	return p.standsForThem[key]
}

// hadTheName reports whether a grant was issued to a name that was theirs at the time.
func (p people) hadTheName(g *helpdesk.Outstanding) bool {
	isAtItsProvider := func(record store.Person) bool { return record.Provider == g.IdentityProvider }
	wasItsName := func(former store.FormerName) bool {
		return identity.Fold(former.Name) == identity.Fold(g.Recipient) && g.Created.Before(former.Until)
	}
	return slices.ContainsFunc(p.formers, wasItsName) && slices.ContainsFunc(p.records, isAtItsProvider)
}

func (p people) wereSent(g *helpdesk.Outstanding) bool {
	return p.include("", g.IdentityProvider) || p.goBy(g.IdentityProvider, g.Recipient) || p.hadTheName(g)
}

func (p people) issued(g *helpdesk.Outstanding) bool {
	return p.include(g.OperatorID, g.IdentityProvider)
}

// hold reports whether they got the session or claimed it. A code does not show who claimed it, so
// that goes by whom it was sent to.
func (p people) hold(s session) bool {
	if p.include(s.PersonID, s.Provider) {
		return true
	}
	return s.grant != nil && s.grant.Claim == api.ClaimByCode && p.wereSent(s.grant)
}

// passedOn reports whether the session is their own role, in another's hands.
func (p people) passedOn(s session) bool {
	return s.grant != nil && s.grant.Method == string(config.OperatorRole) && p.issued(s.grant)
}

// answerFor reports whether they hold the session, or issued its grant.
func (p people) answerFor(s session) bool {
	return p.hold(s) || s.grant != nil && p.issued(s.grant)
}
