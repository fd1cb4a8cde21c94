package setup

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/iam"
)

// accountOf returns an IAM ARN up to its resource, such as "arn:aws:iam::111122223333:".
func accountOf(arn string) string {
	const resource = 5
	fields := strings.SplitAfterN(arn, ":", resource+1)
	return strings.Join(fields[:min(resource, len(fields))], "")
}

// inEveryAccount returns the wildcard that covers an ARN.
func inEveryAccount(arn string) string {
	partition, _, _ := strings.Cut(arn, ":iam::")
	return partition + iam.AnyAccount + strings.TrimPrefix(arn, accountOf(arn))
}

// planStackSet says where a role for every account may be deployed. It refuses one that
// would admit more than the config does.
func (p *planner) planStackSet() error {
	isOffered := len(p.offersOf(p.Role)) > 0
	if isOffered && iam.IsWildcard(p.ServerARN) {
		return fmt.Errorf("--server-arn is required: the user or role that rolefobd runs as, which %s will trust "+
			"in every account", p.role.Name)
	}
	// A slip in the name must not make a role that people sign in to, where one by request was meant.
	isMeantForAnOffer := p.isServerNamed && slices.ContainsFunc(p.Helpdesk.Offers, config.Offer.IsWildcard)
	if isMeantForAnOffer && p.IdP == "" && !isOffered && len(p.chainsInto(p.Role)) == 0 {
		return fmt.Errorf("--role: no offer or chain has %s, so it would not trust the server; "+
			"check its spelling, or add --idp NAME if people sign in to it", p.Role)
	}
	trustsOnlyTheServer := isOffered && p.IdP == ""
	for _, o := range p.Helpdesk.Offers {
		if p.isNamesake(o.Role) && p.NeedsApproval(o.Role) && !trustsOnlyTheServer {
			return fmt.Errorf("--role: %s needs approval, and a StackSet would give it another way in; "+
				"rename one of the two, or name each account", o.Role)
		}
	}
	for _, c := range p.Chains {
		if c.IsWildcard() && c.Role != p.Role && strings.EqualFold(path.Base(c.Role), p.role.Name) {
			return fmt.Errorf("--role: a chain spells that role %s, and IAM takes the two for one name; give that",
				c.Role)
		}
	}
	if err := p.noteTargets(); err != nil {
		return err
	}
	if isOffered {
		p.planServerPolicy()
		p.noteOffers()
	}
	if exceptions := p.namesakes(); len(exceptions) > 0 {
		p.note("The config says more about these roles, so leave their accounts out of the StackSet "+
			"and run setup for each: %s.", firstFew(exceptions))
	}
	p.note("Deploy the StackSet to one region only, with CAPABILITY_NAMED_IAM. " +
		"ACCOUNT_ID stands for the ID of each account.")

	for i, f := range p.plan.EnterAtIdP {
		p.plan.EnterAtIdP[i].Value = iam.InAccount(f.Value, "ACCOUNT_ID")
	}
	for i, note := range p.plan.Notes {
		p.plan.Notes[i] = iam.InAccount(note, "ACCOUNT_ID")
	}
	return nil
}

// noteTargets names the accounts that the role's chains or offers are limited to.
func (p *planner) noteTargets() error {
	patterns, err := p.targets()
	if err != nil || len(patterns) == 0 {
		return err
	}
	p.plan.Accounts = p.AccountsReached(config.Spread{Role: p.Role, Accounts: patterns})
	p.note("Deploy %s only to the accounts that match %s. The template lists today's under DeployTo.",
		p.role.Name, strings.Join(patterns, ", "))
	return nil
}

// targets returns the patterns of those accounts, or none for all of them.
func (p *planner) targets() (patterns []string, err error) {
	for i, c := range p.chainsInto(p.Role) {
		if i > 0 && !slices.Equal(c.Accounts, patterns) {
			return nil, fmt.Errorf("--role: the chains to %s are for different accounts, and a StackSet would trust "+
				"every hub in all of them; name each account", p.Role)
		}
		patterns = c.Accounts
	}
	// Offers all trust the server, so one StackSet serves them together.
	for _, o := range p.offersOf(p.Role) {
		if len(o.Accounts) == 0 {
			return nil, nil
		}
		for _, pattern := range o.Accounts {
			patterns = appendNew(patterns, pattern)
		}
	}
	return patterns, nil
}

// namesakes lists the roles of the same name that a chain or an offer names in one account.
func (p *planner) namesakes() []string {
	var named []string
	for _, c := range p.Chains {
		named = append(named, c.Role, c.Via)
	}
	for _, o := range p.Helpdesk.Offers {
		named = append(named, o.Role)
	}
	named = slices.DeleteFunc(named, func(arn string) bool { return !p.isNamesake(arn) })
	slices.Sort(named)
	return slices.Compact(named)
}

func (p *planner) isNamesake(arn string) bool {
	return !iam.IsWildcard(arn) && strings.EqualFold(path.Base(arn), p.role.Name)
}
