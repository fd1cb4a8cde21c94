package directory

import (
	"slices"

	"github.com/rolefob/rolefob/internal/identity"
	"github.com/rolefob/rolefob/internal/seal"
	"github.com/rolefob/rolefob/internal/store"
)

// A suspension is a set of keys, a stored format: records' IDs, their subject keys, names and
// subjects at a provider, and names at an issuer.

// externalKey stands for a subject at a provider whose issuer need not be known yet.
func externalKey(provider, subject string) string {
	return "external:" + seal.Token(provider+"\x00"+subject).Hash()
}

// unseenKey stands for whoever has a name at an issuer, under any provider.
func unseenKey(issuer, name string) string {
	return "unseen:" + seal.Token(issuer+"\x00"+identity.Fold(name)).Hash()
}

// KeysToSuspend returns the keys that keep out the people of the records. With no record, they
// keep out whoever comes with the name.
func (d Directory) KeysToSuspend(records []store.Person, provider, name string) []string {
	if len(records) == 0 {
		return d.keysOfName(provider, name)
	}
	keys := keysOfRecords(records)
	isAnother := func(p store.Person) bool { return !slices.Contains(IDs(records), p.ID) }
	for _, record := range records {
		for _, own := range []string{record.Name, record.Alias} {
			if own != "" && !slices.ContainsFunc(d.Called(record.Provider, own), isAnother) {
				keys = append(keys, identity.NameKey(record.Provider, own))
			}
		}
	}
	return keys
}

func (d Directory) keysOfName(provider, name string) []string {
	keys := []string{identity.NameKey(provider, name)}
	if issuer := d.issuerOf(provider); issuer != "" {
		keys = append(keys, unseenKey(issuer, name))
	}
	return keys
}

func keysOfRecords(records []store.Person) []string {
	keys := IDs(records)
	for _, record := range records {
		if record.SubjectKey != "" {
			keys = append(keys, record.SubjectKey)
		}
	}
	return keys
}

// IsSuspended reports whether whoever has the name at the provider is.
func (d Directory) IsSuspended(provider, name string) bool {
	records := d.Whole(d.Called(provider, name))
	return d.Tx.IsSuspended(slices.Concat(d.keysOfName(provider, name), keysOfRecords(records)))
}

// KeysOf returns each key whose suspension keeps the person out. providers are those under
// which an older release may have a record of them.
func KeysOf(person *identity.Person, providers []string) []string {
	keys := append(person.IDsAt(providers), person.ID(), person.SubjectKey())
	keys = append(keys, externalKey(person.Provider, person.Subject))
	for _, name := range person.Names() {
		keys = append(keys, identity.NameKey(person.Provider, name), unseenKey(person.Issuer, name))
	}
	return keys
}
