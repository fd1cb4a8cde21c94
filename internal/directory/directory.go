// Package directory says which records are one person, whom a name stands for, and who is
// suspended.
//
// A record is what one identity provider says of someone. Two records are one person if
// they have the same issuer and subject, whatever the config calls their providers. A name
// alone never joins records at different issuers.
package directory

import (
	"slices"

	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/identity"
	"github.com/rolefob/rolefob/internal/store"
)

// Directory reads the records through a transaction.
type Directory struct {
	Config *config.Config
	Tx     *store.Tx
}

// RecordOf returns a person's record, without its expiry.
func RecordOf(person *identity.Person) store.Person {
	record := store.Person{
		ID:             person.ID(),
		Provider:       person.Provider,
		Name:           person.Name,
		SessionName:    person.SessionName,
		SourceIdentity: person.SourceIdentity,
		Issuer:         person.Issuer,
		SubjectKey:     person.SubjectKey(),
	}
	if names := person.Names(); len(names) > 1 && person.SubjectType != "transient" {
		record.Alias = names[1]
	}
	return record
}

// IDs returns those of the records.
func IDs(records []store.Person) []string {
	ids := make([]string, len(records))
	for i, record := range records {
		ids[i] = record.ID
	}
	return ids
}

// Present returns the records, at any provider, that have the name now.
func (d Directory) Present(name string) []store.Person {
	isAnother := func(p store.Person) bool { return !isCalled(p.Name, p.Alias, name) }
	return slices.DeleteFunc(d.Tx.PeopleCalled(name), isAnother)
}

// Former returns the records, at any provider, that have had the name.
func (d Directory) Former(name string) []store.Person {
	var ids []string
	for _, former := range d.Tx.FormerNamesLike(name) {
		if isCalled(former.Name, former.Alias, name) {
			ids = append(ids, former.PersonID)
		}
	}
	return d.Tx.PeopleWith(ids, nil)
}

// isCalled heeds case only in an alias.
func isCalled(name, alias, asked string) bool {
	return identity.Fold(name) == identity.Fold(asked) || alias != "" && alias == asked
}

// Called returns the records that a name stands for at a provider: those that have it there,
// or else at a provider with the same issuer. Only if nobody has it now does it stand for
// those who had it before.
func (d Directory) Called(provider, name string) []store.Person {
	if found := d.nearest(provider, d.Present(name)); len(found) > 0 {
		return found
	}
	return d.nearest(provider, d.Former(name))
}

func (d Directory) nearest(provider string, records []store.Person) []store.Person {
	isElsewhere := func(p store.Person) bool { return p.Provider != provider }
	if there := slices.DeleteFunc(slices.Clone(records), isElsewhere); len(there) > 0 {
		return there
	}
	issuer := d.issuerOf(provider)
	return slices.DeleteFunc(records, func(p store.Person) bool { return !d.mayBeOf(issuer, p) })
}

// issuerOf is empty until someone has signed in at the provider.
func (d Directory) issuerOf(provider string) string {
	last, _ := d.Tx.LastAt(provider)
	return last.Issuer
}

// mayBeOf compares issuers where both are known. Otherwise it takes a provider that has left
// the config to have been renamed.
func (d Directory) mayBeOf(issuer string, record store.Person) bool {
	if issuer != "" && record.Issuer != "" {
		return issuer == record.Issuer
	}
	return d.hasLeft(record.Provider)
}

func (d Directory) hasLeft(provider string) bool {
	_, isConfigured := d.Config.Provider(provider)
	return !isConfigured
}

// Whole returns the records, and after them all the others of the same people.
func (d Directory) Whole(records []store.Person) []store.Person {
	var others []store.Person
	for _, record := range records {
		others = append(others, d.Tx.PeopleWith(nil, []string{record.SubjectKey})...)
		for _, namesake := range d.Present(record.Name) {
			if d.isRenamed(namesake, record) || d.isRenamed(record, namesake) {
				others = append(others, namesake)
			}
		}
	}
	whole := slices.Clone(records)
	for _, other := range others {
		if !slices.Contains(IDs(whole), other.ID) {
			whole = append(whole, other)
		}
	}
	return whole
}

// isRenamed joins by name and alias a record that has no subject key and can never get one by
// itself, since its provider has left the config.
func (d Directory) isRenamed(earlier, later store.Person) bool {
	haveNoSubjectKey := earlier.SubjectKey == "" && later.SubjectKey == ""
	return haveNoSubjectKey && d.hasLeft(earlier.Provider) && earlier.Alias == later.Alias
}
