package access

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"strings"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/store"
)

// kind orders the revocations of people who are no admins. Its values are a stored format.
type kind int

const (
	ofOwnSession kind = iota
	ofOwnAccess
	// ofWindowOrGrant is the one kind that can end someone else's access.
	ofWindowOrGrant
)

// storedStops is the JSON of a revocation's stops, a stored format.
type storedStops struct {
	Stops []rankedStop `json:"stops"`
	// SelfService means that its author was no admin. Kind goes with it.
	SelfService bool `json:"self_service,omitempty"`
	Kind        kind `json:"kind,omitempty"`
	// MissesSome means that it has sessions which none of its stops hits.
	MissesSome bool `json:"misses_some,omitempty"`
	// People are the keys of those whom one name stood for.
	People  []string `json:"people,omitempty"`
	IsDrill bool     `json:"drill,omitempty"`
}

// storedDetails is the JSON of a revocation's details, a stored format.
type storedDetails struct {
	api.Revocation
	// UserIDs are those of its sessions, by ARN.
	UserIDs map[string]string `json:"user_ids,omitempty"`
}

func readStops(row store.Revocation) (storedStops, error) {
	var stored storedStops
	err := json.Unmarshal([]byte(row.Stops), &stored)
	// An older release kept those too that cannot be written.
	stored.Stops = slices.DeleteFunc(stored.Stops, func(stop rankedStop) bool { return !stop.IsExact() })
	return stored, err
}

func readDetails(row store.Revocation) (storedDetails, error) {
	var details storedDetails
	err := json.Unmarshal([]byte(row.Details), &details)
	return details, err
}

// targetOf is what a search, or a repeat, finds a revocation by.
func targetOf(r api.Revocation) string { return strings.ToLower(r.Target()) }

func kindOf(r api.Revocation) kind {
	switch {
	case r.Person != "":
		return ofOwnAccess
	case r.Request != "" || len(r.Sessions) > 0 && r.Sessions[0].Grant != "":
		return ofWindowOrGrant
	}
	return ofOwnSession
}

func (t task) newRow(details storedDetails, e effect) store.Revocation {
	stored := storedStops{Stops: e.stops, People: e.who.keys(), IsDrill: details.IdentityProvider == DrillProvider}
	stored.MissesSome = slices.ContainsFunc(e.sessions, func(s session) bool { return !e.stopSet.Hits(s.inIAM) })
	if t.actor.selfService {
		stored.SelfService = true
		stored.Kind = kindOf(details.Revocation)
	}
	// Neither type can fail to encode.
	encodedDetails, _ := json.Marshal(details)
	encodedStops, _ := json.Marshal(stored)
	row := store.Revocation{
		ID:       details.ID,
		AuthorID: t.actor.id(),
		Standing: store.Standing{State: api.Pending},
		Created:  details.Created,
		Expires:  details.DenyUntil,
		Stops:    string(encodedStops),
		Details:  string(encodedDetails),
		Target:   targetOf(details.Revocation),
		Holder:   strings.ToLower(details.Holder()),
	}
	switch {
	case len(e.stops) > 0:
	case len(e.sessions) > 0:
		row.Standing = store.Standing{State: api.Failed, Failure: missesSome, Recorded: api.Failed}
	default:
		row.State = api.Applied // AWS has nothing to confirm
		row.Expires = details.Created
	}
	return row
}

// policyOf returns nothing if there is nothing to deny.
func policyOf(id string, stops []rankedStop) json.RawMessage {
	if len(stops) == 0 {
		return nil
	}
	return json.RawMessage(iam.PolicyOf(id, plain(stops)))
}

// stateOf returns a stored state as it is shown.
func (l *Ledger) stateOf(stored string) string {
	if l.Config.Stops.SCP == "" && stored != api.Lifted {
		return api.Manual
	}
	return stored
}

func (l *Ledger) show(row store.Revocation) (api.Revocation, error) {
	details, detailsErr := readDetails(row)
	r, stopsErr := readInForce(row)
	shown := details.Revocation
	shown.State = l.stateOf(row.State)
	shown.Failure = row.Failure
	shown.SelfService = r.SelfService
	shown.DenyPolicy = policyOf(row.ID, r.Stops)
	if row.AppliedStops != "" && shown.State != api.Manual {
		showWhatIsLeft(&shown, r, details.UserIDs)
	}
	return shown, errors.Join(detailsErr, stopsErr)
}

// showWhatIsLeft is for a revocation of which AWS has only a part.
func showWhatIsLeft(shown *api.Revocation, r inForce, userIDs map[string]string) {
	applied := iam.StopSet{}
	var left []rankedStop
	for i, stop := range r.Stops {
		if r.isApplied[i] {
			applied.Add(stop.Stop)
		} else {
			left = append(left, stop)
		}
	}
	shown.DenyLeft = policyOf(r.row.ID, left)
	for _, sessions := range [][]api.LiveSession{shown.Sessions, shown.AlsoHits} {
		for i, s := range sessions {
			sessions[i].StopState = shown.State
			inIAM := iam.Session{
				Role:           s.Role,
				ARN:            s.ARN,
				UserID:         userIDs[s.ARN],
				SourceIdentity: s.SourceIdentity,
				Issued:         s.Issued,
			}
			if applied.Hits(inIAM) {
				sessions[i].StopState = api.Applied
			}
		}
	}
}

func errNoSuchRevocation() error {
	return problem.New(problem.NotFound,
		"There is no such revocation, or it is not yours to see.",
		"Admins and auditors find them on the Access page. The audit trail has older ones.")
}

func (l *Ledger) find(ctx context.Context, id string) (row store.Revocation, err error) {
	err = l.Store.Read(ctx, func(tx *store.Tx) error {
		var found bool
		if row, found = tx.Revocation(id); !found {
			return errNoSuchRevocation()
		}
		return nil
	})
	return row, err
}

// Revocation returns one as it stands.
func (l *Ledger) Revocation(ctx context.Context, id string) (api.Revocation, error) {
	row, err := l.find(ctx, id)
	if err != nil {
		return api.Revocation{}, err
	}
	return l.show(row)
}

// inForce is a revocation that still has something to stop.
type inForce struct {
	storedStops
	row store.Revocation
	// isApplied says of each stop whether AWS was last seen to have it.
	isApplied []bool
}

func readInForce(row store.Revocation) (inForce, error) {
	stored, err := readStops(row)
	r := inForce{storedStops: stored, row: row}
	r.isApplied = make([]bool, len(stored.Stops))
	for i := range r.isApplied {
		r.isApplied[i] = row.State == api.Applied || i < len(row.AppliedStops) && row.AppliedStops[i] == '1'
	}
	return r, err
}

// encodeApplied is the inverse of what readInForce does with AppliedStops.
func encodeApplied(isApplied []bool) string {
	if !slices.Contains(isApplied, true) {
		return ""
	}
	digits := make([]byte, len(isApplied))
	for i, applied := range isApplied {
		digits[i] = '0'
		if applied {
			digits[i] = '1'
		}
	}
	return string(digits)
}

// allInForce lists them oldest first.
func (l *Ledger) allInForce(ctx context.Context) ([]inForce, error) {
	rows, err := l.Store.RevocationsInForce(ctx, l.Now())
	if err != nil {
		return nil, err
	}
	var all []inForce
	for _, row := range rows {
		r, err := readInForce(row)
		if err != nil {
			return nil, err
		}
		if len(r.Stops) > 0 {
			all = append(all, r)
		}
	}
	return all, nil
}
