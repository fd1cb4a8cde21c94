package access

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/iam"
)

// maxSelfServiceStops bounds what one revocation that is no admin's gives the keeper to read.
const maxSelfServiceStops = 100

// urgency orders stops where there is no room for all. Its values are a stored format.
type urgency int

const (
	inProduction urgency = iota
	elsewhere
	// precaution is for sessions that rolefob never saw, and that may not exist.
	precaution
)

// rankedStop is a stop as a revocation stores it.
type rankedStop struct {
	iam.Stop
	Urgency urgency `json:"urgency,omitempty"`
}

func plain(stops []rankedStop) []iam.Stop {
	bare := make([]iam.Stop, len(stops))
	for i, stop := range stops {
		bare[i] = stop.Stop
	}
	return bare
}

// rank gives stops the urgency of the session that they are for.
func (l *Ledger) rank(s session, stops ...iam.Stop) []rankedStop {
	level := elsewhere
	if l.isProduction(s) {
		level = inProduction
	}
	var ranked []rankedStop
	for _, stop := range stops {
		ranked = append(ranked, rankedStop{Stop: stop, Urgency: level})
	}
	return ranked
}

// tidy merges the stops that name the same sessions at times that overlap, drops those that
// cannot be written exactly, and puts the most urgent first.
func tidy(stops []rankedStop) []rankedStop {
	slices.SortFunc(stops, func(a, b rankedStop) int {
		return cmp.Or(
			strings.Compare(a.Value, b.Value),
			strings.Compare(string(a.Key), string(b.Key)),
			strings.Compare(a.Role, b.Role),
			a.After.Compare(b.After),
		)
	})
	var merged []rankedStop
	for _, stop := range stops {
		if len(merged) == 0 || !merged[len(merged)-1].absorb(stop) {
			merged = append(merged, stop)
		}
	}
	merged = slices.DeleteFunc(merged, func(stop rankedStop) bool { return !stop.IsExact() })
	slices.SortStableFunc(merged, func(a, b rankedStop) int { return cmp.Compare(a.Urgency, b.Urgency) })
	return merged
}

// absorb takes in a stop that starts no sooner, if the two then hit no more than they did apart.
func (s *rankedStop) absorb(next rankedStop) bool {
	isOpenEnded := s.Before.IsZero()
	if s.AtAnyTime() != next.AtAnyTime() || !isOpenEnded && !next.After.Before(s.Before) {
		return false
	}
	if !isOpenEnded && (next.Before.IsZero() || next.Before.After(s.Before)) {
		s.Before = next.Before
	}
	s.Urgency = min(s.Urgency, next.Urgency)
	return true
}

// cutoffFor is the first second after all the sessions, by our clock and by AWS's.
func cutoffFor(sessions []session, now time.Time) time.Time {
	latest := now
	for _, s := range sessions {
		if s.Issued.After(latest) {
			latest = s.Issued
		}
	}
	return latest.UTC().Truncate(time.Second).Add(time.Second)
}

// stopPlan is how some people's sessions are stopped.
type stopPlan struct {
	task
	who      people
	sessions []session
	others   []session
	cutoff   time.Time
	// before is the cutoff, or zero in a suspension, which stops what they get later too.
	before time.Time
	// taken holds each session name and source identity that anyone else has.
	taken map[string]bool
	// inSeveralRoles holds the session names that only their role's ID would tell apart.
	inSeveralRoles map[string]bool
}

func (t task) newStopPlan(c census, who people, suspend bool) stopPlan {
	p := stopPlan{task: t, who: who, taken: map[string]bool{}}
	for _, s := range c.sessions {
		if who.hold(s) || who.passedOn(s) {
			p.sessions = append(p.sessions, s)
		} else {
			p.others = append(p.others, s)
			p.take(s.inIAM.Name(), s.SourceIdentity)
		}
	}
	for _, person := range c.people {
		if !who.include(person.ID, person.Provider) {
			p.take(person.SessionName, person.SourceIdentity, iam.Name(person.Name))
		}
	}
	p.cutoff = cutoffFor(p.sessions, t.now)
	if !suspend {
		p.before = p.cutoff
	}
	p.inSeveralRoles = p.namesInSeveralRoles()
	return p
}

