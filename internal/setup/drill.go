package setup

import (
	"errors"

	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/iam"
)

// PlanDrill plans the role for `rolefobd drill`. It can only assume itself, which is how the drill
// tells whether a session still works.
func PlanDrill(cfg *config.Config, r Request) (Plan, error) {
	p, err := newPlanner(cfg, r)
	if err != nil {
		return Plan{}, err
	}
	if iam.IsWildcard(r.Role) {
		return Plan{}, errors.New("--drill: name one account, other than the management account")
	}

	drillCarries := carried{sourceIdentity: true}
	actions := append([]string{"sts:AssumeRole"}, drillCarries.actions()...)
	mayAssume := Policy{
		Version:   policyVersion,
		Statement: []Statement{{Effect: "Allow", Action: actions, Resource: []string{r.Role}}},
	}
	// IAM takes no principal that does not exist yet, so the role trusts its account, narrowed to itself.
	itself := Statement{
		Effect:    "Allow",
		Principal: &Principal{AWS: p.inAccount("root")},
		Action:    actions,
		Condition: Condition{"ArnEquals": {"aws:PrincipalArn": {r.Role}}},
	}
	server := trustPrincipal(p.ServerARN, nil, drillCarries)
	p.plan.Role = Role{
		ARN:         r.Role,
		Trust:       Policy{Version: policyVersion, Statement: append(server, itself)},
		ChainPolicy: &mayAssume,
		MaxSeconds:  iam.Seconds(iam.MaxChainedDuration),
	}
	p.plan.ServerPolicy = &mayAssume
	p.note("Create the role in an account under the policy of stops.scp, and not in the management account. " +
		"Give it its chain policy, and nothing else.")
	p.note("The drill is taken to run as %s (see --server-arn). Attach the server policy to that identity.",
		p.ServerARN)
	p.note("Then run `rolefobd drill --config FILE --role %s`.", r.Role)
	return p.plan, nil
}
