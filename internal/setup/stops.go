package setup

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"strconv"

	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/iam"
)

const (
	scpName = "rolefob-stops"
	// unknownSCP stands for the ID of a policy that is yet to be made. It matches none.
	unknownSCP     = "POLICY_ID"
	unknownAccount = "ACCOUNT_ID"
)

// StopsPlan is what stops.scp needs in the organization's management account.
type StopsPlan struct {
	// SCP stops nobody until rolefob writes to it.
	SCP json.RawMessage `json:"service_control_policy"`
	// ServerPolicy lets the server read and write that policy, and no other.
	ServerPolicy Policy `json:"server_policy"`
	// DelegationPolicy lets an identity outside the management account hold those rights.
	DelegationPolicy Policy `json:"delegation_policy"`
	// LoginCap is a second SCP, which keeps an `aws login` from outliving a stop.
	LoginCap Policy   `json:"login_cap_policy"`
	Notes    []string `json:"notes"`
}

// PlanStops plans the service control policy, whether or not it has an ID yet. The server's
// account may be empty too.
func PlanStops(cfg *config.Config, serverAccount string) StopsPlan {
	// The config names neither the management account nor the organization. The ID is enough.
	arn := fmt.Sprintf("arn:%s:organizations::*:policy/*/service_control_policy/%s",
		cfg.AWS.HomePartition().ID, cmp.Or(cfg.Stops.SCP, unknownSCP))

	first := "Create the service control policy in the management account, and put its ID in stops.scp. " +
		"In JSON, also put it in place of " + unknownSCP + "."
	if cfg.Stops.SCP != "" {
		first = "stops.scp is " + cfg.Stops.SCP + " already. Do not create the policy again, or empty it."
	}
	delegation := rightsToKeep(arn)
	account := cmp.Or(serverAccount, unknownAccount)
	root := "arn:" + cfg.AWS.HomePartition().ID + ":iam::" + account + ":root"
	delegation.Statement[0].Principal = &Principal{AWS: root}
	return StopsPlan{
		DelegationPolicy: delegation,
		LoginCap:         loginCap(),
		SCP:              json.RawMessage(iam.EmptyStopPolicy()),
		ServerPolicy:     rightsToKeep(arn),
		Notes: []string{
			first,
			"Attach it to the root, or to the units or accounts that people reach through rolefob. " +
				"It has no effect on the management account.",
			"Attach the server's policy to the identity that rolefobd uses for stops.",
			"If that identity is not in the management account, add the delegation policy's statement to the " +
				"organization's one resource policy. It names the account " + account + "; see --server-arn.",
			"Attach the login cap as a second SCP. Without it, an `aws login` can outlive a stop by up to 90 days. " +
				"It refuses `aws login` in any role whose MaxSigninSessionDuration is over 12 hours.",
			"Whoever holds these rights can lock everyone out of the accounts under the policy.",
			"Add no statement of your own to it. Then run `rolefobd check`, and last `rolefobd drill`.",
		},
	}
}

func loginCap() Policy {
	longest := strconv.Itoa(iam.Seconds(iam.MaxDuration))
	return Policy{
		Version: policyVersion,
		Statement: []Statement{{
			Effect:    "Deny",
			Action:    []string{"signin:CreateOAuth2Token"},
			Resource:  []string{"*"},
			Condition: Condition{"NumericGreaterThan": {"signin:MaxSigninSessionDuration": {longest}}},
		}},
	}
}

func rightsToKeep(policyARN string) Policy {
	return Policy{
		Version: policyVersion,
		Statement: []Statement{{
			Effect:   "Allow",
			Action:   []string{"organizations:DescribePolicy", "organizations:UpdatePolicy"},
			Resource: []string{policyARN},
		}},
	}
}

// WriteInstructions writes the part of the plan that is for a person.
func (p StopsPlan) WriteInstructions(w io.Writer) { Plan{Notes: p.Notes}.WriteInstructions(w) }
