package templates

import (
	"cmp"
	"maps"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/problem"
)

// A page shows at most this many of each kind. A search finds the rest.
const (
	maxRows       = 200
	maxPeople     = 10
	maxLoginsEach = 5
	// maxUnfolded is how many of a revocation's sessions show before a click.
	maxUnfolded = 10
	// maxOthersInNeed keeps the self-service revocations that need action from burying the page.
	maxOthersInNeed = 20
)

// AccessView is who has access now.
type AccessView struct {
	api.Access
	Sight  Sight
	Search string
	// Revocations are those that the search found. IsOlder marks any page of them but the first.
	Revocations api.Revocations
	IsOlder     bool
	// Use is empty beside a search.
	Use Chart
	// Providers are those of the config.
	Providers []string
	people    []api.RevocationRequest
}

// AddPerson lists someone whom the search found.
func (v *AccessView) AddPerson(name, provider string) {
	person := api.RevocationRequest{Person: name, IdentityProvider: provider}
	if len(v.people) < maxPeople && !slices.Contains(v.people, person) {
		v.people = append(v.people, person)
	}
}

func (v AccessView) isSuspended(person api.RevocationRequest) bool {
	return slices.ContainsFunc(v.Revocations.Revocations, func(r api.Revocation) bool {
		return r.IsSuspending() && r.Person == person.Person && r.IdentityProvider == person.IdentityProvider
	})
}

// unknownName returns the search, if it could be the name of someone whom rolefob does not know.
func (v AccessView) unknownName() string {
	found := len(v.people) + len(v.Sessions) + len(v.Windows) + len(v.Grants) + len(v.Revocations.Revocations)
	if found > 0 || !v.Sight.Admin {
		return ""
	}
	return strings.TrimSpace(v.Search)
}

// needingAction returns admins' revocations, all of them, and then a fair part of the others'.
func (v AccessView) needingAction() (shown []api.Revocation, count int) {
	var others []api.Revocation
	for _, r := range v.Revocations.Revocations {
		switch {
		case !r.NeedsAction(v.Sight.Now):
		case r.SelfService:
			others = append(others, r)
		default:
			shown = append(shown, r)
		}
	}
	count = len(shown) + len(others)
	return append(shown, fairRows(others, maxOthersInNeed, authorOf)...), count
}

func (v AccessView) otherRevocations() []api.Revocation {
	needsAction := func(r api.Revocation) bool { return r.NeedsAction(v.Sight.Now) }
	return slices.DeleteFunc(slices.Clone(v.Revocations.Revocations), needsAction)
}

func (v AccessView) olderLink() string {
	return accessLink(v.Search) + "&cursor=" + url.QueryEscape(v.Revocations.NextCursor)
}

// byPerson groups logins, and keeps their order.
func byPerson(logins []api.PersonLogin) [][]api.PersonLogin {
	var people [][]api.PersonLogin
	places := map[api.PersonAt]int{}
	for _, l := range logins {
		who := api.PersonAt{Person: l.Person, IdentityProvider: l.IdentityProvider}
		if _, isKnown := places[who]; !isKnown {
			places[who] = len(people)
			people = append(people, nil)
		}
		people[places[who]] = append(people[places[who]], l)
	}
	return people
}

func lastEnd(logins []api.PersonLogin) time.Time {
	byEnd := func(a, b api.PersonLogin) int { return a.Expiration.Compare(b.Expiration) }
	return slices.MaxFunc(logins, byEnd).Expiration
}

func placeOf(l api.Login) string {
	if l.Kind == "client" {
		return "Terminal on " + l.Label
	}
	return l.Label
}

// RevocationView is a revocation, or one that is yet to be confirmed.
type RevocationView struct {
	api.Revocation
	Sight   Sight
	Problem *problem.Problem
	// IsOwn means that its person is the reader.
	IsOwn bool
	// IsUnseen means that its person has yet to sign in, and so can only be suspended.
	IsUnseen bool
}

