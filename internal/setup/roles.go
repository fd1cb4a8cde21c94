package setup

import (
	"slices"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/iam"
)

// planRole returns what the config's chains and offers need of a role.
func (p *planner) planRole(arn string) Role {
	var admitted []Statement
	for _, c := range p.chainsInto(arn) {
		if !p.NeedsApproval(arn) { // a chain would go round the approval
			admitted = append(admitted, p.trustChain(c)...)
		}
	}

	for _, o := range p.serverOffersOf(arn) {
		admitted = append(admitted, p.trustServer(o)...)
	}

	role := Role{
		ARN:        arn,
		Trust:      Policy{Version: policyVersion, Statement: admitted},
		MaxSeconds: iam.Seconds(p.longestForOthers(arn)),
	}
	role.holdChainRights(p.allowChains(arn))
	return role
}

// offersOf returns the offers that spell the role just so.
func (p *planner) offersOf(arn string) []config.Offer {
	return slices.DeleteFunc(p.OffersOf(arn), func(o config.Offer) bool { return o.Role != arn })
}

// serverOffersOf returns those for which the server assumes it.
func (p *planner) serverOffersOf(arn string) []config.Offer {
	return slices.DeleteFunc(p.offersOf(arn), func(o config.Offer) bool { return o.Method != config.AssumeRole })
}

// chainsInto returns the chains that lead to a role. For a wildcard, those are wildcards too. A
// StackSet for an offer has none, since no wildcard chain reaches a role that is by request.
func (p *planner) chainsInto(arn string) []config.Chain {
	chains := p.Directory().Chains()
	if iam.IsWildcard(arn) {
		chains = p.Chains
		if len(p.offersOf(arn)) > 0 {
			return nil
		}
	}
	var into []config.Chain
	for _, c := range chains {
		if c.Role == arn {
			into = append(into, c)
		}
	}
	return into
}

// longestForOthers is the smallest maximum session duration that serves the chains
// and offers that lead to a role. It matters: AWS lets a console last that long.
func (p *planner) longestForOthers(arn string) time.Duration {
	longest := iam.MaxChainedDuration // IAM's least
	for _, o := range p.offersOf(arn) {
		longest = max(longest, o.MaxDuration)
	}
	return min(longest, iam.MaxDuration)
}

// longestForPeople is the same for a role that people sign in to. It is the role's
// cap, or 12 hours. An offer's role gets 12 only as a hub, whose session lasts the login.
func (p *planner) longestForPeople(arn string) time.Duration {
	rule := p.RuleFor(arn)
	isOffered := len(p.offersOf(arn)) > 0
	isHub := slices.ContainsFunc(p.Chains, func(c config.Chain) bool { return c.Via == arn })
	if isOffered && !isHub && !p.HasCap(arn) {
		return max(p.longestForOthers(arn), rule.DefaultDuration)
	}
	return max(p.longestForOthers(arn), rule.MaxDuration)
}

// trustChain admits only the role that the chain comes from, with its external ID.
func (p *planner) trustChain(c config.Chain) []Statement {
	return trustPrincipal(c.Via, requireExternalID(c.ExternalID), p.hopCarries(c))
}

// allowChains lets a role assume only those that its chains lead to. A wildcard
// chain keeps its * only if it is for every account.
func (p *planner) allowChains(via string) []Statement {
	var statements []Statement
	wildcards := map[string]carried{}
	for _, c := range p.Chains {
		if c.Via == via && isForEveryAccount(c) {
			wildcards[c.Role] = p.hopCarries(c)
			statements = allowHop(statements, c.Role, p.hopCarries(c))
		}
	}
	for _, c := range p.Directory().Hops()[via] {
		hop := p.hopCarries(*c)
		if allowed, ok := wildcards[inEveryAccount(c.Role)]; !ok || allowed != hop {
			statements = allowHop(statements, c.Role, hop)
		}
	}
	return statements
}

// noteWildcardRights says how far the * in a hub's policy reaches.
func (p *planner) noteWildcardRights() {
	isEverywhere := func(c config.Chain) bool { return c.Via == p.Role && isForEveryAccount(c) }
	if slices.ContainsFunc(p.Chains, isEverywhere) {
		p.note("The * in the chain policy also covers accounts outside your organisation that choose to trust %s. "+
			"To exclude them, add a StringEquals condition on aws:ResourceOrgID.", p.role.Name)
	}
}

func isForEveryAccount(c config.Chain) bool { return c.IsWildcard() && len(c.Accounts) == 0 }

// allowHop adds a role to the statement that has the same actions, or to a new one.
func allowHop(statements []Statement, role string, c carried) []Statement {
	actions := append([]string{"sts:AssumeRole"}, c.actions()...)
	for i, s := range statements {
		if slices.Equal(s.Action, actions) {
			statements[i].Resource = append(statements[i].Resource, role)
			return statements
		}
	}
	return append(statements, Statement{Effect: "Allow", Action: actions, Resource: []string{role}})
}

