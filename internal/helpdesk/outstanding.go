package helpdesk

import (
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/audit"
	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/store"
)

// Outstanding is a grant that can still give access: a pending one, or a claimed one
// whose session or console may be alive.
type Outstanding struct {
	api.Grant
	OperatorID string
	grant      *grant
}

// OutstandingAmong returns the grants that are.
func OutstandingAmong(rows []store.Grant, now time.Time) ([]Outstanding, error) {
	var all []Outstanding
	for _, row := range rows {
		g, err := readAt(row, now)
		if err != nil {
			return nil, err
		}
		end := lastUse(g.Grant)
		if g.SourceIdentity != "" && !g.DenyChaining { // a stop can still reach what was chained from it
			end = g.Expiration.Add(iam.MaxDuration)
		}
		if g.State == api.Pending || g.State == api.Claimed && now.Before(end) {
			all = append(all, Outstanding{Grant: g.withoutDenyAdvice(), OperatorID: row.OperatorID, grant: g})
		}
	}
	return all, nil
}

// InIAM is what a policy can know its session by.
func (o Outstanding) InIAM() iam.Session { return o.grant.inIAM() }

// Session describes what a claimed grant handed out.
func (o Outstanding) Session() store.Session {
	g := o.grant
	known := g.inIAM()
	return store.Session{
		AccessKeyID:    g.AccessKeyID,
		PersonID:       g.ClaimerID,
		Provider:       g.IdentityProvider,
		Person:         g.Recipient,
		Action:         string(api.ActionClaim),
		Role:           g.Role,
		ARN:            g.ARN,
		UserID:         g.UserID,
		SourceIdentity: known.SourceIdentity,
		Reason:         g.Reason,
		Issued:         known.Issued,
		Expiration:     g.Expiration,
		LastUse:        lastUse(g.Grant),
	}
}

// Revoke erases the credentials that the grant keeps, so that a pending one cannot be
// claimed and a claimed one not opened again. The transaction must have locked it.
func (o Outstanding) Revoke(tx *store.Tx, revocationID string) {
	g := o.grant
	g.Revocation = revocationID
	g.row.Session = nil
	if g.State == api.Pending {
		g.CancelledBecause = "it was revoked"
		g.settle(api.Cancelled)
	}
	g.encodeDetails()
	tx.SaveGrant(g.row)
}

// Describe makes an entry one of the grant's own.
func (o Outstanding) Describe(entry *audit.Entry) { o.grant.describe(entry) }