func (p stopPlan) take(names ...string) {
	for _, name := range names {
		p.taken[name] = true
	}
}

// isTheirs reports whether a policy can match a name in AWS exactly, and, as far as rolefob
// knows, nobody else goes by it.
func (p stopPlan) isTheirs(name string) bool {
	return !p.taken[name] && iam.Stop{Key: iam.BySourceIdentity, Value: name}.IsExact()
}

// isOwnRole reports whether a session bears what their own provider says of them.
func (p stopPlan) isOwnRole(s session) bool { return s.grant == nil || p.who.passedOn(s) }

// namesInSeveralRoles is empty unless an admin asks: a name alone reaches sessions that
// rolefob never saw, and people can often choose their own.
func (p stopPlan) namesInSeveralRoles() map[string]bool {
	several := map[string]bool{}
	if p.actor.selfService {
		return several
	}
	firstRole := map[string]string{}
	for _, s := range p.sessions {
		if p.isOwnRole(s) && !p.isTheirs(s.SourceIdentity) {
			name := s.inIAM.Name()
			firstRole[name] = cmp.Or(firstRole[name], s.Role)
			several[name] = several[name] || firstRole[name] != s.Role
		}
	}
	return several
}

// stopsFor returns the shortest stop that hits a session, and nobody else's as far as can be.
func (p stopPlan) stopsFor(s session) []iam.Stop {
	name := s.inIAM.Name()
	switch {
	case s.inIAM.HasOwnSourceIdentity():
		return []iam.Stop{{Key: iam.BySourceIdentity, Value: s.SourceIdentity}}
	case !p.isOwnRole(s):
		return s.inIAM.Stops(p.cutoff)
	case p.isTheirs(s.SourceIdentity):
		return []iam.Stop{{Key: iam.BySourceIdentity, Value: s.SourceIdentity, Before: p.before}}
	case !p.isTheirs(name):
		return s.inIAM.Stops(p.cutoff)
	case p.inSeveralRoles[name]:
		return []iam.Stop{{Key: iam.ByNameInAnyRole, Value: name, Before: p.before}}
	}
	stop := s.inIAM.ByName()
	stop.Before = p.before
	return []iam.Stop{stop}
}

// stops puts those for their own roles before those for grants, which others can send them.
func (p stopPlan) stops() []rankedStop {
	var own, ofGrants []rankedStop
	for _, s := range p.sessions {
		if p.isOwnRole(s) {
			own = append(own, p.rank(s, p.stopsFor(s)...)...)
		} else {
			ofGrants = append(ofGrants, p.rank(s, p.stopsFor(s)...)...)
		}
	}
	if p.actor.selfService {
		return p.withinSelfService(append(tidy(own), tidy(ofGrants)...))
	}
	// Roles that trust each other renew for ever, long after the first session has gone.
	for _, source := range p.who.sources() {
		if p.isTheirs(source) {
			stop := iam.Stop{Key: iam.BySourceIdentity, Value: source, Before: p.before}
			own = append(own, rankedStop{Stop: stop, Urgency: precaution})
		}
	}
	return append(tidy(own), tidy(ofGrants)...)
}

// withinSelfService leaves out the stops that would hit someone else, and those past the limit.
func (p stopPlan) withinSelfService(stops []rankedStop) []rankedStop {
	stops = stops[:min(len(stops), maxSelfServiceStops)]
	set := iam.NewStopSet(plain(stops))
	for _, other := range p.others {
		for stop, hits := set.Find(other.inIAM); hits && !p.mayStop(other); stop, hits = set.Find(other.inIAM) {
			stops = slices.DeleteFunc(stops, func(ranked rankedStop) bool { return ranked.Stop == stop })
			set = iam.NewStopSet(plain(stops))
		}
	}
	return stops
}
