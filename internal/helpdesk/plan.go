package helpdesk

import (
	"cmp"
	"time"

	"github.com/rolefob/rolefob/broker"
	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/aws"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/identity"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/store"
)

// secondsOf is how long a grant is asked to last: by default, as short as AWS allows.
func secondsOf(request api.GrantRequest) int {
	if request.DurationSeconds == nil {
		return iam.Seconds(iam.MinDuration)
	}
	return *request.DurationSeconds
}

func claimOf(offer config.Offer, request api.GrantRequest) string {
	return cmp.Or(request.Claim, offer.Claim[0])
}

// draft returns the grant as it is before it has a session.
func (i *issuance) draft(offer config.Offer) *grant {
	operator := i.operator.Person
	invitation := api.Invitation{
		ID:               i.id,
		Offer:            offer.Name,
		Description:      offer.Description,
		Role:             offer.Role,
		Scope:            offer.Scope,
		Operator:         operator.Name,
		Recipient:        i.request.Recipient,
		Claim:            claimOf(offer, i.request),
		IdentityProvider: operator.Provider,
	}
	return &grant{
		details: details{
			Grant: api.Grant{
				Invitation:   invitation,
				Method:       string(offer.Method),
				Reason:       i.request.Reason,
				DenyChaining: offer.DenyChaining,
			},
			ForSelf: isOwnName(operator, i.request.Recipient),
		},
		row: store.Grant{
			ID:         i.id,
			Link:       i.link.Hash(),
			Provider:   operator.Provider,
			OperatorID: i.operator.Login.PersonID,
			State:      stateIssuing,
			Created:    i.desk.now(),
			Expires:    i.desk.now(),
			Details:    "{}",
			GrantTerms: store.GrantTerms{Recipient: identity.Fold(i.request.Recipient)},
		},
	}
}

// planSession says what to ask of STS for the offer's method.
func (i *issuance) planSession(offer config.Offer) (broker.Plan, error) {
	plan := broker.Plan{ServerProfile: offer.AWSProfile}
	plan.RoleARN = offer.Role
	plan.Seconds = new(secondsOf(i.request))
	plan.Tags = []iam.Tag{
		{Key: "rolefob:operator", Value: iam.TagValue(i.operator.Person.Name)},
		{Key: "rolefob:grant", Value: i.id},
	}

	switch offer.Method {
	case config.FederationToken:
		plan.FederatedName = i.sessionName(iam.MaxFederatedName)
	case config.AssumeRole:
		plan.SessionName = i.sessionName(iam.MaxSessionName)
		plan.SourceIdentity = plan.SessionName
		plan.ExternalID = offer.ExternalID
		plan.MFASerial = offer.MFASerial
		plan.MFACode = i.request.MFACode
	case config.OperatorRole:
		held, err := i.operatorsOwnRole(offer)
		if err != nil {
			return broker.Plan{}, err
		}
		plan.Held = held
		plan.SessionName = i.sessionName(iam.MaxSessionName) // only a chain can use it
	}

	scope, violations := i.desk.cfg.ScopeOf(offer)
	plan.Scope = scope
	plan.Partition = i.desk.cfg.OwnerOf(offer).Partition

	end := i.desk.now().Add(time.Duration(*plan.Seconds) * time.Second)
	deadline := iam.Deadline{At: end, DenyChaining: offer.DenyChaining}
	// A scope that fills the policy still works. The config refuses that with deny_chaining.
	if scope.CheckRoomFor(deadline) == nil {
		plan.Deadline = &deadline
	}
	return plan, aws.Invalid(append(violations, plan.Check()...))
}

// sessionName names the recipient and the grant, in at most limit characters.
func (i *issuance) sessionName(limit int) string {
	suffix := "-" + i.id
	return iam.FitName(i.request.Recipient, limit-len(suffix)) + suffix
}

// operatorsOwnRole makes sure that an operator passes on only a role that they
// hold, for no longer than they could have it themselves.
func (i *issuance) operatorsOwnRole(offer config.Offer) (*broker.HeldRole, error) {
	ways := i.desk.broker.WaysInto(i.operator.Person, offer.Role)
	if len(ways) == 0 {
		return nil, problem.New(problem.Forbidden,
			"This offer passes on your own access to "+offer.Role+", and you do not hold that role.",
			"Ask your administrator to give you the role, then sign in again.")
	}
	role := ways[0]
	if limit := i.desk.broker.Rule(role).MaxDuration; secondsOf(i.request) > iam.Seconds(limit) {
		return nil, problem.Invalid("duration_seconds", "is more than the role's cap of "+api.Span(limit),
			"Choose a shorter time.")
	}
	return role, nil
}
