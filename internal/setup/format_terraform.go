package setup

import (
	"fmt"
	"io"
	"slices"
	"strings"
)

// The blocks of a Terraform file. Each %s takes HCL that is quoted already.
const (
	samlProviderBlock = `
resource "aws_iam_saml_provider" %q {
  name                   = %s
  saml_metadata_document = %s
}
`
	oidcProviderBlock = `
resource "aws_iam_openid_connect_provider" %q {
  url            = %s
  client_id_list = [%s]
}
`
	roleBlock = `
resource "aws_iam_role" %q {
  name                 = %s
  path                 = %s
  max_session_duration = %d
  depends_on           = [%s]
  assume_role_policy   = %s
}
`
	chainPolicyBlock = `
resource "aws_iam_role_policy" %q {
  name   = "rolefob-chains"
  role   = aws_iam_role.%s.id
  policy = %s
}
`
	managedPolicyBlocks = `
resource "aws_iam_policy" %[1]q {
  name_prefix = "rolefob-chains-"
  policy      = %[3]s
}

resource "aws_iam_role_policy_attachment" %[1]q {
  role       = aws_iam_role.%[2]s.name
  policy_arn = aws_iam_policy.%[1]s.arn
}
`
	// This is an output, since the server's identity may be in another account.
	serverPolicyBlock = `
output %q {
  value = %s
}
`
)

func terraform(plans ...Plan) (string, error) {
	if err := refuseWildcards(plans); err != nil {
		return "", err
	}
	if err := requireOneAccount(plans); err != nil {
		return "", err
	}

	var b strings.Builder
	summary := Summary(plans)
	var instructions strings.Builder
	summary.WriteInstructions(&instructions)
	for line := range strings.Lines(instructions.String()) {
		b.WriteString("# " + line)
	}

	providers := map[string]string{} // addresses by ARN
	for _, p := range plans {
		var dependsOn []string
		if p.Provider != nil {
			if _, ok := providers[p.Provider.ARN]; !ok {
				providers[p.Provider.ARN] = writeTerraformProvider(&b, p.Provider, len(providers) == 0)
			}
			if address := providers[p.Provider.ARN]; address != "" {
				dependsOn = append(dependsOn, address)
			}
		}
		for _, trusted := range p.Role.trustedAmong(plans) {
			dependsOn = append(dependsOn, "aws_iam_role."+terraformID(trusted, plans))
		}
		writeTerraformRole(&b, p.Role, terraformID(p.Role, plans), dependsOn)
	}

	if summary.ServerPolicy != nil {
		id := terraformID(plans[0].Role, plans) + "_server_policy"
		fmt.Fprintf(&b, serverPolicyBlock, id, hclHeredoc(toJSON(summary.ServerPolicy)))
	}
	return b.String(), nil
}

func writeTerraformRole(w io.Writer, r Role, id string, dependsOn []string) {
	name, rolePath := r.nameAndPath()
	fmt.Fprintf(w, roleBlock, id, hclString(name), hclString(rolePath), r.MaxSeconds,
		strings.Join(dependsOn, ", "), hclHeredoc(toJSON(r.Trust)))
	if r.ChainPolicy != nil {
		fmt.Fprintf(w, chainPolicyBlock, id, id, hclHeredoc(toJSON(r.ChainPolicy)))
	}
	for i, policy := range r.ManagedChainPolicies {
		fmt.Fprintf(w, managedPolicyBlocks, fmt.Sprintf("%s_chains_%d", id, i+1), id, hclHeredoc(toJSON(policy)))
	}
}

// terraformID names a role's resources. Of a.b and a_b, the first gets a suffix.
func terraformID(r Role, plans []Plan) string {
	name, _ := r.nameAndPath()
	id := hclIdentifier(name)
	collides := slices.ContainsFunc(plans, func(p Plan) bool {
		other, _ := p.Role.nameAndPath()
		return other != name && hclIdentifier(other) == id
	})
	if collides && !strings.HasSuffix(id, name) {
		return id + "_" + fingerprint(name)
	}
	return id
}

// writeTerraformProvider writes the IAM provider and returns its address, or "" if
// the plan makes none.
func writeTerraformProvider(w io.Writer, p *Provider, isFirst bool) (address string) {
	suffix := ""
	if !isFirst {
		suffix = "_" + fingerprint(p.ARN)
	}
	switch {
	case p.Metadata != "":
		id := hclIdentifier(p.Name) + suffix
		fmt.Fprintf(w, samlProviderBlock, id, hclString(p.Name), hclHeredoc(p.Metadata))
		return "aws_iam_saml_provider." + id
	case p.URL != "":
		id := "rolefob" + suffix
		fmt.Fprintf(w, oidcProviderBlock, id, hclString(p.URL), hclString(p.ClientID))
		return "aws_iam_openid_connect_provider." + id
	default:
		return ""
	}
}

// hclIdentifier keeps the resources of different roles apart in one folder.
func hclIdentifier(name string) string {
	underscore := func(r rune) rune {
		if strings.ContainsRune("+=,.@/:", r) {
			return '_'
		}
		return r
	}
	return "rolefob_" + strings.Map(underscore, name)
}

// hclTemplates keeps Terraform from evaluating text.
var hclTemplates = strings.NewReplacer("${", "$${", "%{", "%%{")

func hclString(s string) string {
	quoted := strings.TrimSpace(toJSON(s))
	return hclTemplates.Replace(quoted)
}

// hclHeredoc quotes many lines, with an end marker that the text does not hold.
func hclHeredoc(text string) string {
	end := "EOT"
	for strings.Contains(text, end) {
		end += "X"
	}
	return "<<" + end + "\n" + hclTemplates.Replace(strings.TrimSpace(text)) + "\n" + end
}
