package access

import (
	"cmp"
	"slices"

	"github.com/rolefob/rolefob/internal/iam"
)

// shareChars is the room that comes ahead of others' excess. Each revocation by an admin has
// that much, and so has each other person for each kind of revocation.
const shareChars = 800

// tier is the first thing that orders stops. A stop displaces those of a later tier.
type tier int

const (
	adminsShare tier = iota
	adminsExcess
	withinShare
	beyondShare
	// ofDrill displaces nothing.
	ofDrill
)

// DrillProvider is that of the drill's made-up person. No config can have the name.
const DrillProvider = "(drill)"

// bid is a stop's claim to room in the policy. Its fields are in their order of importance.
type bid struct {
	tier tier
	// rank is an admin's stop's urgency, or within a share its kind, the most important first.
	rank int
	// ahead is how much of its own goes first: stops of its revocation for an admin's, and
	// otherwise characters of its author's share. So the large cannot starve the small.
	ahead     int
	isApplied bool
	stop      iam.Stop
}

func compareBids(a, b bid) int {
	return cmp.Or(
		cmp.Compare(a.tier, b.tier),
		cmp.Compare(a.rank, b.rank),
		cmp.Compare(a.ahead, b.ahead),
		trueFirst(a.isApplied, b.isApplied),
	)
}

// render returns the policy that has as many of the stops as fit, the most important first.
// Among equals, the older revocation wins.
func render(all []inForce) string {
	bids := slices.Concat(adminsBids(all), selfServiceBids(all))
	slices.SortStableFunc(bids, compareBids)
	policy := iam.NewDenies("")
	for _, b := range bids {
		if policy.SizeWith(b.stop) <= iam.MaxSCPChars {
			policy.Add(b.stop)
		}
	}
	return policy.String()
}

func adminsBids(all []inForce) []bid {
	var bids []bid
	for _, r := range all {
		if r.SelfService {
			continue
		}
		used := iam.NewDenies("")
		ahead := map[urgency]int{}
		for i, stop := range r.Stops {
			b := bid{
				tier:      adminsExcess,
				rank:      int(stop.Urgency),
				ahead:     ahead[stop.Urgency],
				isApplied: r.isApplied[i],
				stop:      stop.Stop,
			}
			if stop.Urgency != precaution && used.SizeWith(stop.Stop) <= shareChars {
				used.Add(stop.Stop)
				b.tier = adminsShare
			}
			if r.IsDrill {
				b.tier = ofDrill
			}
			bids = append(bids, b)
			ahead[stop.Urgency]++
		}
	}
	return bids
}

type share struct {
	authorID string
	kind     kind
}

func selfServiceBids(all []inForce) []bid {
	var bids []bid
	used := map[share]*iam.Denies{}
	for _, r := range inOrderOfShare(all) {
		owner := share{authorID: r.row.AuthorID, kind: r.Kind}
		if used[owner] == nil {
			used[owner] = iam.NewDenies("")
		}
		for i, stop := range r.Stops {
			used[owner].Add(stop.Stop)
			b := bid{tier: beyondShare, ahead: used[owner].Size(), isApplied: r.isApplied[i], stop: stop.Stop}
			if b.ahead <= shareChars {
				b.tier = withinShare
				b.rank = -int(r.Kind)
			}
			bids = append(bids, b)
		}
	}
	return bids
}

// inOrderOfShare lists the self-service revocations as they use up their shares: the oldest
// first, except that a later ending of all one's access includes the earlier ones.
func inOrderOfShare(all []inForce) []inForce {
	var ofAll, rest []inForce
	for _, r := range all {
		if r.SelfService && r.Kind == ofOwnAccess {
			ofAll = append(ofAll, r)
		} else if r.SelfService {
			rest = append(rest, r)
		}
	}
	slices.Reverse(ofAll)
	return append(rest, ofAll...)
}
