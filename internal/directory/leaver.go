package directory

import (
	"slices"

	"github.com/rolefob/rolefob/internal/identity"
	"github.com/rolefob/rolefob/internal/store"
)

// Leaver is someone as a provider's SCIM client knows them.
type Leaver struct {
	Provider string
	// Names are those that its record has had, the present one first.
	Names []string
	// ExternalIDs may be subjects.
	ExternalIDs []string
}

// subjectKeyAt is empty until someone has signed in at the provider, and so shown its issuer.
func subjectKeyAt(issuer, subject string) string {
	if issuer == "" || subject == "" {
		return ""
	}
	return (&identity.Person{Issuer: issuer, Subject: subject}).SubjectKey()
}

// Matching returns the records of the provider's own people that have one of the leaver's names
// now, or their external ID as a subject.
func (d Directory) Matching(l Leaver) []store.Person {
	issuer := d.issuerOf(l.Provider)
	var subjectKeys []string
	for _, id := range l.ExternalIDs {
		subjectKeys = append(subjectKeys, subjectKeyAt(issuer, id))
	}
	records := d.Tx.PeopleWith(nil, subjectKeys)
	for _, name := range l.Names {
		for _, record := range d.Tx.PeopleCalled(name) {
			isTheProvidersOwn := record.Provider == l.Provider || issuer != "" && record.Issuer == issuer
			if isTheProvidersOwn && !slices.Contains(IDs(records), record.ID) {
				records = append(records, record)
			}
		}
	}
	return records
}

// KeysOfLeaver keep out whoever comes with one of the leaver's names, or with their external ID.
func (d Directory) KeysOfLeaver(l Leaver) []string {
	var keys []string
	for _, name := range l.Names {
		keys = append(keys, d.keysOfName(l.Provider, name)...)
	}
	for _, id := range l.ExternalIDs {
		keys = append(keys, externalKey(l.Provider, id))
		if key := subjectKeyAt(d.issuerOf(l.Provider), id); key != "" {
			keys = append(keys, key)
		}
	}
	return keys
}

// KeysAgainst returns each key that would keep out someone who matches a SCIM user.
func (d Directory) KeysAgainst(l Leaver) []string {
	return append(d.KeysOfLeaver(l), d.KeysToSuspend(d.Whole(d.Matching(l)), l.Provider, l.Names[0])...)
}

// Unmatched returns those of a provider's records that Matching would find for none of its SCIM users.
func (d Directory) Unmatched(provider string, records []store.Person) []store.Person {
	names, externalIDs := d.Tx.SCIMHandles(provider)
	issuer := d.issuerOf(provider)
	isName, isSubjectKey := map[string]bool{}, map[string]bool{}
	for _, name := range names {
		isName[name] = true
	}
	for _, id := range externalIDs {
		isSubjectKey[subjectKeyAt(issuer, id)] = true
	}
	var unmatched []store.Person
	for _, r := range records {
		hasTheSubject := r.SubjectKey != "" && isSubjectKey[r.SubjectKey]
		isMatched := isName[identity.Fold(r.Name)] || isName[r.Alias] || hasTheSubject
		if r.Provider == provider && !isMatched {
			unmatched = append(unmatched, r)
		}
	}
	return unmatched
}
