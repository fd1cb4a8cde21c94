package scim

import (
	"slices"
	"strings"

	"github.com/rolefob/rolefob/internal/directory"
	"github.com/rolefob/rolefob/internal/store"
)

// asMatched is a user by their present name, as it was sent, and their external ID.
func asMatched(row store.SCIMUser) directory.Leaver {
	name := strings.TrimSpace(attributesOf(row).text("userName"))
	matched := directory.Leaver{Provider: row.Provider, Names: []string{name}}
	if row.ExternalID != "" {
		matched.ExternalIDs = []string{row.ExternalID}
	}
	return matched
}

// suspend goes by all that the user has been called, since Entra renames those whom it deletes.
// It spares whoever has one of those names or IDs now.
func (ch change) suspend(before, row store.SCIMUser, reason string) error {
	if ch.leavers == nil {
		return errChangesAccess
	}
	leaver := asMatched(row)
	var successors []store.SCIMUser
	for _, name := range ch.tx.SCIMNamesOf(row.ID) {
		if holder, isTaken := ch.holderOf(name); isTaken && holder.Active {
			successors = append(successors, holder)
		} else if name != row.UserName {
			leaver.Names = append(leaver.Names, name)
		}
	}
	if before.ExternalID != "" && before.ExternalID != row.ExternalID {
		leaver.ExternalIDs = append(leaver.ExternalIDs, before.ExternalID)
	}
	for _, successor := range successors {
		isSuccessors := func(id string) bool { return id == successor.ExternalID }
		leaver.ExternalIDs = slices.DeleteFunc(leaver.ExternalIDs, isSuccessors)
	}

	if err := ch.leavers.Suspend(row.ID, leaver, reason); err != nil {
		return err
	}
	for _, successor := range successors {
		if err := ch.leavers.Spare(row.ID, asMatched(successor)); err != nil {
			return err
		}
	}
	return nil
}

func (ch change) restore(id string) error {
	if ch.leavers == nil {
		return errChangesAccess
	}
	return ch.leavers.Restore(id)
}

// takeOverName lets an active user in, where a leaver has had their name.
func (ch change) takeOverName(row store.SCIMUser) error {
	for _, leaver := range ch.tx.SCIMLeaversCalled(ch.provider, row.UserName) {
		if ch.leavers == nil {
			return errChangesAccess
		}
		var err error
		if isHiredAgainAs(leaver, row) {
			err = ch.leavers.Restore(leaver.ID)
			ch.tx.EraseSCIMUser(leaver.ID)
		} else {
			err = ch.leavers.Spare(leaver.ID, asMatched(row))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func isHiredAgainAs(leaver, row store.SCIMUser) bool {
	hadNameLast := strings.HasSuffix(leaver.UserName, row.UserName) // Entra puts an ID before it
	return leaver.Deleted && leaver.ExternalID == row.ExternalID && (row.ExternalID != "" || hadNameLast)
}
