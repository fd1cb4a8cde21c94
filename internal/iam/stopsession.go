package iam

import (
	"strings"
	"time"
)

// issueMargin covers the gap between the Date of AWS's reply and the issue time in the token.
const issueMargin = 30 * time.Second

// Session is what a policy can know a session by.
type Session struct {
	// Role is empty for a federated user.
	Role string
	ARN  string
	// UserID is empty if STS's reply was not kept.
	UserID         string
	SourceIdentity string
	Issued         time.Time
	// Unique means that no other session has, or will have, its name.
	Unique bool
	// CanChain means that it may assume other roles.
	CanChain bool
}

// Name is the session's name in AWS.
func (s Session) Name() string { return s.ARN[strings.LastIndex(s.ARN, "/")+1:] }

// AccountID is empty if the session's ARNs are not whole.
func (s Session) AccountID() string {
	for _, arn := range []string{s.Role, s.ARN} {
		if fields := strings.Split(arn, ":"); len(fields) >= 6 {
			return fields[4]
		}
	}
	return ""
}

// ByName is the stop for every session that has this one's role and name.
func (s Session) ByName() Stop {
	switch {
	case s.UserID != "":
		return Stop{Key: ByUserID, Value: s.UserID}
	case s.Role == "": // a federated user's ID is known without asking
		return Stop{Key: ByUserID, Value: s.AccountID() + ":" + s.Name()}
	}
	return Stop{Key: ByName, Value: s.Name(), Role: s.Role}
}

// HasOwnSourceIdentity reports whether that leads to this session, and to no other but those
// chained from it.
func (s Session) HasOwnSourceIdentity() bool { return s.Unique && s.SourceIdentity == s.Name() }

// Stops returns the stops for this session and as few others as can be. They spare whatever
// is issued from the cutoff on, unless that is zero.
func (s Session) Stops(cutoff time.Time) []Stop {
	stop := s.ByName()
	if !s.Unique {
		issued := s.Issued.UTC().Truncate(time.Second)
		stop.After = issued.Add(-issueMargin)
		stop.Before = issued.Add(issueMargin)
		if !cutoff.IsZero() && cutoff.Before(stop.Before) {
			stop.Before = cutoff
		}
	}
	if s.CanChain && s.HasOwnSourceIdentity() {
		return []Stop{stop, {Key: BySourceIdentity, Value: s.SourceIdentity}}
	}
	return []Stop{stop}
}
