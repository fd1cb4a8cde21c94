package audit

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/store"
)

// A key is the hash of a person, an account, a role, an action and an outcome. An
// event has one for each way to leave out any of the first three, and a filter
// tries each action and outcome that it leaves open. So a filter reads only its own
// matches, however common each of its parts is alone.

const (
	// indexBatch keeps each transaction short, since SQLite has one writer.
	indexBatch = 100
	// otherAction stands for any action of a later release, which may share the database.
	otherAction api.Action = "other"
)

// searchKey is stored, so it must never change.
func searchKey(person string, place Place, action api.Action, outcome string) int64 {
	parts := []string{person, place.Account, place.Role, string(action), outcome}
	sum := sha256.Sum256([]byte(strings.Join(parts, "\x00")))
	return int64(binary.BigEndian.Uint64(sum[:]) >> 1)
}

func eventKeys(e api.Event) []int64 {
	action := e.Action
	if !slices.Contains(Actions, action) {
		action = otherAction
	}
	place := PlaceOf(e)
	place.Role = clean(place.Role)
	places := []Place{{}, {Account: place.Account}, {Role: place.Role}, place}

	var keys []int64
	for _, name := range append(people(e), "") {
		for _, place := range places {
			keys = append(keys, searchKey(shortName(name), place, action, e.Outcome))
		}
	}
	slices.Sort(keys)
	return slices.Compact(keys)
}

// keys returns those of which every match has one, or none if everything matches.
func (m matcher) keys() []int64 {
	if m == (matcher{}) {
		return nil
	}
	actions := Actions
	if m.action != "" {
		actions = []api.Action{m.action}
	}
	outcomes := Outcomes
	if m.outcome != "" {
		outcomes = []string{m.outcome}
	}
	place := Place{Account: cmp.Or(m.role.Account, m.account), Role: m.role.Role}

	var keys []int64
	for _, action := range slices.Concat(actions, []api.Action{otherAction}) {
		for _, outcome := range outcomes {
			keys = append(keys, searchKey(shortName(m.person), place, action, outcome))
		}
	}
	return keys
}

// hasBroadKeys reports whether the filter gives a full name or an ARN, of which keys have only the short form.
func (m matcher) hasBroadKeys() bool { return m.roleARN != "" || m.person != shortName(m.person) }

// SessionsByDay counts the sessions that were got or claimed on each of the last days in UTC,
// ending with today. It leaves out those of the last moments, which have no keys yet.
func (t *Trail) SessionsByDay(ctx context.Context, days int) ([]int, error) {
	var keys []int64
	for _, action := range []api.Action{api.ActionCredentials, api.ActionConsole, api.ActionClaim} {
		keys = append(keys, searchKey("", Place{}, action, api.OutcomeOK))
	}
	today := t.now().UTC().Truncate(24 * time.Hour)
	counts := make([]int, days)
	for i := range counts {
		day := today.AddDate(0, 0, i+1-days)
		count, err := t.store.CountEventsWithKeys(ctx, keys, eventID(day), eventID(day.AddDate(0, 0, 1)))
		if err != nil {
			return nil, err
		}
		counts[i] = count
	}
	return counts, nil
}

// isImpossible reports whether the filter asks for two different accounts.
func (m matcher) isImpossible() bool {
	return m.account != "" && !admits(m.role.Account, m.account)
}

// Index gives events their keys, and packs them into blocks, until it has caught up. A
// search finds an event before then too, by reading it. Replicas may index at the same time.
func (t *Trail) Index(ctx context.Context) error {
	if err := t.addKeys(ctx); err != nil {
		return err
	}
	return t.store.PackEvents(ctx, eventFacets)
}

// addKeys gives keys to the events that have none, the newest first.
func (t *Trail) addKeys(ctx context.Context) error {
	for {
		rows, err := t.store.EventsWithoutKeys(ctx, indexBatch)
		if err != nil || len(rows) == 0 {
			return err
		}
		keys := make([][]int64, len(rows))
		for i, row := range rows {
			var e api.Event
			if err := json.Unmarshal([]byte(row.Body), &e); err != nil {
				t.log.Error("an audit event is damaged, and no filter will find it", "id", row.ID, "error", err)
				continue
			}
			keys[i] = eventKeys(e)
		}
		err = t.store.Write(ctx, func(tx *store.Tx) error {
			for i, row := range rows {
				tx.KeyEvent(row.ID, keys[i])
			}
			return nil
		})
		if err != nil || len(rows) < indexBatch {
			return err
		}
	}
}