// trustServer admits only the server's identity, with the offer's external ID and MFA.
func (p *planner) trustServer(o config.Offer) []Statement {
	condition := requireExternalID(o.ExternalID)
	if o.MFASerial != "" {
		condition["Bool"] = map[string][]string{"aws:MultiFactorAuthPresent": {"true"}}
	}
	return trustPrincipal(p.ServerARN, condition, grantCarries)
}

// hopCarries returns what a hop sets, or inherits from the sign-in or an earlier hop.
func (p *planner) hopCarries(c config.Chain) carried {
	hop := p.signInCarries
	hop.context = p.SetContext
	if len(c.Tags) > 0 || p.isOperatorRole(c.Role) {
		hop.tags = true
	}
	for _, earlier := range p.Directory().Upstream(c) {
		if len(earlier.TransitiveTagKeys) > 0 {
			hop.tags = true
		}
		if earlier.SourceIdentity {
			hop.sourceIdentity = true
		}
	}
	return hop
}

// isOperatorRole reports whether operators make grants from their own hold on the role.
func (p *planner) isOperatorRole(arn string) bool {
	return slices.ContainsFunc(p.Helpdesk.Offers, func(o config.Offer) bool {
		return o.Method == config.OperatorRole && o.Role == arn
	})
}

// planOtherRoles plans the roles that chains lead to from this one, and those of offers.
func (p *planner) planOtherRoles() {
	arns := []string{p.Role}
	for i := 0; i < len(arns); i++ { // arns grows as it is walked
		for _, c := range p.Chains {
			if c.Via == arns[i] {
				arns = appendNew(arns, c.Role)
			}
		}
	}
	for _, o := range p.Helpdesk.Offers {
		if o.Method == config.AssumeRole {
			arns = appendNew(arns, o.Role)
		}
	}

	others := arns[1:]
	if len(others) == 0 {
		return
	}
	for _, arn := range others {
		p.plan.OtherRoles = append(p.plan.OtherRoles, p.planRole(arn))
	}
	p.note("Chains and offers also need these roles; run setup for each: %s.", firstFew(others))
}

// planServerPolicy allows the server's identity what the offers need, and no more.
func (p *planner) planServerPolicy() {
	var roles []string
	federates := false
	for _, o := range p.Helpdesk.Offers {
		if o.Method == config.AssumeRole {
			roles = appendNew(roles, o.Role)
		}
		if o.Method == config.FederationToken {
			federates = true
			p.note("For the offer %s, the server's IAM user must also hold all that the scope %s allows.",
				o.Name, o.Scope)
		}
	}

	var statements []Statement
	if len(roles) > 0 {
		statements = append(statements, Statement{
			Effect:   "Allow",
			Action:   append([]string{"sts:AssumeRole"}, grantCarries.actions()...),
			Resource: roles,
		})
	}
	if federates {
		statements = append(statements, Statement{
			Effect:   "Allow",
			Action:   []string{"sts:GetFederationToken", "sts:TagSession"},
			Resource: []string{"arn:" + p.server.Partition.ID + ":sts::" + p.server.Account + ":federated-user/*"},
		})
	}
	if len(statements) == 0 {
		return
	}
	p.plan.ServerPolicy = &Policy{Version: policyVersion, Statement: statements}
	if slices.ContainsFunc(roles, iam.IsWildcard) {
		p.note("The * in the server policy covers any account whose role trusts the server. " +
			"To keep it to your organisation, add a StringEquals condition on aws:ResourceOrgID.")
	}
	p.note("Offers take rolefobd to run as %s (see --server-arn). Attach the server policy to that identity.",
		p.ServerARN)
}

// noteOffers says what the offers of the role mean for the server, and for the roles beyond it.
func (p *planner) noteOffers() {
	for _, o := range p.serverOffersOf(p.Role) {
		if o.MaxDuration > iam.MaxChainedDuration {
			p.note("If the server runs as a role, as on ECS or EKS, that is role chaining, and AWS limits each "+
				"session of the offer %s to an hour. A window gets new ones. A longer session needs an IAM user.",
				o.Name)
		}
		if !o.DenyChaining {
			p.note("Sessions of the offer %s have a source identity. "+
				"To assume a further role, as Terraform and CDK do, "+
				"they need sts:SetSourceIdentity in this role's policy and in that role's trust policy.", o.Name)
		}
	}
}

// firstFew keeps a list short enough to read.
func firstFew(list []string) string { return api.FirstFew(list, 10) }

// appendNew appends s unless the list has it.
func appendNew(list []string, s string) []string {
	if slices.Contains(list, s) {
		return list
	}
	return append(list, s)
}
