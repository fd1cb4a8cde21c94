package setup

import (
	"fmt"

	"github.com/rolefob/rolefob/internal/iam"
)

// maxManagedPolicies is a new account's quota for a role, which AWS raises on request.
const maxManagedPolicies = 10

func (p Policy) size() int { return iam.PolicySize(toJSON(p)) }

// holdChainRights puts the statements in an inline policy if they fit, and else in managed ones.
func (r *Role) holdChainRights(statements []Statement) {
	if len(statements) == 0 {
		return
	}
	inline := Policy{Version: policyVersion, Statement: statements}
	if inline.size() <= iam.MaxInlinePolicy {
		r.ChainPolicy = &inline
		return
	}
	for _, s := range statements {
		r.ManagedChainPolicies = append(r.ManagedChainPolicies, splitByResource(s)...)
	}
}

// splitByResource spreads a statement over policies that each fit a managed policy.
func splitByResource(s Statement) []Policy {
	policyFor := func(resources []string) Policy {
		part := s
		part.Resource = resources
		return Policy{Version: policyVersion, Statement: []Statement{part}}
	}

	var policies []Policy
	frame := policyFor([]string{""}).size()
	size := frame
	start := 0
	for i, resource := range s.Resource {
		cost := len(toJSON(resource)) // its newline stands for the comma
		if size+cost > iam.MaxManagedPolicy {
			policies = append(policies, policyFor(s.Resource[start:i]))
			size = frame
			start = i
		}
		size += cost
	}
	return append(policies, policyFor(s.Resource[start:]))
}

// checkSizes refuses a role that IAM would refuse, and says what a large one needs.
func (p *planner) checkSizes() error {
	managed := len(p.plan.Role.ManagedChainPolicies)
	if managed > maxManagedPolicies {
		return fmt.Errorf("the chains from %s need %d managed policies, and IAM gives a role %d; "+
			"use a chain with * for the account and no accounts list, or divide them among several hubs",
			p.Role, managed, maxManagedPolicies)
	}
	if managed > 0 {
		p.note("The chains from %s are too many for an inline policy. They take %d of its %d managed policies.",
			p.Role, managed, maxManagedPolicies)
	}

	trust := p.plan.Role.Trust.size()
	if trust > iam.MaxTrustPolicy {
		return fmt.Errorf("the trust policy of %s has %d characters, which is more than IAM allows; "+
			"lead fewer chains and offers to it", p.Role, trust)
	}
	if trust > iam.DefaultTrustQuota {
		p.note("The trust policy of %s has %d characters, and IAM allows %d by default. First raise the quota "+
			"for a trust policy's length, or lead fewer chains and offers to it.", p.Role, trust, iam.DefaultTrustQuota)
	}

	if server := p.plan.ServerPolicy; server != nil && server.size() > iam.MaxUserPolicy {
		p.note("The server policy has %d characters, too many for a user's inline policy. "+
			"Attach it as managed policies of at most %d each.", server.size(), iam.MaxManagedPolicy)
	}
	return nil
}
