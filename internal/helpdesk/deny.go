package helpdesk

import (
	"encoding/json"
	"fmt"
	"path"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/aws"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/credfmt"
	"github.com/rolefob/rolefob/internal/iam"
)

// What a grant's Deny policy does, in words.
const (
	hitsOneSession = "It hits this session and nobody else, since the session's name is unique to the grant."
	hitsOperator   = "It also hits any other session of %s in this role that was issued within 30 seconds " +
		"of this one, including their other grants. " +
		"If a console session outlives it, remove DateLessThan, which hits all their later sessions too."
	missesChained  = " It does not stop sessions that the recipient has already chained from it."
	followsChained = " To stop the sessions that the recipient has chained from it too, " +
		"attach the policy as a service control policy."
	howToApply = " Run the command in account %s. It can take minutes to apply."
	noPolicy   = "There is no policy to offer: the reply from STS did not name the session, " +
		"so a Deny could not single it out."
)

const policyFlag = " --policy-document "

// denyCommand returns the start of the command that applies a grant's Deny.
func denyCommand(grantID string, minted *aws.Minted) string {
	target := "put-user-policy --user-name " + credfmt.QuotePOSIX(minted.IAMUser)
	if minted.RoleARN != "" {
		target = "put-role-policy --role-name " + credfmt.QuotePOSIX(path.Base(minted.RoleARN))
	}
	return "aws iam " + target + " --policy-name rolefob-deny-" + grantID
}

// inIAM is what a policy can know the grant's session by.
func (g *grant) inIAM() iam.Session {
	session := iam.Session{
		Role:           g.Role,
		ARN:            g.ARN,
		UserID:         g.UserID,
		SourceIdentity: g.SourceIdentity,
		Issued:         g.IssuedAt,
		Unique:         strings.HasSuffix(g.ARN, "-"+g.ID),
		CanChain:       g.Role != "" && !g.DenyChaining,
	}
	if g.IssuedAt.IsZero() { // the first release kept none of these
		session.Issued = g.Created
		if g.Method == string(config.AssumeRole) {
			session.SourceIdentity = session.Name()
		}
	}
	return session
}

// withDenyAdvice shows a claimed grant with the policy that would stop it, the command that
// applies that, whom else it hits and how long it must stay. Earlier releases stored their own.
func (g *grant) withDenyAdvice() api.Grant {
	shown := g.withoutDenyAdvice()
	shown.DenyUntil = lastUse(g.Grant)
	session := g.inIAM()
	stops := session.Stops(time.Time{})
	if !iam.NewStopSet(stops).Hits(session) {
		shown.DenyEffect = noPolicy
		return shown
	}

	policy := iam.PolicyOf(g.ID, stops)
	shown.DenyPolicy = json.RawMessage(policy)
	if command, _, _ := strings.Cut(g.DenyCommand, policyFlag); command != "" {
		shown.DenyCommand = command + policyFlag + credfmt.QuotePOSIX(policy)
	}
	shown.DenyEffect = g.whomTheDenyHits(session) + fmt.Sprintf(howToApply, g.AccountID) + g.whenToDelete()
	return shown
}

func (g *grant) withoutDenyAdvice() api.Grant {
	shown := g.Grant
	shown.DenyPolicy = nil
	shown.DenyCommand = ""
	shown.DenyEffect = ""
	return shown
}

func (g *grant) whomTheDenyHits(session iam.Session) string {
	whom := hitsOneSession
	if !session.Unique {
		whom = fmt.Sprintf(hitsOperator, g.Operator)
	}
	switch {
	case !session.CanChain:
		return whom
	case session.HasOwnSourceIdentity():
		return whom + followsChained
	}
	return whom + missesChained
}

func (g *grant) whenToDelete() string {
	why := "when the grant's own deadline takes over"
	if !g.DenyChaining && g.Role != "" {
		why += ", unless CloudTrail shows that the session ran `aws login`, which may shed the deadline"
	}
	if g.Deadline.IsZero() {
		why = "and no sooner: a console opened with these credentials can last until then"
	}
	nextMinute := lastUse(g.Grant).Add(time.Minute - 1).Truncate(time.Minute) // since pages show no seconds
	return " Delete the policy after " + nextMinute.Format(api.MessageTime) + ", " + why + "."
}

// lastUse is the latest moment at which a grant's session, or a console made from it, can act.
func lastUse(g api.Grant) time.Time {
	switch {
	case !g.Deadline.IsZero():
		return g.Deadline
	case g.Method == string(config.FederationToken):
		return g.Expiration.Add(iam.MaxFederationDuration)
	default:
		return g.Expiration.Add(iam.MaxDuration)
	}
}