// standing says in words how the Deny stands in AWS.
func (v RevocationView) standing() string {
	switch {
	case v.State == api.Lifted:
		return "It has been lifted. Its Deny and any suspension are gone; the logins and grants that it ended stay ended."
	case len(v.DenyPolicy) == 0 && len(v.Sessions) == 0:
		return "There was no session to stop in AWS."
	case !v.Sight.Now.Before(v.DenyUntil):
		return "Its sessions have all ended, so its Deny is no longer needed."
	case v.State == api.Manual:
		return "The sessions still work. They stop once an IAM administrator applies the policy below."
	case slices.ContainsFunc(v.Sessions, isStopped) || len(v.DenyLeft) > 0:
		return "AWS has only a part of the Deny. The sessions that are not marked as stopped still work."
	case v.State == api.Applied:
		return "AWS has accepted the Deny. It usually takes effect within seconds, and can take minutes."
	}
	return "The sessions still work, since AWS does not have the Deny yet."
}

func isStopped(s api.LiveSession) bool { return s.StopState == api.Applied }

// keysExpire is when the last of the listed sessions' keys does. A deadline can end a session
// before its keys, which last AWS's least duration.
func (v RevocationView) keysExpire() time.Time {
	ends := []time.Time{{}}
	for _, s := range v.Sessions {
		ends = append(ends, s.Expiration, s.Issued.Add(iam.MinDuration))
	}
	return slices.MaxFunc(ends, time.Time.Compare)
}

// unstoppedFirst is its sessions, with those that AWS has not stopped at the top.
func (v RevocationView) unstoppedFirst() []api.LiveSession {
	var unstopped, stopped []api.LiveSession
	for _, s := range v.Sessions {
		if isStopped(s) {
			stopped = append(stopped, s)
		} else {
			unstopped = append(unstopped, s)
		}
	}
	return append(unstopped, stopped...)
}

// policyToApply is what AWS lacks, or else the whole Deny.
func (v RevocationView) policyToApply() (name, text string) {
	if len(v.DenyLeft) > 0 {
		return "What is left of the policy", string(v.DenyLeft)
	}
	return "The policy", string(v.DenyPolicy)
}

func targetFields(r api.RevocationRequest) url.Values {
	fields := url.Values{
		"person":            {r.Person},
		"identity_provider": {r.IdentityProvider},
		"grant":             {r.Grant},
		"access_key_id":     {r.AccessKeyID},
	}
	maps.DeleteFunc(fields, func(_ string, values []string) bool { return values[0] == "" })
	return fields
}

func revokeLink(r api.RevocationRequest) string { return "/access/revoke?" + targetFields(r).Encode() }

func accessLink(name string) string { return "/access?q=" + url.QueryEscape(name) }

var waysToGet = map[api.Action]string{api.ActionConsole: "console", api.ActionClaim: "grant", api.ActionDrill: "drill"}

func howGot(s api.LiveSession) string { return cmp.Or(waysToGet[s.Action], "credentials") }

var stopLabels = map[string]string{
	api.Applied: "stopped",
	api.Pending: "being stopped",
	api.Manual:  "to be stopped by hand",
	api.Failed:  "stop failed",
}

// fairRows returns at most so many, in their order. Where some must go, they are the last
// of whoever has the most, so that one person's cannot push out another's.
func fairRows[T any](rows []T, limit int, owner func(T) string) []T {
	if len(rows) <= limit {
		return rows
	}
	seen := map[string]int{}
	nth := make([]int, len(rows))
	places := make([]int, len(rows))
	for i, row := range rows {
		seen[owner(row)]++
		nth[i] = seen[owner(row)]
		places[i] = i
	}
	slices.SortStableFunc(places, func(a, b int) int { return cmp.Compare(nth[a], nth[b]) })

	var kept []T
	for _, place := range slices.Sorted(slices.Values(places[:limit])) {
		kept = append(kept, rows[place])
	}
	return kept
}

func authorOf(r api.Revocation) string { return r.By }

func providerOf(p api.PersonAt) string { return p.IdentityProvider }

func holderOf(s api.LiveSession) string { return s.Person }

func operatorOf(g api.Grant) string { return g.Operator }

func requesterOf(r api.Request) string { return r.Requester }
