package requests

import (
	"encoding/json"
	"slices"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/audit"
	"github.com/rolefob/rolefob/internal/identity"
	"github.com/rolefob/rolefob/internal/login"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/store"
)

// Record is a stored request. Its JSON is a stored format, and holds no secret. State is as
// of the moment of reading.
type Record struct {
	api.Request
	RequesterID string `json:"-"`
	// RequesterNames are all that the requester goes by, folded.
	RequesterNames []string `json:"requester_names"`
	// OfferHash is the hash of the offer, as it was asked for.
	OfferHash string     `json:"terms"`
	Approvals []approval `json:"approvals,omitempty"`
	// IsExpiring is set once the trail says that its window is about to end.
	IsExpiring bool `json:"expiring,omitempty"`

	// storedState may lag behind State, until a sweep records a lapse or an expiry.
	storedState string
}

type approval struct {
	PersonID string   `json:"person_id"`
	Name     string   `json:"name"`
	Names    []string `json:"names"`
	// Approver is a login.Authority's Record.
	Approver *identity.Person `json:"approver"`
}

// Read returns a request as it stands at a time.
func Read(row store.Request, now time.Time) (*Record, error) {
	r := &Record{RequesterID: row.RequesterID, storedState: row.State}
	if err := json.Unmarshal([]byte(row.Details), r); err != nil {
		return nil, err
	}
	r.State = row.State
	if r.State == api.Pending && !now.Before(r.Lapses) {
		r.State = api.Lapsed
	}
	if r.State == api.Approved && !now.Before(r.End) {
		r.State = api.Expired
	}
	return r, nil
}

func (r *Record) row() store.Request {
	r.Approvers = []string{}
	for _, given := range r.Approvals {
		r.Approvers = append(r.Approvers, given.Name)
	}
	if r.Hook.Decision == api.HookApprove {
		r.Approvers = append(r.Approvers, hookName)
	}
	details, _ := json.Marshal(r) // cannot fail for this type
	row := store.Request{
		ID:          r.ID,
		RequesterID: r.RequesterID,
		State:       r.State,
		Created:     r.Created,
		Expires:     r.End,
		Details:     string(details),
		Offer:       r.Offer,
		AccountID:   r.AccountID,
	}
	if r.End.IsZero() {
		row.Expires = r.Lapses
	}
	return row
}

func (r *Record) duration() time.Duration { return time.Duration(r.DurationSeconds) * time.Second }

// keepToPlan has a pending request with a start lapse no later than its window would end.
func (r *Record) keepToPlan(now time.Time) error {
	if r.Start.IsZero() {
		return nil
	}
	end := r.Start.Add(r.duration())
	if !end.After(now) {
		return problem.Invalid("duration_seconds", "a window of that length from its start is over already",
			"Choose a longer time, or a new request with a later start.")
	}
	if end.Before(r.Lapses) {
		r.Lapses = end
	}
	return nil
}

// open starts the window now, or at its start if that is later. One with a start ends as planned,
// however late it is approved.
func (r *Record) open(now time.Time) {
	r.Decided = now.UTC()
	now = r.Decided.Truncate(time.Second)
	if r.Start.IsZero() {
		r.Start = now
	}
	r.End = r.Start.Add(r.duration())
	if r.Start.Before(now) {
		r.Start = now
	}
	r.State = api.Approved
}

func (r *Record) deny(by, because string, now time.Time) {
	r.State = api.Denied
	r.Decided = now.UTC()
	r.ClosedBy = by
	r.ClosedBecause = because
}

// Close ends a live request. The transaction must have locked it.
func (r *Record) Close(tx *store.Tx, by, because string, now time.Time) {
	if r.IsOpen(now) {
		r.End = now.UTC()
	}
	r.State = api.Ended
	r.Closed = now.UTC()
	r.ClosedBy = by
	r.ClosedBecause = because
	tx.SaveRequest(r.row())
}

// ApproverIDs lists who has approved it.
func (r *Record) ApproverIDs() []string {
	var ids []string
	for _, given := range r.Approvals {
		ids = append(ids, given.PersonID)
	}
	return ids
}

// DropApprovals takes back the approvals that some people gave to a pending request, and
// returns their names. The transaction must have locked it.
func (r *Record) DropApprovals(tx *store.Tx, isTheirs func(personID string) bool) (names []string) {
	var kept []approval
	for _, given := range r.Approvals {
		if isTheirs(given.PersonID) {
			names = append(names, given.Name)
		} else {
			kept = append(kept, given)
		}
	}
	r.Approvals = kept
	tx.SaveRequest(r.row())
	return names
}

// Describe makes an entry one of the request's own, which its requester and approvers may read.
func (r *Record) Describe(entry *audit.Entry) {
	entry.Request = r.ID
	entry.Offer = r.Offer
	entry.Target = r.Requester
	entry.Role = r.Role
	entry.AccountName = r.AccountName
	entry.Scope = r.Scope
	entry.Reason = r.Reason
	entry.BreakGlass = r.BreakGlass
	entry.DurationSeconds = r.DurationSeconds
	entry.Start = r.Start
	entry.Expiration = r.End
	r.ShowToApprovers(entry)
}

// ShowToApprovers lets its requester read an entry, and whoever has approved it or could.
func (r *Record) ShowToApprovers(entry *audit.Entry) {
	entry.Readers = slices.Concat(entry.Readers, []string{r.RequesterID}, r.ApproverIDs())
	entry.RemitsAt = r.IdentityProvider
	entry.Remits = []string{login.Remit(r.Offer, ""), login.Remit(r.Offer, r.AccountID)}
}

// namesOf lists, folded, all that a person goes by.
func namesOf(person *identity.Person) []string {
	names := []string{identity.Fold(person.Name)}
	if person.SessionName != "" {
		names = append(names, identity.Fold(person.SessionName))
	}
	return slices.Compact(names)
}

// isSamePerson errs towards yes: another account with any of the same names is the same person.
func isSamePerson(person *identity.Person, id string, names []string) bool {
	isShared := func(name string) bool { return slices.Contains(names, name) }
	return person.ID() == id || slices.ContainsFunc(namesOf(person), isShared)
}
