package scim

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"

	"github.com/rolefob/rolefob/internal/access"
	"github.com/rolefob/rolefob/internal/identity"
	"github.com/rolefob/rolefob/internal/store"
)

const (
	maxAttributeBytes = 16 << 10
	maxNameBytes      = 512
)

// change is one request's transaction.
type change struct {
	Client
	tx *store.Tx
	// leavers is nil until the change has shown that it ends or restores someone's access.
	leavers *access.Leavers
}

var errChangesAccess = errors.New("the change needs its turn among revocations")

// write runs most changes without the lock that admins' revocations take, so that a first sync
// holds none of those up.
func (c Client) write(ctx context.Context, run func(change) error) error {
	locked := func(tx *store.Tx, leavers *access.Leavers) error {
		tx.LockSCIM(c.provider)
		return run(change{Client: c, tx: tx, leavers: leavers})
	}
	err := c.store.Write(ctx, func(tx *store.Tx) error { return locked(tx, nil) })
	if errors.Is(err, errChangesAccess) {
		return c.ledger.WithLeavers(ctx, c.who, locked)
	}
	return err
}

// Create adds a user. One who is inactive is suspended, even if the name is taken.
func (c Client) Create(ctx context.Context, body []byte) (User, error) {
	given, err := readBody(body)
	if err != nil {
		return User{}, err
	}
	var row store.SCIMUser
	var conflict error
	err = c.write(ctx, func(ch change) (err error) {
		e := replacing(given)
		name := e.attributes.text("userName")
		if existing, isTaken := ch.holderOf(name); isTaken {
			conflict = errTaken(name)
			if e.activity == inactive {
				conflict = refuse(uniqueness, "That user exists, and is now inactive and suspended.",
					"Nothing more is needed.")
				_, err = ch.save(existing, edit{attributes: attributesOf(existing), activity: inactive})
			}
			return err
		}
		blank := store.SCIMUser{ID: strings.ToLower(rand.Text()), Provider: c.provider, Active: true, Created: c.now()}
		row, err = ch.save(blank, e)
		return err
	})
	if err = cmp.Or(err, conflict); err != nil {
		return User{}, err
	}
	return c.show(row), nil
}

func attributesOf(row store.SCIMUser) object { return readObject([]byte(row.Attributes)) }

// Replace is a PUT.
func (c Client) Replace(ctx context.Context, id string, body []byte) (User, error) {
	return c.update(ctx, id, body, func(_, given object) edit { return replacing(given) })
}

// Patch applies operations.
func (c Client) Patch(ctx context.Context, id string, body []byte) (User, error) {
	return c.update(ctx, id, body, patching)
}

func (c Client) update(
	ctx context.Context, id string, body []byte, editOf func(stored, given object) edit,
) (User, error) {
	given, err := readBody(body)
	if err != nil {
		return User{}, err
	}
	var row store.SCIMUser
	err = c.write(ctx, func(ch change) (err error) {
		if row, err = c.find(ch.tx, id); err != nil {
			return err
		}
		row, err = ch.save(row, editOf(attributesOf(row), given))
		return err
	})
	if err != nil {
		return User{}, err
	}
	return c.show(row), nil
}

// Delete suspends a user, and keeps only what they can be matched by.
func (c Client) Delete(ctx context.Context, id string) error {
	return c.write(ctx, func(ch change) error {
		row, err := c.find(ch.tx, id)
		if err != nil {
			return err
		}
		before := row
		row.Active = false
		row.Deleted = true
		row.Email = ""
		row.Attributes = "{}"
		row.Modified = c.now()
		ch.tx.PutSCIMUser(row)
		return ch.suspend(before, before, "Deleted at the identity provider.")
	})
}

// save makes an edit, and does what it means for the user's access.
func (ch change) save(before store.SCIMUser, e edit) (store.SCIMUser, error) {
	isNew := before.UserName == ""
	row, err := ch.edited(before, e.attributes)
	switch {
	case e.activity != inactive:
		err = cmp.Or(err, e.fault)
	case err != nil && isNew: // a deactivation needs only a name
		row, err = ch.edited(before, object{"userName": e.attributes.get("userName")})
	case err != nil:
		row, err = before, nil
	}
	if err != nil {
		return row, err
	}
	if e.activity != unsaid {
		row.Active = e.activity == active
	}
	row.Modified = ch.now()
	ch.tx.PutSCIMUser(row)

	isMatchedAnew := row.UserName != before.UserName || row.ExternalID != before.ExternalID
	switch {
	case !row.Active && (e.activity == inactive || isMatchedAnew):
		return row, ch.suspend(before, row, "Deactivated at the identity provider.")
	case row.Active && !before.Active:
		return row, cmp.Or(ch.restore(row.ID), ch.takeOverName(row))
	case row.Active && isMatchedAnew:
		return row, ch.takeOverName(row)
	}
	return row, nil
}

// edited returns the user with other attributes.
func (ch change) edited(row store.SCIMUser, attributes object) (store.SCIMUser, error) {
	for _, ours := range []string{"id", "meta", "schemas", "groups"} {
		attributes.set(ours, nil)
	}
	name := strings.TrimSpace(attributes.text("userName"))
	row.UserName = identity.Fold(name)
	row.ExternalID = attributes.text("externalId")
	row.Email = identity.Fold(attributes.workEmail())
	row.Attributes = string(withoutPasswords(encode(attributes), 0))

	holder, isTaken := ch.holderOf(name)
	longestName := max(len(name), len(row.ExternalID), len(row.Email))
	switch {
	case name == "":
		return row, refuse(invalidValue, "userName is required.",
			"Map it to the name that rolefob shows for the person.")
	case longestName > maxNameBytes || len(row.Attributes) > maxAttributeBytes:
		const format = "A user may have %d KiB of attributes, and %d bytes in a name."
		detail := fmt.Sprintf(format, maxAttributeBytes>>10, maxNameBytes)
		return row, refuse(invalidValue, detail, "Map only userName, externalId and active: rolefob uses no others.")
	case isTaken && holder.ID != row.ID:
		return row, errTaken(name)
	}
	return row, nil
}

func errTaken(name string) error {
	detail := fmt.Sprintf("Another user has the userName %.254q.", name)
	return refuse(uniqueness, detail, "Look them up, and change that one.")
}

func (ch change) holderOf(name string) (store.SCIMUser, bool) {
	folded := identity.Fold(strings.TrimSpace(name))
	if folded == "" {
		return store.SCIMUser{}, false
	}
	found := ch.tx.SCIMUsers(store.SCIMFilter{Provider: ch.provider, UserName: folded}, 0, 1)
	if len(found) == 0 {
		return store.SCIMUser{}, false
	}
	return found[0], true
}
