package helpdesk

import (
	"encoding/json"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/audit"
	"github.com/rolefob/rolefob/internal/identity"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/seal"
	"github.com/rolefob/rolefob/internal/store"
	"github.com/rolefob/rolefob/internal/util/spoken"
)

// A grant's row is reserved before STS is called, so that a double submit makes
// one call. Nobody sees these two states.
const (
	stateIssuing   = "issuing"
	stateNotIssued = "failed"
)

// sealedGrant is the purpose for which a grant's session is sealed.
const sealedGrant = "grant"

// details is a grant's JSON, a stored format. It holds no secret.
type details struct {
	api.Grant
	// ForSelf means that the operator is the recipient, as the offer allowed.
	ForSelf bool `json:"for_self,omitempty"`
	// ClaimedFrom is the claimer's address.
	ClaimedFrom string `json:"claimed_from,omitempty"`
	// ClaimerID is set if the claimer was signed in.
	ClaimerID string `json:"claimer_id,omitempty"`
	// These three are what a policy can know its session by.
	UserID         string    `json:"user_id,omitempty"`
	SourceIdentity string    `json:"source_identity,omitempty"`
	IssuedAt       time.Time `json:"issued_at,omitzero"`
	// Basis is nil in a grant of the first release.
	Basis *basis `json:"basis,omitempty"`
	// Failure is why a grant was not issued.
	Failure *problem.Problem `json:"failure,omitempty"`
}

// grant is a stored row with its details read. State is as of the moment of reading.
type grant struct {
	details
	row store.Grant
	// objection is why the config no longer allows it, if load found so.
	objection string
}

func (d *Desk) read(row store.Grant) (*grant, error) { return readAt(row, d.now()) }

func readAt(row store.Grant, now time.Time) (*grant, error) {
	g := &grant{row: row}
	if err := json.Unmarshal([]byte(row.Details), &g.details); err != nil {
		return nil, err
	}
	g.ID = row.ID
	g.Created = row.Created.UTC()
	g.Expiration = row.Expires.UTC()
	g.State = row.State
	if row.State == api.Pending && !now.Before(row.Expires) {
		g.State = api.Expired // which is never stored
	}
	return g, nil
}

// lock reads a grant again, and keeps other transactions from it until this one ends.
func (d *Desk) lock(tx *store.Tx, id string) (*grant, error) {
	row, found := tx.LockGrant(id)
	if !found { // it has been swept
		return nil, ErrUnclaimable(api.Invitation{State: api.Expired})
	}
	return d.read(row)
}

// encodeDetails puts changed details in the row.
func (g *grant) encodeDetails() {
	encoded, _ := json.Marshal(g.details) // cannot fail for this type
	g.row.Details = string(encoded)
	session := g.inIAM()
	g.row.GrantTerms = store.GrantTerms{
		Recipient:      identity.Fold(g.Recipient),
		ClaimerID:      g.ClaimerID,
		AccessKeyID:    g.AccessKeyID,
		SessionName:    session.Name(),
		SourceIdentity: session.SourceIdentity,
	}
}

// settle moves the grant to a state in which nobody can claim it, and erases the
// session that was waiting.
func (g *grant) settle(state string) {
	g.State = state
	g.row.State = state
	g.row.Session = nil
}

func (g *grant) wasIssued() bool { return g.State != stateIssuing && g.State != stateNotIssued }

// forOperator is what the operator may see. The Deny policy is only for a claimed
// grant: the credentials of any other never left.
func (g *grant) forOperator() api.Grant {
	if g.State != api.Claimed {
		return g.withoutDenyAdvice()
	}
	return g.withDenyAdvice()
}

// describe lets any of a grant's events, found by any key, name both people and
// the reason. Its operator may read them all.
func (g *grant) describe(entry *audit.Entry) {
	entry.Grant = g.ID
	entry.Offer = g.Offer
	entry.Operator = g.Operator
	entry.Recipient = g.Recipient
	entry.RecipientAt = g.IdentityProvider
	entry.Reason = g.Reason
	entry.Role = g.Role
	entry.Scope = g.Scope
	entry.AccessKeyID = g.AccessKeyID
	entry.SessionARN = g.ARN
	entry.Expiration = g.Expiration
	entry.Readers = append(entry.Readers, g.row.OperatorID)
}

// pendingKey seals a session that waits for its claim. The code is part of it, so
// the link and a copy of the database are not enough without guessing.
func (g *grant) pendingKey(link seal.Token, code string) seal.Token {
	if g.Claim == api.ClaimByCode {
		return link.Derive("code " + spoken.Plain(code))
	}
	return link
}

// claimedKey seals a claimed session under the claimer's own secret, since the
// operator has the link and the code too.
func claimedKey(link, retrySecret seal.Token) seal.Token {
	return link.Derive("claimer " + string(retrySecret))
}
