// Package setup says what roles need at the identity provider and in IAM, and writes that for
// a tool to apply. It changes nothing.
package setup

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/saml"
)

// Request says what to set up.
type Request struct {
	// Role may have * for its account, which plans it for a StackSet.
	Role string
	// IdP names the identity provider that signs in to the role.
	IdP string
	// ProviderName names the IAM SAML provider.
	ProviderName string
	// ExistingProvider leaves out the IAM provider, which an account needs once.
	ExistingProvider bool
	// ServerARN is the user or role that rolefobd runs as.
	ServerARN string
	// Sample, if set, shows whether tags and a source identity are sent.
	Sample *saml.Report
	// SetContext lets chains pass on provided_contexts.
	SetContext bool
}

// Plan is what to enter at the identity provider and in IAM.
type Plan struct {
	// EnterAtIdP is empty for a role that only chains or offers lead to.
	EnterAtIdP []Field   `json:"enter_at_identity_provider,omitempty"`
	Provider   *Provider `json:"iam_provider,omitempty"`
	Role       Role      `json:"role"`
	// OtherRoles are those that chains lead to from here, and those of offers.
	OtherRoles []Role `json:"other_roles,omitempty"`
	// Accounts are those that a wildcard role is for today, if that is not all of them.
	Accounts []string `json:"-"`
	// ServerPolicy is the least that the server's identity needs for the offers.
	ServerPolicy *Policy `json:"server_policy,omitempty"`
	// Stops is there if stops.scp is set. It belongs in another account than the role.
	Stops *StopsPlan `json:"stops,omitempty"`
	Notes []string   `json:"notes"`
}

// Field is something to type into a form.
type Field struct {
	Name  string `json:"name"`
	Value string `json:"value"`
}

// Provider is an IAM identity provider: SAML if it has metadata, else OIDC.
type Provider struct {
	ARN      string `json:"arn"`
	Name     string `json:"name,omitempty"`
	Metadata string `json:"saml_metadata_document,omitempty"`
	URL      string `json:"url,omitempty"`
	ClientID string `json:"client_id,omitempty"`
	// Encryption is there if the identity provider has decryption_keys.
	Encryption *ProviderEncryption `json:"encryption,omitempty"`
}

// Role is the IAM side of one role.
type Role struct {
	ARN   string `json:"arn"`
	Trust Policy `json:"trust_policy"`
	// ChainPolicy lets it assume the roles that chains lead to.
	ChainPolicy *Policy `json:"chain_policy,omitempty"`
	// ManagedChainPolicies take its place where it would be too long for an inline policy.
	ManagedChainPolicies []Policy `json:"managed_chain_policies,omitempty"`
	MaxSeconds           int      `json:"max_session_duration"`
}

// planner builds the plan for one request.
type planner struct {
	*config.Config
	Request
	// role and server are the request's Role and ServerARN, parsed.
	role   iam.ARN
	server iam.ARN
	// isServerNamed is false where ServerARN is a guess.
	isServerNamed bool
	// signInCarries is what the identity provider may send.
	signInCarries carried
	plan          Plan
}

// PlanRole plans one role.
func PlanRole(ctx context.Context, cfg *config.Config, r Request) (Plan, error) {
	p, err := newPlanner(cfg, r)
	if err != nil {
		return Plan{}, err
	}

	p.plan.Role = p.planRole(r.Role)
	if cfg.NeedsApproval(r.Role) && p.needsSignIn() {
		return Plan{}, fmt.Errorf("%s needs approval, so it must trust the server alone; "+
			"leave out --idp, and any operator_role offer of it", r.Role)
	}
	if p.needsSignIn() {
		if err := p.planSignIn(ctx); err != nil {
			return Plan{}, err
		}
	} else {
		p.note("Only chains and offers lead to %s. If people also sign in to it directly, add --idp NAME.", p.role.Name)
	}

	if iam.IsWildcard(r.Role) {
		if err := p.planStackSet(); err != nil {
			return Plan{}, err
		}
	} else {
		p.noteWildcardRights()
		p.planOtherRoles()
		p.planServerPolicy()
		p.noteOffers()
	}
	if err := p.checkSizes(); err != nil {
		return Plan{}, err
	}
	if cfg.Stops.SCP != "" {
		p.plan.Stops = new(PlanStops(cfg, ""))
		p.note("`rolefobd setup --stops` prints what stops.scp needs in the management account.")
	}
	ifItExists := "If the role exists, add these statements to its trust policy instead of creating it."
	if cfg.AWS.Callers != nil {
		ifItExists += " Its other statements stay ways in; `rolefobd trust --fix --pin` closes those of people."
	}
	p.note("%s Its permissions are yours to attach.", ifItExists)
	return p.plan, nil
}

