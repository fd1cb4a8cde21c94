package iam

import "slices"

// StopSet finds stops by the sessions that they name. It holds only exact ones.
type StopSet map[Stop][]Stop

// NewStopSet returns a set of the stops.
func NewStopSet(stops []Stop) StopSet {
	set := StopSet{}
	for _, stop := range stops {
		set.Add(stop)
	}
	return set
}

// Add puts a stop in the set, if it is exact.
func (set StopSet) Add(stop Stop) {
	if stop.IsExact() {
		set[stop.AtAnyTime()] = append(set[stop.AtAnyTime()], stop)
	}
}

// Includes reports whether one of its stops hits all that this one does.
func (set StopSet) Includes(stop Stop) bool {
	spans := func(held Stop) bool { return held.spans(stop) }
	if slices.ContainsFunc(set[stop.AtAnyTime()], spans) {
		return true
	}
	inAnyRole := Stop{Key: ByNameInAnyRole, Value: stop.Name()}
	return stop.Key != BySourceIdentity && slices.ContainsFunc(set[inAnyRole], spans)
}

// Find returns a stop that IAM would apply to the session.
func (set StopSet) Find(s Session) (Stop, bool) {
	return set.find(s, []Stop{
		{Key: BySourceIdentity, Value: s.SourceIdentity},
		{Key: ByNameInAnyRole, Value: s.Name()},
		{Key: ByName, Value: s.Name(), Role: s.Role},
		s.ByName(),
	})
}

// Hits reports whether IAM would apply one of its stops to the session.
func (set StopSet) Hits(s Session) bool {
	_, found := set.Find(s)
	return found
}

// Follows reports whether one hits the session by its source identity, and so hits what is
// chained from it too.
func (set StopSet) Follows(s Session) bool {
	_, found := set.find(s, []Stop{{Key: BySourceIdentity, Value: s.SourceIdentity}})
	return found
}

func (set StopSet) find(s Session, ways []Stop) (Stop, bool) {
	for _, way := range ways {
		for _, stop := range set[way] {
			if stop.Covers(s.Issued) {
				return stop, true
			}
		}
	}
	return Stop{}, false
}
