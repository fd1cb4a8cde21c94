package scim

import (
	"context"
	"encoding/json"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/store"
)

const (
	defaultCount = 100
	maxCount     = 200
)

// User is one as its client is shown it.
type User struct {
	JSON     json.RawMessage
	Location string
}

type meta struct {
	ResourceType string    `json:"resourceType"`
	Created      time.Time `json:"created"`
	LastModified time.Time `json:"lastModified"`
	Location     string    `json:"location"`
}

func (c Client) show(row store.SCIMUser) User {
	location := c.cfg.URL + "/scim/v2/" + c.provider + "/Users/" + row.ID
	shown := readObject([]byte(row.Attributes))
	isOwn := func(key string) bool { return !strings.HasPrefix(key, "urn:") }
	extensions := slices.DeleteFunc(slices.Sorted(maps.Keys(shown)), isOwn)
	shown["schemas"] = encode(append([]string{userSchema}, extensions...))
	shown["id"] = encode(row.ID)
	shown["active"] = encode(row.Active)
	shown["meta"] = encode(meta{
		ResourceType: "User",
		Created:      row.Created.UTC().Truncate(time.Second),
		LastModified: row.Modified.UTC().Truncate(time.Second),
		Location:     location,
	})
	return User{JSON: encode(shown), Location: location}
}

func (c Client) find(tx *store.Tx, id string) (store.SCIMUser, error) {
	found := tx.SCIMUsers(store.SCIMFilter{Provider: c.provider, ID: id}, 0, 1)
	if id == "" || len(found) == 0 {
		return store.SCIMUser{}, problem.New(problem.NotFound,
			"This identity provider has no user with that id.", "Look them up by userName, or create them.")
	}
	return found[0], nil
}

// Get returns one user.
func (c Client) Get(ctx context.Context, id string) (User, error) {
	var row store.SCIMUser
	err := c.store.Read(ctx, func(tx *store.Tx) (err error) {
		row, err = c.find(tx, id)
		return err
	})
	if err != nil {
		return User{}, err
	}
	return c.show(row), nil
}

// List is a page of users.
type List struct {
	Schemas      []string          `json:"schemas"`
	TotalResults int               `json:"totalResults"`
	StartIndex   int               `json:"startIndex"`
	ItemsPerPage int               `json:"itemsPerPage"`
	Resources    []json.RawMessage `json:"Resources"`
}

// List returns the users that a query asks for, inactive ones too, oldest first.
func (c Client) List(ctx context.Context, query url.Values) (List, error) {
	list := List{
		Schemas:    []string{listSchema},
		StartIndex: max(1, numberOr(query.Get("startIndex"), 1)),
		Resources:  []json.RawMessage{},
	}
	count := min(max(0, numberOr(query.Get("count"), defaultCount)), maxCount)
	filter, canMatch, err := readFilter(query.Get("filter"))
	if err != nil || !canMatch {
		return list, err
	}
	filter.Provider = c.provider
	err = c.store.Read(ctx, func(tx *store.Tx) error {
		list.TotalResults = tx.CountSCIMUsers(filter)
		for _, row := range tx.SCIMUsers(filter, list.StartIndex-1, count) {
			list.Resources = append(list.Resources, c.show(row).JSON)
		}
		return nil
	})
	list.ItemsPerPage = len(list.Resources)
	return list, err
}

func numberOr(text string, otherwise int) int {
	number, err := strconv.Atoi(text)
	if err != nil {
		return otherwise
	}
	return number
}