// AccountOfServer returns the account in an ARN that --server-arn gave, if it gave one.
func AccountOfServer(arn string) (string, error) {
	if arn == "" {
		return "", nil
	}
	server, err := parseServer(arn)
	return server.Account, err
}

// parseServer takes a user's ARN too, which follows the same rules as a role's.
func parseServer(arn string) (iam.ARN, error) {
	server, err := iam.ParseRole(strings.Replace(arn, ":user/", ":role/", 1))
	if err != nil {
		return iam.ARN{}, fmt.Errorf("--server-arn: %q is not the ARN of an IAM user or role", arn)
	}
	return server, nil
}

// PlanRoles plans each of the roles once, with the rest of the request in common.
func PlanRoles(ctx context.Context, cfg *config.Config, r Request, roles []string) ([]Plan, error) {
	var plans []Plan
	byName := map[string]string{}
	for _, arn := range roles {
		r.Role = arn
		plan, err := PlanRole(ctx, cfg, r)
		if err != nil {
			return nil, err
		}

		name, _ := plan.Role.nameAndPath()
		key := accountOf(arn) + strings.ToLower(name)
		earlier, isTaken := byName[key]
		if earlier == arn {
			continue
		}
		if isTaken {
			return nil, fmt.Errorf("--role: IAM takes %s and %s for one name, whatever the case or path; give one",
				earlier, arn)
		}
		byName[key] = arn
		plans = append(plans, plan)
	}
	return plans, nil
}

// newPlanner checks the request, and fills in its defaults.
func newPlanner(cfg *config.Config, r Request) (*planner, error) {
	role, err := iam.ParseRole(iam.InSomeAccount(r.Role))
	if r.Role == "*" {
		return nil, errors.New(`--role: put the * in place of the account, as in 'arn:aws:iam::*:role/ReadOnly'`)
	}
	if err != nil {
		return nil, fmt.Errorf("--role: %w", err)
	}
	if iam.IsWildcard(r.Role) {
		role.Account = "*"
	}
	p := &planner{Config: cfg, Request: r, role: role, isServerNamed: r.ServerARN != ""}

	p.ServerARN = cmp.Or(r.ServerARN, p.likelyServer())
	p.server, err = parseServer(cmp.Or(r.ServerARN, iam.InSomeAccount(p.ServerARN)))
	if err != nil {
		return nil, err
	}

	p.signInCarries = carried{tags: true, sourceIdentity: true}
	if r.Sample != nil {
		p.signInCarries.tags = len(r.Sample.AWS.Tags) > 0
		p.signInCarries.sourceIdentity = r.Sample.AWS.SourceIdentity != ""
	}
	return p, nil
}

// likelyServer guesses the server's identity: user/rolefob in the account of the
// first assume_role offer, so that the guess is the same for every role of one config.
func (p *planner) likelyServer() string {
	for _, o := range p.Helpdesk.Offers {
		if o.Method == config.AssumeRole && !o.IsWildcard() {
			account, _, _ := strings.Cut(o.Role, ":role/")
			return account + ":user/rolefob"
		}
	}
	return p.inAccount("user/rolefob")
}

// inAccount returns the ARN of an IAM resource in the role's account.
func (p *planner) inAccount(resource string) string {
	return "arn:" + p.role.Partition.ID + ":iam::" + p.role.Account + ":" + resource
}

// needsSignIn reports whether the role is to trust an identity provider. One that
// chains or offers lead to does so only if --idp asks, or operators must sign in to it.
func (p *planner) needsSignIn() bool {
	if p.IdP != "" {
		return true
	}
	if p.isOperatorRole(p.Role) && !p.IsChained(p.Role) {
		return true
	}
	hasAnotherWayIn := len(p.plan.Role.Trust.Statement) > 0
	return !hasAnotherWayIn
}

func (p *planner) note(format string, args ...any) {
	p.plan.Notes = append(p.plan.Notes, fmt.Sprintf(format, args...))
}
