package access

import (
	"cmp"
	"slices"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/audit"
	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/store"
)

// patience is how long AWS may be unavailable before the trail calls a stop failed.
const patience = time.Minute

const (
	makeRoom = " rolefob adds the rest as soon as there is room. An admin's stops go first, and revoking a whole " +
		"person takes least room. An admin can also lift what is no longer needed, or have the rest applied by hand."
	missesSome   = "Its Deny cannot name all of its sessions, and the others still work. Its notes say what to do."
	policyIsFull = "The policy is full." + makeRoom
	wasDisplaced = "The policy is full, and more important stops have displaced this one's." + makeRoom
)

// outcome is what a visit to AWS found.
type outcome struct {
	wanted iam.StopSet
	// inAWS is nil if the policy could not be read, and so has not been seen to change.
	inAWS   iam.StopSet
	failure error
}

// change is a revocation with its new standing.
type change struct {
	row store.Revocation
	// isNews means that the trail should have it.
	isNews bool
}

func (o outcome) changes(all []inForce, now time.Time) []change {
	var changes []change
	for _, r := range all {
		standing := o.standingOf(r)
		standing.Recorded = standing.State
		if standing.State == api.Pending {
			standing.Recorded = api.Failed
			if now.Sub(r.row.Created) < patience {
				standing.Recorded = r.row.Recorded
			}
		}
		if standing != r.row.Standing {
			c := change{row: r.row, isNews: standing.Recorded != r.row.Recorded}
			c.row.Standing = standing
			changes = append(changes, c)
		}
	}
	return changes
}

// standingOf says applied only of what AWS has confirmed.
func (o outcome) standingOf(r inForce) store.Standing {
	isApplied := slices.Clone(r.isApplied)
	awaitsAWS := false
	isDisplaced := r.row.Failure == wasDisplaced
	for i, stop := range plain(r.Stops) {
		if o.inAWS != nil {
			isApplied[i] = o.inAWS.Includes(stop)
		}
		isWanted := o.wanted.Includes(stop)
		awaitsAWS = awaitsAWS || isWanted && !isApplied[i]
		isDisplaced = isDisplaced || r.isApplied[i] && !isWanted
	}
	hasAll := !slices.Contains(isApplied, false)
	if hasAll && !r.MissesSome {
		return store.Standing{State: api.Applied}
	}

	standing := store.Standing{State: api.Failed, Failure: policyIsFull, AppliedStops: encodeApplied(isApplied)}
	switch {
	case hasAll:
		standing.Failure = missesSome
	case awaitsAWS:
		p := problem.From(o.failure)
		standing.Failure = p.Detail + " " + p.Hint
		if p.Code == problem.AWSUnavailable {
			standing.State = api.Pending
		}
	case isDisplaced:
		standing.Failure = wasDisplaced
	}
	return standing
}

// recordStandings leaves alone a revocation that has been lifted meanwhile.
func recordStandings(tx *store.Tx, changes []change) ([]audit.Entry, error) {
	var entries []audit.Entry
	for _, c := range changes {
		if !tx.SetStanding(c.row.ID, c.row.Standing) || !c.isNews {
			continue
		}
		whole, _ := tx.Revocation(c.row.ID)
		details, err := readDetails(whole)
		if err != nil {
			return nil, err
		}
		entries = append(entries, standingEntry(c.row, details.Revocation))
	}
	return entries, nil
}

// standingEntry is the record of whether AWS has a revocation's Deny. Its author may read it.
func standingEntry(row store.Revocation, r api.Revocation) audit.Entry {
	var entry audit.Entry
	describeTarget(&entry, r)
	entry.Action = api.ActionStopApplied
	entry.Outcome = api.OutcomeOK
	entry.Detail = cmp.Or(row.Failure, "AWS has accepted the Deny.")
	if row.State != api.Applied {
		entry.Action = api.ActionStopFailed
		entry.Outcome = api.OutcomeFailed
	}
	if holder := r.Holder(); holder != "" {
		entry.Role = r.Sessions[0].Role
		entry.Detail = "It is " + holder + "'s. " + entry.Detail
	}
	if row.AuthorID != "" && !isBySCIM(row) {
		entry.Readers = []string{row.AuthorID}
	}
	return entry
}
